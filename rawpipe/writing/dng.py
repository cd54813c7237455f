"""A bare uncompressed 16-bit DNG in memory, mosaic or linear."""

import numpy as np

from rawpipe.color.camera import CameraProfile
from rawpipe.compute.arrays import Array, Vector
from rawpipe.metadata import dng
from rawpipe.metadata.dcp import profile_tags
from rawpipe.metadata.exif import Exif
from rawpipe.metadata.ifd import BYTE, LONG, RATIONAL, SHORT, Entry, Tags, pack
from rawpipe.writing.tiff import STRIP_LENGTHS, STRIP_OFFSETS, layout_tags


def dng_bytes(
    samples: Array,
    profile: CameraProfile,
    *,
    pattern: Array | None = None,
    neutral: Vector | None = None,
    levels: tuple[int, int] = (0, 65535),
    tags: Tags | None = None,
) -> bytes:
    """Give a whole file: `(height, width)` samples with a mosaic `pattern`, or else `(height, width, 3)`.

    `levels` are black and white, `neutral` is the as-shot white, and `tags` go on top of the rest.
    """
    data = np.ascontiguousarray(samples, "<u2")
    planes = 3 if pattern is None else 1
    directory = {
        **Exif().tags(),
        **layout_tags(data.shape, 16, dng.LINEAR_RAW if pattern is None else dng.CFA, len(data)),
        **profile_tags(profile),
        dng.DNG_VERSION: Entry.of(BYTE, [1, 4, 0, 0]),
        dng.BLACK_LEVEL: Entry.of(SHORT, [levels[0]] * planes),
        dng.WHITE_LEVEL: Entry.of(SHORT, [levels[1]] * planes),
        STRIP_OFFSETS: Entry.of(LONG, 0),
        STRIP_LENGTHS: Entry.of(LONG, data.nbytes),
        **(tags or {}),
    }
    if pattern is not None:
        directory[dng.CFA_SIZE] = Entry.of(SHORT, pattern.shape)
        directory[dng.CFA_PATTERN] = Entry.of(BYTE, pattern)
        directory[dng.CFA_PLANE_COLOR] = Entry.of(BYTE, range(profile.channels))
    if neutral is not None:
        directory[dng.AS_SHOT_NEUTRAL] = Entry.of(RATIONAL, neutral)
    directory[STRIP_OFFSETS] = Entry.of(LONG, len(pack(directory)))
    return b"".join([pack(directory), data.data])
