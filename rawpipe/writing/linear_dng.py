"""Writing the linear DNG that goes to other programs: a thumbnail, a preview, and 16-bit or float samples."""

import io
import math
import zlib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.compute.parallel import in_bands
from rawpipe.errors import RawpipeError
from rawpipe.metadata import dng
from rawpipe.metadata.exif import OutputTags
from rawpipe.metadata.ifd import BYTE, LONG, RATIONAL, SHORT, SUB_IFDS, Entry, Tags, pack
from rawpipe.writing.tiff import STRIP_LENGTHS, STRIP_OFFSETS, layout_tags

if TYPE_CHECKING:
    from PIL.Image import Image

PREVIEW_SIZE = 1024

_THUMBNAIL_SIZE, _TILE = 256, 256
_KIND, _COMPRESSION, _STRIP_ROWS, _PREDICTOR, _TILE_WIDTH, _TILE_HEIGHT, _TILE_OFFSETS = (
    254,
    259,
    278,
    317,
    322,
    323,
    324,
)
_BACKWARD_VERSION, _GAIN_TABLE, _GAIN_TABLE_2, _OPCODE_LIST_3 = 50707, 52525, 52544, 51022
_RGB, _YCBCR, _JPEG, _DEFLATE = 2, 6, 7, 8
_PREVIEW_TAGS = {_KIND: Entry.of(LONG, 1), dng.PREVIEW_COLOR_SPACE: Entry.of(LONG, 2)}  # In sRGB.


class _Image(NamedTuple):
    tags: dict[int, Entry]
    segments: Sequence[bytes | memoryview]

    def placed(self, start: int) -> dict[int, Entry]:
        lengths = np.array([len(segment) for segment in self.segments])
        spans = lengths + lengths % 2
        codes = (_TILE_OFFSETS, _TILE_OFFSETS + 1) if _TILE_WIDTH in self.tags else (STRIP_OFFSETS, STRIP_LENGTHS)
        places = Entry.of(LONG, start + np.cumsum(spans) - spans), Entry.of(LONG, lengths)
        return self.tags | dict(zip(codes, places, strict=True))


def write_linear_dng(
    file: BinaryIO, samples: Array, preview: "Image", tags: Tags, raw_tags: dict[int, Entry], *, compress: bool
) -> None:
    """Write `(height, width, 3)` samples, with `tags` for the file and `raw_tags` for the samples' own directory."""
    raw = _raw(samples, compress)
    raw.tags.update({code: entry for code, entry in raw_tags.items() if code != _GAIN_TABLE_2})
    first: OutputTags = {**tags, **{code: entry for code, entry in raw_tags.items() if code == _GAIN_TABLE_2}}
    # Each opcode states the version that it needs.
    version = 7 if _GAIN_TABLE_2 in raw_tags else 6 if raw_tags.keys() & {_GAIN_TABLE, _OPCODE_LIST_3} else 4
    first[dng.DNG_VERSION] = Entry.of(BYTE, [1, version, 0, 0])
    first[_BACKWARD_VERSION] = Entry.of(BYTE, [1, 4 if samples.dtype.kind == "f" else 3, 0, 0])
    images = [_thumbnail(preview), _preview(preview), raw]
    sizes = [sum(len(segment) + len(segment) % 2 for segment in image.segments) for image in images]

    def header(start: int) -> bytes:
        thumbnail, larger, main = (image.placed(start + sum(sizes[:n])) for n, image in enumerate(images))
        children: list[Tags] = [main, larger]
        return pack({**first, **thumbnail, SUB_IFDS: children})

    start = len(header(0))
    if start + sum(sizes) >= 1 << 32:
        raise RawpipeError("a DNG holds at most 4 GB; use --compress or --depth 16")
    file.write(header(start))
    for segment in (segment for image in images for segment in image.segments):
        file.writelines([segment, bytes(len(segment) % 2)])


def _thumbnail(preview: "Image") -> _Image:
    small = preview.copy()
    small.thumbnail((_THUMBNAIL_SIZE, _THUMBNAIL_SIZE))
    return _Image(layout_tags((small.height, small.width, 3), 8, _RGB, small.height) | _PREVIEW_TAGS, [small.tobytes()])


def _preview(preview: "Image") -> _Image:
    jpeg = io.BytesIO()
    preview.save(jpeg, "JPEG", quality=85, subsampling=2)
    coding = {
        _COMPRESSION: Entry.of(SHORT, _JPEG),
        529: Entry.of(RATIONAL, [0.299, 0.587, 0.114]),
        530: Entry.of(SHORT, [2, 2]),
        531: Entry.of(SHORT, 1),
        532: Entry.of(RATIONAL, [0, 255, 128, 255, 128, 255]),
    }
    layout = layout_tags((preview.height, preview.width, 3), 8, _YCBCR, preview.height)
    return _Image(layout | coding | _PREVIEW_TAGS, [jpeg.getvalue()])


def _raw(samples: Array, compress: bool) -> _Image:
    floating = samples.dtype.kind == "f"
    tags = layout_tags(samples.shape, 8 * samples.itemsize, dng.LINEAR_RAW, len(samples))
    if not compress or min(samples.shape[:2]) < 16:
        return _Image(tags, [np.ascontiguousarray(samples, samples.dtype.newbyteorder("<")).data.cast("B")])
    del tags[_STRIP_ROWS]
    height, width = map(_tile_side, samples.shape[:2])
    tags |= {_TILE_WIDTH: Entry.of(LONG, width), _TILE_HEIGHT: Entry.of(LONG, height)}
    tags[_COMPRESSION] = Entry.of(SHORT, _DEFLATE if floating else _JPEG)  # DNG allows neither for the other.
    if floating:
        tags[_PREDICTOR] = Entry.of(SHORT, 3)
    return _Image(tags, _tiles(samples, height, width, _deflated if floating else _lossless_jpeg))


def _tile_side(side: int) -> int:
    """Choose a multiple of 16 that leaves little padding. LibRaw misreads a tile that is larger than the picture."""
    count = max(math.ceil(side / _TILE), 2 if side % 16 else 1)
    return 16 * math.ceil(side / count / 16)


def _tiles(samples: Array, height: int, width: int, encode: Callable[[Array], bytes]) -> list[bytes]:
    rows: dict[int, list[bytes]] = {}

    def encode_row(band: slice) -> None:
        padding = [(0, height - len(samples[band])), (0, -samples.shape[1] % width), (0, 0)]
        padded = np.pad(samples[band], padding, "edge")
        rows[band.start] = [encode(padded[:, left : left + width].copy()) for left in range(0, samples.shape[1], width)]

    in_bands(encode_row, len(samples), height)
    return [tile for top in sorted(rows) for tile in rows[top]]


def _lossless_jpeg(tile: Array) -> bytes:
    import imagecodecs

    data = imagecodecs.jpeg8_encode(
        tile, colorspace="RGB", outcolorspace="RGB", lossless=True, predictor=1, bitspersample=16
    )
    return bytes(data)


def _deflated(tile: Array) -> bytes:
    import imagecodecs

    return zlib.compress(imagecodecs.floatpred_encode(tile, axis=-2).tobytes(), 4)
