"""Decoding a DNG's stored samples."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.compute.parallel import thread_count
from rawpipe.errors import RawpipeError
from rawpipe.metadata.ifd import Directory
from rawpipe.reading.libraw import libraw
from rawpipe.reading.lossless_jpeg import Tiles, decode_tiles
from rawpipe.reading.opcodes import MapPolynomial
from rawpipe.reading.raw import check_size, damaged

_UNCOMPRESSED, _LOSSLESS_JPEG = 1, 7
_COMPRESSIONS = (_UNCOMPRESSED, _LOSSLESS_JPEG, 8, 32946, 34892, 52546)  # With deflate, lossy JPEG and JPEG XL.
_LINEARIZATION_TABLE, _ROW_INTERLEAVE, _COLUMN_INTERLEAVE = 50712, 50975, 52547

logging.getLogger("tifffile").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class Storage:
    """Where and how a DNG's raw image is stored."""

    path: Path
    offset: int
    shape: tuple[int, int, int]
    bits: int
    floating: bool
    compression: int
    interleave: tuple[int, int]
    table: Array | None
    polynomials: list[MapPolynomial]
    tiles: Tiles

    @classmethod
    def of(cls, path: Path, image: Directory, polynomials: list[MapPolynomial]) -> "Storage":
        """Read the layout from the image's directory. `polynomials` act on the stored values."""
        shape = image.integer(257), image.integer(256), image.integer(277, 1)
        bits, compression = image.integer(258), image.integer(259, 1)
        if min(shape) < 1 or shape[2] > 4 or not 1 <= bits <= 32:
            raise damaged(f"its header declares {shape[1]}x{shape[0]} pixels of {shape[2]} {bits}-bit samples")
        if compression not in _COMPRESSIONS:
            raise RawpipeError(f"DNG compression {compression} is not supported; save the file with another")
        check_size(image.integer(322), image.integer(323))
        floating = image.integer(339, 1) == 3
        table = None if floating else image.numbers(_LINEARIZATION_TABLE)
        interleave = image.integer(_ROW_INTERLEAVE, 1), image.integer(_COLUMN_INTERLEAVE, 1)
        tile = image.integer(323) or min(image.integer(278) or shape[0], shape[0]), image.integer(322) or shape[1]
        tiles = Tiles(image.segments(), (max(1, tile[0]), max(1, tile[1])))
        return cls(path, image.offset, shape, bits, floating, compression, interleave, table, polynomials, tiles)

    def decode(self) -> Array:
        """Give the linearised samples, `(height, width, planes)`."""
        samples = None
        if self.compression == _LOSSLESS_JPEG:
            samples = decode_tiles(self.path, self.tiles, self.shape[:2]) if self.shape[2] == 1 else None
            plain = self.interleave == (1, 1) and not self.polynomials
            if samples is None and plain and (linearised := self._decode_with_libraw()) is not None:
                return linearised
        if samples is None:
            samples = self._decode_with_tifffile()
        for axis, fields in enumerate(self.interleave):
            if fields > 1:  # Every n-th line is stored together, so that each part of a mosaic compresses as a picture.
                stored_order = np.argsort(np.arange(self.shape[axis]) % fields, kind="stable")
                samples = samples.take(np.argsort(stored_order), axis)
        if self.floating or self.polynomials:
            samples = np.nan_to_num(samples.astype(np.float32), copy=False, posinf=65504, neginf=0)
            for polynomial in self.polynomials:
                polynomial.apply(samples, 0, len(samples))
        if self.table is not None:
            table = self.table.clip(0, 65535).astype(np.uint16).take(np.arange(65536), mode="clip")
            return np.asarray(table[samples.astype(np.uint16, copy=False)])
        return samples

    def _decode_with_libraw(self) -> Array | None:
        """LibRaw knows the many ways in which cameras lay out lossless JPEG, and applies the table itself."""
        with libraw(self.path) as raw:
            if (raw.sizes.raw_height, raw.sizes.raw_width) != self.shape[:2]:
                return None
            return np.asarray(np.atleast_3d(raw.raw_image)[..., : self.shape[2]])

    def _decode_with_tifffile(self) -> Array:
        import tifffile

        try:
            with tifffile.TiffFile(self.path) as file:
                file.filehandle.seek(self.offset)
                page: Any = tifffile.TiffPage(file, index=0)
                if page.size != np.prod(self.shape) or len(page.dataoffsets) < np.prod(page.chunked):
                    raise ValueError
                samples = page.asarray(maxworkers=thread_count())
                if page.planarconfig == 2 and self.shape[2] > 1:
                    samples = np.moveaxis(samples, 0, -1)
                if samples.dtype.kind not in "uif":
                    raise ValueError
                return np.asarray(samples.reshape(self.shape))
        except MemoryError:
            raise
        except Exception as error:  # Each codec has errors of its own.
            raise damaged("its image data cannot be decoded") from error
