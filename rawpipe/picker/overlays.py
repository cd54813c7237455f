"""The see-through pictures that mark clipping and the mask."""

import numpy as np

from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Array
from rawpipe.frame import Frame
from rawpipe.light.picking import BLACK
from rawpipe.picker.decoding import Decoded
from rawpipe.picker.layout import Layout, Region
from rawpipe.writing.icc import icc_profile
from rawpipe.writing.images import png_bytes

_CLIPPING_COLORS = np.array([(0, 0, 0, 0), (48, 112, 255, 210), (255, 48, 48, 210)], np.uint8)
_MASK_COLORS = np.array([(255, 64, 96, (255 - level) * 100 // 255) for level in range(256)], np.uint8)


def clipping_overlay(decoded: Decoded, layout: Layout | None, region: Region | None) -> bytes:
    """Mark what is clipped or too dark to pick."""
    frame = decoded.full if region else decoded.small
    if layout:
        frame = _moved(frame, layout, region)
    elif region:
        clipping = None if frame.clipping is None else region.of(frame.clipping)
        frame = Frame(region.of(frame.pixels), frame.space, clipping=clipping)
    if region:
        frame = frame.reduced(-(-max(frame.size) // region.shrink))
    red, green, blue = np.moveaxis(frame.pixels, -1, 0)
    kinds = np.where(frame.unclipped(), np.maximum(np.maximum(red, green), blue) <= BLACK, 2)
    return png_bytes(_CLIPPING_COLORS[kinds], icc_profile(SRGB), {})


def mask_overlay(grey: Array, size: tuple[int, int], layout: Layout | None) -> bytes:
    """Tint what a mask of a picture of this size holds back."""
    shown = layout.resampled(grey, np.divide(grey.shape[::-1], size)) if layout else grey
    return png_bytes(_MASK_COLORS[shown], icc_profile(SRGB), {})


def _moved(frame: Frame, layout: Layout, region: Region | None) -> Frame:
    """Take the nearest pixel for each one of the shown picture, since a blend would hide a clipped one."""
    width, height = np.maximum(np.rint(layout.size / frame.scale), 1)
    shares = np.broadcast_arrays((np.arange(width) + 0.5) / width, (np.arange(height)[:, None] + 0.5) / height)
    across, down = map(region.of, shares) if region else shares
    places = (layout.sources(across[0], down[:, 0]) + 0.5) / frame.scale.astype(np.float32)
    x, y = (np.clip(places[..., axis].astype(int), 0, frame.pixels.shape[1 - axis] - 1) for axis in (0, 1))
    return Frame(frame.pixels[y, x], frame.space, clipping=None if frame.clipping is None else frame.clipping[y, x])
