"""The light at every place, from a picture and the same scene under a known light."""

import cv2
import numpy as np

from rawpipe.compute.arrays import Pixels
from rawpipe.light.cells import OPPONENTS


def measured_light(chroma: Pixels, weight: Pixels) -> Pixels:
    """Smooth readings of chroma by their weights, from further away where there are none."""
    total = np.dstack([chroma * weight[..., None], weight])
    blurred = sum(cv2.GaussianBlur(total, (0, 0), sigma) / sigma**3 for sigma in (1.5, 5, 15))
    blurred = blurred + 1e-6 * total.mean(axis=(0, 1))
    return np.asarray(blurred[..., :2] / blurred[..., 2:], np.float32)


def reading(ambient: Pixels, alone: Pixels, noise: Pixels) -> tuple[Pixels, Pixels]:
    """Give the chroma of a ratio, and the inverse of its variance."""
    ambient, alone = np.maximum(ambient, 1e-6), np.maximum(alone, 1e-6)
    variance = ((noise + (0.02 * ambient) ** 2) / alone**2).mean(axis=-1)
    return np.asarray(np.log(ambient / alone) @ OPPONENTS.T, np.float32), 1 / (variance + np.float32(0.02**2))
