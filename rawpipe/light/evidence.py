"""What a picture says about its light when nobody has picked a white."""

import numpy as np

from rawpipe.color.chromaticity import kelvin_to_xy, xy_to_XYZ
from rawpipe.compute.arrays import Vector
from rawpipe.light.cells import Cells

STEADY_CHROMA = 0.005
"""A cell whose chroma differs this much from its neighbours' is half as likely to be grey."""
LOCUS_WIDTH = 0.1
"""How far, in chroma, common lights stray from the black-body locus."""
SKY_KELVIN = (7200, 8500)
"""From the bluest that a lit wall commonly is to the palest that a clear sky is."""
OUTDOOR_KELVIN = (4700, 5200)
"""From a white that is surely not daylight to one that may be."""

_LOCUS = xy_to_XYZ([kelvin_to_xy(1e6 / mired, 0.002) for mired in np.linspace(60, 400, 35)])


def greyness(cells: Cells) -> Vector:
    """Weigh each cell as a witness of the light. The mean weight is 1, unless there is no witness at all.

    Shading and texture change a grey's brightness but not its chroma (Qian et al. 2019), and the brightest surfaces
    are the least coloured.
    """
    shading = np.minimum(roughness(cells.shade[..., None]), 2)
    steady = 1 / (1 + (roughness(cells.chroma) / STEADY_CHROMA) ** 2)
    weight = cells.trust * np.minimum(cells.brightness, 4) ** 2 * (shading + 1e-3) ** 1.5 * steady
    return np.asarray(weight / (weight.mean() or 1))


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

    Sky is bright and blue, and nothing dark is above it, in a picture whose overall `white` is daylight.
    """

    def bluer(chroma: Vector, kelvins: tuple[int, int]) -> Vector:
        start, end = cells.chroma_of(xy_to_XYZ([kelvin_to_xy(kelvin) for kelvin in kelvins]))[:, 0]
        return np.asarray(np.clip((chroma[..., 0] - start) / (end - start or 1), 0, 1))

    clear_above = np.minimum.accumulate(np.clip(cells.brightness / 0.15 - 1, 0, 1), axis=0)
    natural = np.clip(2 * (1 - _off_locus(cells) / LOCUS_WIDTH), 0, 1)
    return np.asarray(bluer(cells.chroma, SKY_KELVIN) * natural * clear_above * bluer(white, OUTDOOR_KELVIN))


def _off_locus(cells: Cells) -> Vector:
    offsets = cells.chroma[..., None, :] - cells.chroma_of(_LOCUS)
    return np.asarray(np.hypot(offsets[..., 0], offsets[..., 1]).min(axis=-1))


def roughness(values: Vector) -> Vector:
    """Give the root of the summed squares of each cell's steps to its four neighbours."""
    padded = np.pad(values, ((1, 1), (1, 1), (0, 0)), "edge")
    neighbors = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.asarray(np.sqrt(sum(((neighbor - values) ** 2).sum(axis=-1) for neighbor in neighbors)))
