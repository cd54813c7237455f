"""Writing TIFF, strip by strip as the strips are encoded."""

import threading
import zlib
from typing import BinaryIO

import numpy as np

from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import LINEAR, Transfer
from rawpipe.compute.arrays import Pixels
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.errors import RawpipeError
from rawpipe.metadata.ifd import LONG, SHORT, Entry, Tags, pack

STRIP_OFFSETS, STRIP_LENGTHS, ICC_PROFILE = 273, 279, 34675
_RGB, _EXTRA_SAMPLES, _UNASSOCIATED_ALPHA = 2, 338, 2
_MAX_BYTES = 4_200_000_000


def layout_tags(shape: tuple[int, ...], depth: int, photometric: int, strip_rows: int) -> dict[int, Entry]:
    """Describe an uncompressed image, apart from where its strips are."""
    planes = shape[2] if len(shape) > 2 else 1
    return {
        254: Entry.of(LONG, 0),
        256: Entry.of(LONG, shape[1]),
        257: Entry.of(LONG, shape[0]),
        258: Entry.of(SHORT, [depth] * planes),
        259: Entry.of(SHORT, 1),
        262: Entry.of(SHORT, photometric),
        277: Entry.of(SHORT, planes),
        278: Entry.of(LONG, strip_rows),
        284: Entry.of(SHORT, 1),
        339: Entry.of(SHORT, [3 if depth == 32 else 1] * planes),
    }


def write_tiff(
    file: BinaryIO,
    pixels: Pixels,
    transfer: Transfer,
    depth: int,
    tags: Tags,
    *,
    compress: bool,
    alpha: Pixels | None = None,
) -> None:
    """Write RGB and any alpha, with further `tags`, uncompressed or with deflate."""
    (height, width), planes = pixels.shape[:2], 3 if alpha is None else 4
    rows, row_bytes = min(height, band_rows(width)), width * planes * depth // 8
    if height * row_bytes > _MAX_BYTES:
        raise RawpipeError("a TIFF holds at most 4 GB; use a lower --depth, --size or OpenEXR")
    offsets = np.arange(0, height, rows) * row_bytes
    lengths = np.diff(offsets, append=height * row_bytes)
    directory = {**tags, **layout_tags((height, width, planes), depth, _RGB, rows)}
    if alpha is not None:
        directory[_EXTRA_SAMPLES] = Entry.of(SHORT, _UNASSOCIATED_ALPHA)
    if compress:
        directory |= {259: Entry.of(SHORT, 8), 317: Entry.of(SHORT, 1 if depth == 32 else 2)}

    def header(start: int) -> bytes:
        return pack(
            {**directory, STRIP_OFFSETS: Entry.of(LONG, start + offsets), STRIP_LENGTHS: Entry.of(LONG, lengths)}
        )

    start, lock = -(-len(header(0)) // 16) * 16, threading.Lock()
    compressed = [b""] * len(offsets)

    def write_strip(band: slice) -> None:
        codes = quantise(pixels[band], transfer, depth)
        if alpha is not None:
            codes = np.dstack([codes, quantise(alpha[band], LINEAR, depth)])
        if compress:
            if depth < 32:
                codes[:, 1:] -= codes[:, :-1].copy()
            compressed[band.start // rows] = zlib.compress(codes.data, 4)
        else:
            with lock:
                file.seek(start + int(offsets[band.start // rows]))
                file.write(codes.data)

    in_bands(write_strip, height, rows)
    if compress:
        lengths = np.array([len(strip) for strip in compressed])
        offsets = np.cumsum(lengths) - lengths
        file.seek(start)
        file.writelines(compressed)
    file.seek(0)
    file.write(header(start))
