"""Reading the light's colour at each pixel, from a picture and the same scene under one known light.

Surfaces cancel in the ratio of the two. Each reading comes with a weight, which says how far that can be trusted.
Errors are in chroma, where 0.03 is a degree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.light.cells import OPPONENTS

BEST = 0.02
"""The error of a reading with a weight of 1."""
WORST = 0.25
"""The error from which a reading says nothing."""
NOISE_SHARE = 0.1
"""The share of a pixel's variance that counts. Its neighbours average out the rest."""
SUBTRACTION = 0.012
"""The share of the ambient light that may be left in the flash's picture, or missing from it."""
SHADOW = 0.01
"""The error for each time that the flash is dimmer than nearby. What reaches its shadows has bounced off colours."""
GLINT = 0.5
"""The error for each time that a small spot outshines its surroundings with flash alone. It lacks their colour."""
PURITY = 0.003
"""The error for each time that a surface's weakest channel goes into its mean. A little gloss changes it much."""
EDGE = 0.15
"""The share of a step in chroma that the two frames may place differently."""
FOREIGN = 0.05
"""A step in chroma from pixel to pixel that both frames must show, unless something moved."""
SOFT = 0.7
"""The blur, in pixels, under which the frames are compared."""

_OPPONENTS = OPPONENTS.astype(np.float32)


class Readings(NamedTuple):
    """The light's chroma at each pixel, with what says how good it is."""

    chroma: Pixels
    weight: Pixels
    """From 0 where the known light says nothing to 1."""
    surface: Pixels
    """The chroma of the surface."""
    relief: Pixels
    """The logarithm of the light's brightness over the known light's, less its mean. It shows shape, and not paint."""


def read_light(ambient: Pixels, alone: Pixels, noise: Pixels, usable: Array, white: Vector) -> Readings:
    """Compare two pictures in camera RGB. The second is lit by `white` `alone`, with `noise` as its variance."""
    inside = usable.astype(np.float32)
    ambient, alone = (_softened(picture, inside) for picture in (ambient, alone))
    gone = _gone(ambient, alone, noise) & usable
    floor = np.float32(1e-4 * np.abs(ambient).mean() + 1e-12)
    ambient, alone = np.maximum(ambient, floor), np.maximum(alone, floor)
    paint = np.asarray(alone / white.astype(np.float32), np.float32)
    lit, surface, grain = _chroma(ambient), _chroma(paint), _mean(noise / alone**2)

    error = NOISE_SHARE * grain + _mean((SUBTRACTION * ambient / alone) ** 2)
    error += (SHADOW * (_dimness(_mean(alone), _mean(ambient), inside) - 1)) ** 2
    error += (GLINT * _glints(_mean(alone), _mean(ambient))) ** 2
    error += _mean((PURITY * _mean(paint)[..., None] / paint) ** 2)
    error = np.minimum(error, 100)
    weight = inside * BEST**2 / (BEST**2 + error) / (1 + (error / WORST**2) ** 2) * np.clip(2 - 4 * grain, 0, 1)
    weight *= ~_moved(lit, surface, grain, weight > 0.02, gone)
    weight /= 1 + _squared(_slopes(surface)) * (EDGE / BEST) ** 2
    relief = np.log(_mean(ambient) / _mean(paint))
    relief -= np.average(relief, weights=weight + 1e-12)
    return Readings(lit - surface, weight.astype(np.float32), surface, relief)


def combined(readings: Sequence[Readings]) -> Readings:
    """Let the flash frame that lit a place best have the most say there."""
    shares = np.array([each.weight**2 + 1e-12 for each in readings])
    shares /= shares.sum(axis=0)
    return Readings(*(np.einsum("nyx,nyx...->yx...", shares, np.array(part)) for part in zip(*readings, strict=True)))


def _dimness(flash: Pixels, ambient: Pixels, inside: Pixels) -> Pixels:
    """Say how many times dimmer the flash is than nearby. Dark paint dims both pictures, and a lamp neither."""
    share = np.clip(flash / (flash + ambient * flash.mean() / ambient.mean()), 1e-3, 0.999)
    around, usual = _around(flash, inside), _around(share, inside)
    return np.asarray(np.maximum(np.minimum(around / flash, usual / (1 - usual) * (1 - share) / share), 1))


def _glints(flash: Pixels, ambient: Pixels) -> Pixels:
    """Say by how much round spots stand out. Light paint does so in both pictures, and a shadow only in their ratio."""
    slant = np.eye(2 * round(0.025 * max(flash.shape)) + 1, dtype=np.uint8)
    lines = slant, slant[::-1].copy(), np.ones_like(slant[:1]), np.ones_like(slant[:, :1])
    peaks = [
        each / np.max([cv2.morphologyEx(each, cv2.MORPH_OPEN, line) for line in lines], axis=0)
        for each in (flash, flash / ambient)
    ]
    return np.asarray(np.maximum(np.minimum(*peaks) - 1.02, 0))


def _gone(ambient: Pixels, alone: Pixels, noise: Pixels) -> Array:
    """Mark where the flash frame lacks light that the ambient frame has, or lacks one of its edges."""
    slopes = _slopes(ambient)
    steep = _squared(slopes)
    clear = steep > (FOREIGN * _mean(ambient)) ** 2 + 0.5 * _mean(noise)
    darker = _mean(alone) < -0.1 * _mean(ambient) - 3 * np.sqrt(_mean(noise))
    return np.asarray(darker | (clear & (_squared(slopes + _slopes(alone)) < 0.15 * steep)))


def _moved(lit: Pixels, surface: Pixels, grain: Pixels, readable: Array, gone: Array) -> Array:
    """Mark what is outlined by edges that only one frame shows: things that moved, glints, and bounced light."""
    ours, theirs = _slopes(lit), _slopes(surface)
    steep, least = _squared(theirs), FOREIGN**2 + 0.5 * grain
    foreign = gone | (readable & (steep > least) & (np.einsum("yxk,yxk->yx", ours, theirs) < 0.3 * steep))
    foreign &= cv2.blur(foreign.astype(np.float32), (5, 5)) > 0.3
    borders = _grown((_squared(ours - theirs) > least / 2) | ~readable | foreign, 1)
    count, labels = cv2.connectedComponents((~borders).view(np.uint8), connectivity=4)
    parts = np.asarray(labels, np.int32)
    rim = _grown(borders, 1) & ~borders
    places = ~borders, rim, rim & _grown(foreign, 4)
    area, length, strange = (np.bincount(parts[where], minlength=count) for where in places)
    return np.asarray(_grown(((strange > 0.5 * length) & (area < 0.15 * parts.size))[parts], 2) | _grown(foreign, 1))


def _softened(picture: Pixels, inside: Pixels) -> Pixels:
    blurred = cv2.GaussianBlur(picture * inside[..., None], (0, 0), SOFT)
    return np.asarray(blurred / (cv2.GaussianBlur(inside, (0, 0), SOFT)[..., None] + np.float32(1e-6)))


def _around(values: Pixels, weight: Pixels) -> Pixels:
    side = (2 * round(0.04 * max(values.shape)) + 1,) * 2
    total, count = (cv2.blur(cv2.blur(each, side), side) for each in (values * weight, weight))
    return np.asarray(total / (count + np.float32(1e-6)))


def _chroma(rgb: Pixels) -> Pixels:
    return np.asarray(cv2.transform(np.log(rgb), _OPPONENTS))


def _slopes(planes: Pixels) -> Pixels:
    return np.dstack([cv2.Sobel(planes, -1, across, 1 - across, scale=1 / 8) for across in (1, 0)])


def _squared(vectors: Pixels) -> Pixels:
    return np.asarray(np.einsum("yxk,yxk->yx", vectors, vectors))


def _mean(rgb: Pixels) -> Pixels:
    return np.asarray(rgb @ np.full(3, 1 / 3, np.float32))


def _grown(mask: Array, radius: int) -> Array:
    return np.asarray(cv2.dilate(mask.view(np.uint8), np.ones((2 * radius + 1,) * 2, np.uint8)) > 0)
