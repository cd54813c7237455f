"""Measuring noise on the difference of two frames, where the scene's own texture cancels."""

from typing import NamedTuple

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels

_BINS = 10
_SAMPLES = 60_000


class Noise(NamedTuple):
    """A variance of `photons` times the level, plus a `floor`."""

    photons: float
    floor: float

    def variance(self, level: Array) -> Pixels:
        """Give it at these levels."""
        return np.asarray(np.float32(self.photons) * np.maximum(level, 0) + np.float32(self.floor), np.float32)


def measure_noise(difference: Array, level: Array, usable: Array) -> Noise:
    """Fit the grain of a one-channel difference. Detail only ever adds to it, so the quietest levels decide."""
    grain = (difference - cv2.blur(difference, (5, 5)))[usable]
    step = 1 + len(grain) // _SAMPLES
    grain, levels = grain[::step], np.maximum(level[usable][::step], 0)
    if len(grain) < 10 * _BINS:
        return Noise(0.0, 1e-12)
    bins = np.array_split(np.argsort(levels), _BINS)
    means = np.array([levels[each].mean() for each in bins]) + 1e-9
    variances = np.array([1.4826 * np.median(np.abs(grain[each])) for each in bins]) ** 2
    photons = float(np.quantile(variances / means, 0.25))
    return Noise(photons, float(np.clip(variances[0] - photons * means[0], 0, variances.min())) + 1e-12)
