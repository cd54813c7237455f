"""Taking the ambient light out of a flash frame, which leaves the scene under one known light."""

from typing import NamedTuple

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.errors import RawpipeError
from rawpipe.merge.flash_exposure import ambient_ratio
from rawpipe.merge.motion import Seen
from rawpipe.merge.noise import measure_noise
from rawpipe.merge.shift import REACH, find_shift

LEAST_LIT = 0.05
"""A flash has fired if it adds a sixth to the light in this share of the picture."""
LEAST_LIKENESS = 0.35
"""Two frames show one scene if their edges correlate this well."""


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
    if both.mean() < LEAST_LIT:
        raise RawpipeError("this flash frame or the main one is clipped nearly all over; expose it less")
    ours, theirs = (float(each.pixels[both].mean()) for each in (ambient, lit))
    if min(ours, theirs) < 1e-4:
        raise RawpipeError("this flash frame or the main one is black; give frames that both show the view")
    shift = find_shift(ambient.pixels, lit.pixels * np.float32(ours / theirs), both)
    pixels = shift.undone(lit.pixels)
    both = ambient.usable & (shift.undone_weight(lit.usable.astype(np.float32)) > 0.99)
    if not both.any() or _likeness(ambient.pixels / ours, pixels / theirs, both) < LEAST_LIKENESS:
        raise RawpipeError(
            f"this flash frame shows another scene, or is shifted by over {REACH:.1%}; take both frames from a tripod"
        )
    noise = _noise(ambient.pixels, pixels, both)
    exposure = ambient_ratio(ambient.pixels, pixels, noise, both, stated)
    alone = FlashAlone(pixels / np.float32(exposure) - ambient.pixels, noise / np.float32(exposure**2), both, exposure)
    if _lit_share(ambient.pixels, alone) < LEAST_LIT:
        raise RawpipeError("no flash shows in this frame; give one in which it fired, and the other as the main frame")
    return alone


def _likeness(first: Pixels, second: Pixels, usable: Array) -> float:
    """Correlate the edges of two pictures whose mean is 1. Where either is plain, nothing speaks against them."""
    sigma = max(1, max(usable.shape) / 300)
    inside = cv2.erode(usable.view(np.uint8), np.ones((2 * round(3 * sigma) + 1,) * 2, np.uint8)) > 0

    def edges(picture: Pixels) -> Pixels:
        logs = np.log(np.maximum(cv2.GaussianBlur(picture, (0, 0), sigma), 0) + np.float32(0.1))
        steps = (logs - cv2.GaussianBlur(logs, (0, 0), 1.5 * sigma))[inside][::3]
        steps -= np.float32(0.6) * steps.mean(axis=1, keepdims=True)  # Shading differs more than colour does.
        return np.asarray(np.clip(steps - np.clip(steps, -0.01, 0.01), -0.04, 0.04).ravel(), float)

    ours, theirs = edges(first), edges(second)
    plain = 1e-6 * len(ours) + 1e-12
    return float((ours @ theirs + plain) / np.sqrt((ours @ ours + plain) * (theirs @ theirs + plain)))


def _noise(ambient: Pixels, lit: Pixels, usable: Array) -> Pixels:
    ours, theirs = cv2.blur(ambient, (5, 5)), cv2.blur(lit, (5, 5))
    grain = lit - ambient * np.clip(theirs / np.maximum(ours, 1e-6), 0, 1000)
    return np.dstack([measure_noise(grain[..., c], theirs[..., c], usable).variance(theirs[..., c]) for c in range(3)])


def _lit_share(ambient: Pixels, alone: FlashAlone) -> float:
    """Give the share of what the frames show in which the flash is clearly seen."""
    steady, added, noise = (cv2.blur(each.sum(axis=-1), (7, 7)) for each in (ambient, alone.pixels, alone.noise))
    shown = alone.usable & (steady + added > 0.02 * np.mean(steady + added))
    return float((shown & (added > steady / 6 + np.sqrt(noise))).sum() / max(shown.sum(), 1))
