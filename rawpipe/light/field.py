"""The light at every cell of a picture, from a few whites.

A cell's chroma is its light plus its material. Where the picture changes as the whites do, and only so, the light is
taken to change with it. Any other change is a change of material, over which the light carries on.
"""

import numpy as np

from rawpipe.compute.arrays import Vector
from rawpipe.light.cells import Cells
from rawpipe.light.gamut import Gamut
from rawpipe.light.solver import Links, mean_of_alike, solve_field

MATERIAL_CHROMA = 0.005
MATERIAL_SHADE = 0.4
MATERIAL_REACH = 0.75
"""How far two cells of one material differ: in chroma, in log brightness, and in place as a share of the extent."""
LIGHT_SHARE = 0.4
"""The share of the whites' span by which the light may change from cell to cell, or the field be wrong."""
REAL_COLOR = 0.13
"""Surfaces that differ by more chroma than this are not one material, however far apart the whites are."""
SOFT_SHARE = 0.03
"""The share of the span by which the light may change from cell to cell with no change of brightness."""
SLANT = 0.2
"""A sensor's channels are broad, so a change of light moves a coloured surface at this slant to the whites' line."""

OUTLINE_SHARE = 0.02
OUTLINE_CHROMA = 0.2
"""The steps that halve the link between two cells: along the whites' line as a share of the span, and across it."""
WEAKEST_LINK = 0.001
TIE_WEIGHT = 100.0
DISTANCE_WEIGHT = 0.4
"""Pulls on the field, summed over the picture, where a link within a flat surface has weight 1."""

NEIGHBORHOOD = 0.06
"""The share of the picture's extent over which a material is taken to be plain."""
_PASSES = 2
_MOST_GAIN = 2
_FEW = 0.003  # Of the picture. A material that covers less says little.


def light_field(cells: Cells, nearness: Vector, whites: Vector) -> Vector:
    """Give the light's chroma at each cell from the whites' `Cells.nearness` and their `(n, 2)` chromas."""
    gamut = Gamut.of(whites)
    seen = cells.chroma @ gamut.axes.T
    goal = blend(nearness**2, gamut.straighten(whites))
    pinned = 1 / (1 + (nearness.max(axis=-1) * (0.75 * cells.pitch.max() / cells.extent) ** 2) ** -4.0)
    weight = pinned + DISTANCE_WEIGHT * (cells.trust + 0.02) / pinned.size

    light = solve_field(*links(cells, gamut, seen - gamut.bow(goal), pinned), weight, goal)
    for _ in range(_PASSES):  # Tie distant cells of one material together, as Hsu et al. (2008) do.
        color = seen - gamut.bow(light)
        material, share = _over_material(cells, gamut, color - light, MATERIAL_REACH, color - light)
        tie = TIE_WEIGHT * share / share.size
        tied = goal + (tie / (weight + tie))[..., None] * (color - material - goal)
        light = solve_field(*links(cells, gamut, color, pinned), weight + tie, tied)
    light = gamut.confine(_restored(cells, gamut, seen - gamut.bow(light), light))

    # Large materials, such as a wall, show any unevenness that is left, and are sure enough to be evened outright.
    left = seen - gamut.bow(light) - light
    material, worth = _over_material(cells, gamut, left, MATERIAL_REACH, left)
    return gamut.chroma(gamut.confine(light + worth[..., None] ** 3 * (left - material) * _varies(gamut)))


def blend(weights: Vector, values: Vector) -> Vector:
    """Average the whites' `(n, k)` values by each cell's `(rows, columns, n)` weights."""
    return np.asarray(weights @ values / weights.sum(axis=-1, keepdims=True))


def links(cells: Cells, gamut: Gamut, color: Vector, pinned: Vector) -> tuple[Links, Links]:
    """Link each cell to the next one down and across, given the picture's `color` in the gamut's coordinates.

    The light is steady around `pinned` cells, so that the rim of a grey card is not taken for a shadow.
    """

    def between(before: tuple[slice, slice], after: tuple[slice, slice]) -> Links:
        step, shading = color[after] - color[before], np.abs(shade[after] - shade[before])
        trust, held = np.minimum(cells.trust[before], cells.trust[after]), np.maximum(pinned[before], pinned[after])
        # A light that is added to another changes the chroma by no more than the span times the change of shade.
        allowed = np.minimum(SOFT_SHARE + shading, LIGHT_SHARE)[..., None] * gamut.span + MATERIAL_CHROMA
        allowed[..., 1] += SLANT * np.abs(step[..., 0])
        along, across = np.moveaxis((step / allowed) ** 2, -1, 0)
        contrast = (shading / MATERIAL_SHADE) ** 2
        is_light = np.exp(-(along**2 + across + contrast) / 2) * trust * (1 - held)
        outline = ((step / [OUTLINE_SHARE * gamut.span[0] + 1e-4, OUTLINE_CHROMA]) ** 2).sum(axis=-1) + contrast
        weight = (0.1 + trust) * (WEAKEST_LINK + 1 / (1 + outline)) + held
        return Links(weight, is_light[..., None] * step * _varies(gamut))

    shade = cells.shade
    return between(np.s_[:-1, :], np.s_[1:, :]), between(np.s_[:, :-1], np.s_[:, 1:])


def _varies(gamut: Gamut) -> Vector:
    """Give about 1 for each axis along which the light varies, and 0 for the others."""
    return gamut.span / (gamut.span + MATERIAL_CHROMA)


def _over_material(cells: Cells, gamut: Gamut, material: Vector, reach: float, values: Vector) -> tuple[Vector, Vector]:
    """Average values over the cells of each cell's material, and say from 0 to 1 how much that mean is worth."""
    tolerance = MATERIAL_CHROMA + np.minimum(LIGHT_SHARE * gamut.span, REAL_COLOR)
    traits = np.dstack([cells.centers / (reach * cells.extent), material / tolerance, cells.shade / MATERIAL_SHADE])
    mean, share = mean_of_alike(traits, values, cells.trust)
    return mean, cells.trust * share / (share + _FEW)


def _restored(cells: Cells, gamut: Gamut, color: Vector, light: Vector) -> Vector:
    """Give back the contrast that least squares smooths away: scale the field until plain materials are plainest."""
    both = np.dstack([light, color])
    mean, worth = _over_material(cells, gamut, color - light, NEIGHBORHOOD, both)
    of_light, of_color = np.split(both - mean, 2, axis=-1)
    weighed = worth[..., None] * of_light
    gain = (weighed * of_color).sum(axis=(0, 1)) / ((weighed * of_light).sum(axis=(0, 1)) + 1e-12)
    return np.asarray(light + (np.clip(gain, 1, _MOST_GAIN) - 1) * _varies(gamut) * (light - gamut.middle))
