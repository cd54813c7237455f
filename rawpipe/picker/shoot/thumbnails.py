"""The film strip's pictures, from the previews that cameras embed."""

import functools
import io
import threading
from pathlib import Path

import numpy as np

from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import SRGB
from rawpipe.errors import collect_warnings
from rawpipe.reading.preview import quick_preview
from rawpipe.reading.reader import naming
from rawpipe.recipe import Recipe
from rawpipe.writing.icc import icc_profile

_SMALL, _LARGE = 240, 1400
_developing = threading.Lock()  # One at a time bounds the memory.


def thumbnail(raw: Path, *, large: bool) -> bytes:
    """Give a JPEG for the strip or, `large`, to stand in while the frame is decoded."""
    with naming(raw):
        return _jpeg(raw, _LARGE, develop=False) if large else _remembered(raw, raw.stat().st_mtime_ns)


@functools.lru_cache(maxsize=400)
def _remembered(raw: Path, stamp: int) -> bytes:
    return _jpeg(raw, _SMALL, develop=True)


def _jpeg(raw: Path, long_edge: int, *, develop: bool) -> bytes:
    """A file with no preview is developed if that is worth it. Otherwise it gives no bytes."""
    from PIL import Image

    if preview := quick_preview(raw, long_edge):
        codes, space = preview.codes, preview.space
    elif develop:
        with _developing, collect_warnings():
            decoding, balancing, finishing = Recipe(half_size=True).parts()
            frame = finishing.run(balancing.run(decoding.run(raw).reduced(2 * long_edge)))
        codes, space = quantise(frame.pixels, SRGB.transfer, 8), SRGB
    else:
        return b""
    image, data = Image.fromarray(np.ascontiguousarray(codes)), io.BytesIO()
    image.thumbnail((long_edge, long_edge))
    image.save(data, "JPEG", quality=85, icc_profile=None if space is SRGB else icc_profile(space))
    return data.getvalue()
