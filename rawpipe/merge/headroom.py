"""How far each pixel of a frame is from clipping."""

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.sensor.clipping import CLIPPED

FADE = (0.75, 0.95)
"""The shares of saturation between which a frame hands over. Sensors are not quite linear at the very top."""


def headroom(pixels: Pixels, clipping: Array | None) -> Array:
    """Give a byte for each pixel of camera RGB: 255 if it is safe, falling to 0 at and beside clipped samples."""
    if clipping is None:
        return np.full(pixels.shape[:2], 255, np.uint8)
    step = 1 + len(pixels) // 500
    clipped = pixels[::step, ::step][clipping[::step, ::step] == CLIPPED]
    saturation = float(np.median(clipped)) if len(clipped) > 200 else 1.0
    room = np.empty(pixels.shape[:2], np.uint8)
    start, end = (share * max(saturation, 0.4) for share in FADE)
    in_bands(
        lambda rows: _fade(pixels[rows], clipping[rows], start, end, room[rows]), len(room), band_rows(len(room[0]))
    )
    return np.asarray(cv2.erode(room, np.ones((5, 5), np.uint8)))  # Demosaicing spreads a clipped sample this far.


@kernel("void(f4[:, :, ::1], u1[:, :, ::1], f4, f4, u1[:, ::1])")
def _fade(pixels: Pixels, clipping: Array, start: float, end: float, room: Array) -> None:
    for y in range(len(room)):
        for x in range(room.shape[1]):
            t = min(max((end - max(pixels[y, x, 0], pixels[y, x, 1], pixels[y, x, 2])) / (end - start), 0), 1)
            near = clipping[y, x, 0] | clipping[y, x, 1] | clipping[y, x, 2]
            room[y, x] = 0 if near else np.uint8(255 * t * t * (3 - 2 * t))
