"""What a picture says about its light when nobody has picked a white."""

import numpy as np

from rawpipe.color.chromaticity import kelvin_to_xy, xy_to_XYZ
from rawpipe.compute.arrays import Vector
from rawpipe.light.cells import Cells, ramp

LOCUS_WIDTH = 0.1
"""How far, in chroma, common lights stray from the black-body locus."""
SKY_KELVIN = (7200, 8500)
"""From the bluest that a lit wall commonly is to the palest that a clear sky is."""
OUTDOOR_KELVIN = (4700, 5200)
"""From a white that is surely not daylight to one that may be."""
DAYLIGHT_EXPOSURE = (9.5, 11.5)
"""From the exposure value of a bright room to that of a dull day."""
SKY_WIDTH = (0.5, 0.8)
SKY_CONTRAST = (1.2, 1.7)
"""From a window or a blue-lit wall to a sky: the share of the top that it fills, and its brightness over the rest."""

_LOCUS = xy_to_XYZ([kelvin_to_xy(1e6 / mired, 0.002) for mired in np.linspace(60, 400, 35)])


def likely_white(cells: Cells) -> Vector:
    """Give the mean chroma of the cells that have the colour of some common light."""
    weight = cells.trust / (1 + (_off_locus(cells) / LOCUS_WIDTH) ** 2) ** 2
    return np.asarray(np.average(cells.chroma, axis=(0, 1), weights=weight))


def warmer(cells: Cells, white: Vector) -> Vector:
    """Give the direction in chroma in which a black body near this white gets warmer."""
    locus = cells.chroma_of(_LOCUS)
    direction = np.gradient(locus, axis=0)[((locus - white) ** 2).sum(axis=-1).argmin()]
    return np.asarray(direction / (np.hypot(*direction) or 1))


def open_sky(cells: Cells, white: Vector) -> Vector:
    """Say how likely each cell is to be blue sky, which has the very colour of a white wall in the shade.

    Sky is bright and blue, and nothing dark is above it, in a picture whose overall `white` is daylight. So is a
    window, so the sky must also be wide and outshine the ground, unless the exposure was one for daylight.
    """

    def bluer(chroma: Vector, kelvins: tuple[int, int]) -> Vector:
        start, end = cells.chroma_of(xy_to_XYZ([kelvin_to_xy(kelvin) for kelvin in kelvins]))[:, 0]
        return np.asarray(np.clip((chroma[..., 0] - start) / (end - start or 1), 0, 1))

    clear_above = np.minimum.accumulate(ramp(cells.brightness, (0.15, 0.3)), axis=0)
    natural = np.clip(2 * (1 - _off_locus(cells) / LOCUS_WIDTH), 0, 1)
    sky = bluer(cells.chroma, SKY_KELVIN) * natural * clear_above * bluer(white, OUTDOOR_KELVIN)

    rows = len(sky)
    top = (clear_above * ramp((white - cells.chroma)[..., 0], (-0.08, 0)))[: 1 + rows // 12]
    contrast = (sky * cells.brightness).sum() / (sky.sum() * cells.brightness[rows // 2 :].mean() + 1e-9)
    shaped_like_sky = ramp(top.mean(), SKY_WIDTH) * ramp(contrast, SKY_CONTRAST)
    return np.asarray(sky * max(float(shaped_like_sky), float(ramp(cells.exposure_value or 0, DAYLIGHT_EXPOSURE))))


def _off_locus(cells: Cells) -> Vector:
    locus = cells.chroma_of(_LOCUS)
    nearest = (cells.chroma @ (-2 * locus.T) + (locus**2).sum(axis=1)).argmin(axis=-1)
    return np.asarray(np.linalg.norm(cells.chroma - locus[nearest], axis=-1))


def roughness(values: Vector) -> Vector:
    """Give the root of the summed squares of each cell's steps to its four neighbours."""
    padded = np.pad(values, ((1, 1), (1, 1), (0, 0)), "edge")
    neighbors = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.asarray(np.sqrt(sum(((neighbor - values) ** 2).sum(axis=-1) for neighbor in neighbors)))
