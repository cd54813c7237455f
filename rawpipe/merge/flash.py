"""Taking the ambient light out of a flash frame, which leaves the scene under one known light."""

from typing import NamedTuple

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.errors import RawpipeError
from rawpipe.merge.motion import Seen
from rawpipe.merge.noise import measure_noise
from rawpipe.merge.shift import find_shift


class FlashAlone(NamedTuple):
    """What a flash added, laid over the ambient frame and at its exposure."""

    pixels: Pixels
    noise: Pixels
    """Each sample's variance, with what the ambient frame's noise adds to a ratio of the two."""
    usable: Array
    exposure: float
    """How many times brighter steady light is in the flash frame."""


def flash_alone(ambient: Seen, lit: Seen, stated: float | None) -> FlashAlone:
    """Subtract two pictures in camera RGB. `stated` is what Exif says of the second one's exposure."""
    both = ambient.usable & lit.usable
    if both.sum() < 50:
        raise RawpipeError("this flash frame is clipped all over; turn the flash down")
    level = np.float32(lit.pixels[both].sum() / max(ambient.pixels[both].sum(), 1e-9))
    shift = find_shift(ambient.pixels, lit.pixels / max(level, np.float32(1e-6)), both)
    if not shift.same_scene:
        raise RawpipeError("this flash frame shows another scene; take both frames from a tripod")
    pixels = shift.undone(lit.pixels)
    both = ambient.usable & (shift.undone_weight(lit.usable.astype(np.float32)) > 0.99)
    noise = _noise(ambient.pixels, pixels, both)
    exposure = stated or float(np.quantile(pixels[both].sum(-1) / (ambient.pixels[both].sum(-1) + 1e-9), 0.02))
    alone = pixels / np.float32(exposure) - ambient.pixels
    if (alone[both].sum(-1) > 0.15 * ambient.pixels[both].sum(-1) + 1e-4).mean() < 0.04:
        raise RawpipeError("no flash shows in this frame; give one in which it fired")
    return FlashAlone(alone, noise / np.float32(exposure**2), both, exposure)


def _noise(ambient: Pixels, lit: Pixels, usable: Array) -> Pixels:
    ours, theirs = cv2.blur(ambient, (5, 5)), cv2.blur(lit, (5, 5))
    grain = lit - ambient * np.clip(theirs / np.maximum(ours, 1e-6), 0, 1000)
    return np.dstack([measure_noise(grain[..., c], theirs[..., c], usable).variance(theirs[..., c]) for c in range(3)])
