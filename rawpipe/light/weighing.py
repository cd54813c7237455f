"""The light on coarse cells, from readings that are noisy here, tinted there and missing elsewhere.

One least-squares problem weighs four witnesses by their expected errors: each reading, the steps between neighbouring
readings, the picture's own steps within a material, and that light changes little. Errors are in chroma, where 0.03
is a degree.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Vector
from rawpipe.light.cells import Cells
from rawpipe.light.solver import Links, solve_field

READING, READING_NOISE = 0.01, 0.004
"""A reading's error at best, and its noise at a weight of 1."""
COLOR, DIM_FLASH, DIM_LIGHT, DIM_COLOR, OFF_LINE = 0.1, 0.05, 0.3, 0.2, 0.75
"""What tints it: the surface's chroma, either light being dim and so mostly bounced, both, and lying off the line."""
STEP, STEP_NOISE, STEP_COLOR, STEP_OFF_LINE = 0.003, 0.008, 0.3, 1.5
"""The same for the step between two readings. Within one surface, a tint cancels."""
CHANGE, CHANGE_RELIEF, CHANGE_SHADE = 0.03, 0.4, 0.15
"""How far light changes from cell to cell: anywhere, and with each step in relief and in shade."""
MATERIAL, MATERIAL_ALONG, MATERIAL_SHADE = 0.004, 15.0, 0.02
"""How far a step in the picture's chroma is from that of its light. A large step is a change of material."""
USUAL_TINT = 0.01
"""How far doubtful readings lie off the line in the photographs for which these errors hold."""
THIRD_LIGHT = 0.012
"""Variation across the line from which it is taken for a third light, and kept."""


class Hints(NamedTuple):
    """Lights that are known otherwise. A weight is the inverse of a variance."""

    light: Vector
    weight: Vector


@dataclass(frozen=True, eq=False)
class Pooled:
    """`Readings` averaged over cells. Colours are given along and across the line on which two lights mix."""

    light: Vector
    weight: Vector
    surface: Vector
    relief: Vector
    picture: Vector
    """The chroma of the picture itself."""
    cells: Cells

    @property
    def usual_weight(self) -> float:
        """That of the cells which have any."""
        return float(np.average(self.weight, weights=self.weight))

    @property
    def heard(self) -> Vector:
        """From 0 in a hole to 1 where there is a reading."""
        return np.asarray(self.weight / (self.weight + 0.1 * np.sqrt(self.usual_weight)))


def weighed_light(pooled: Pooled, hints: Hints, breadth: float) -> Vector:
    """Give the light along and across the line. `breadth` is the readings' spread across it, over that along it."""
    color, dim = (pooled.surface**2).sum(axis=-1), np.expm1(np.abs(pooled.relief)) ** 2
    tint = COLOR**2 * color + dim * (np.where(pooled.relief < 0, DIM_LIGHT, DIM_FLASH) ** 2 + DIM_COLOR**2 * color)
    doubt = _doubt(pooled, tint)

    def solved(axis: int, off_line: Vector, freedom: float) -> Vector:
        error = READING**2 + READING_NOISE**2 / pooled.weight + doubt**2 * tint + (OFF_LINE * off_line) ** 2
        own = pooled.heard / error + 1e-6
        goal = (own * pooled.light[..., axis] + hints.weight * hints.light[..., axis]) / (own + hints.weight)
        down, across = (_links(pooled, axis, way, off_line, doubt, freedom) for way in (0, 1))
        return np.asarray(solve_field(down, across, own + hints.weight, goal[..., None])[..., 0])

    across = solved(1, pooled.light[..., 1] / 2, float(np.clip(breadth, 0.15, 1)))
    along = solved(0, pooled.light[..., 1] - across, 1)
    evidence = (across / 2) ** 4 + np.average(across**2, weights=pooled.weight) ** 2
    return np.dstack([along, across * evidence / (evidence + THIRD_LIGHT**4)])


def _doubt(pooled: Pooled, tint: Vector) -> float:
    """Say how tinted this pair's doubtful readings are, where 1 is usual. Noise averages out, and a tint does not."""
    suspect = pooled.weight * np.minimum(tint, 0.1**2) + 1e-15
    total, count = (cv2.GaussianBlur(each, (0, 0), 2) for each in (pooled.light[..., 1] * suspect, suspect))
    off_line = np.quantile(np.abs(total / count).ravel(), 0.6, weights=suspect.ravel(), method="inverted_cdf")
    return float(np.clip(off_line / USUAL_TINT, 0.15, 1.2))


def _links(pooled: Pooled, axis: int, way: int, off_line: Vector, doubt: float, freedom: float) -> Links:
    """Weigh the three witnesses of the light's step to the next cell down or across."""

    def step(values: Array) -> Vector:
        return np.diff(values, axis=way)

    def least(values: Array) -> Vector:
        return np.asarray(np.minimum(np.delete(values, 0, way), np.delete(values, -1, way)))

    heard, shade, own = least(pooled.heard), step(pooled.cells.shade), step(pooled.picture)
    repainted = (step(pooled.surface) ** 2).sum(axis=-1)
    tinted = (doubt * STEP_COLOR) ** 2 * repainted + (STEP_OFF_LINE * step(off_line)) ** 2
    read = heard / (STEP**2 + STEP_NOISE**2 / least(pooled.weight) + tinted)
    change = CHANGE**2 + (CHANGE_RELIEF * heard * step(pooled.relief)) ** 2 + (CHANGE_SHADE * shade) ** 2
    unlike = (MATERIAL_ALONG * own[..., 0] ** 2) ** 2 + own[..., 1] ** 2 + (MATERIAL_SHADE * shade) ** 2
    seen = least(pooled.cells.trust) / (MATERIAL**2 + unlike + heard * repainted)
    weight = read + seen + 1 / (change * freedom**2)
    return Links(weight, ((read * step(pooled.light[..., axis]) + seen * own[..., axis]) / weight)[..., None])
