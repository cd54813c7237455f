"""Finding a picture's whites with no help from the user."""

from dataclasses import replace

import numpy as np

from rawpipe.compute.arrays import Array, Matrix, Vector
from rawpipe.light.cells import Cells
from rawpipe.light.evidence import greyness, likely_white, open_sky, roughness, warmer
from rawpipe.light.field import links
from rawpipe.light.gamut import Gamut
from rawpipe.light.solver import solve_field

MIXED_RANGE = 0.45
"""How far, in chroma, one light of a mixture may be from the mean light."""
USUAL_SPAN = 0.6
"""The chroma between two lights of a common mixture."""
GREY_RANGE = 0.07
"""How far a surface may be from its light and still count as grey."""
SURFACE_SPREAD = 0.06
"""The deviation that off-white surfaces feign under one light. Variation below it is mostly ignored."""
AS_SHOT_ERROR = 0.1
GUESS_ERROR = 0.35
"""The most that the mean light may be from the as-shot white, over three degrees, or else from a first guess."""
LEAST_SPAN = 0.04
"""Whites within this chroma of each other are reported as one."""

WITNESS_WEIGHT = 20.0
START_WEIGHT = 0.7
"""Pulls on the field, summed over the picture, where a link within a flat surface has weight 1."""
CONTRAST = 1.35
"""Least squares and averaging shrink the light's variation by about this factor."""
DOUBT = 0.02
"""The share of the witnesses that the starting white is worth."""
OUTDOOR_SKY = 0.03
"""With this share of the picture open sky, blue is taken for sky and haze, and no white is cooler than the mean."""
_LEVELS = 3


def find_whites(cells: Cells, as_shot: Vector | None) -> tuple[Vector, Vector]:
    """Give the `(n, 2)` full-size positions and chromas of up to six whites, from warm to cool.

    `as_shot` is the chroma of the camera's white, if it recorded one. Some cell must be trusted.
    """
    sky = open_sky(cells, likely_white(cells) if as_shot is None else as_shot)
    cells = replace(cells, trust=cells.trust * (1 - 0.999 * sky))
    start, limit = (likely_white(cells), GUESS_ERROR) if as_shot is None else (as_shot, AS_SHOT_ERROR)
    witness = greyness(cells)
    area = cells.trust * cells.brightness / (cells.brightness + 0.04)  # How much each cell matters to the eye.

    axes = _axes(cells, witness, start)
    color = (cells.chroma - start) @ axes.T
    tint = _mode(color, witness, np.zeros(2), (MIXED_RANGE, GREY_RANGE), free=(0, 1))
    variation = _variation(cells, axes, color, witness * _near(color - tint, (MIXED_RANGE, GREY_RANGE)), area)
    variation -= min(sky.mean() / OUTDOOR_SKY, 1) * np.minimum(variation, 0)
    shift = _mode(color - variation[..., None] * [1, 0], witness, tint, (GREY_RANGE, GREY_RANGE), free=(1, 1))
    length = np.hypot(*shift) + 1e-9
    mean = start + limit * np.tanh(length / limit) / length * shift @ axes

    positions, levels = _representatives(cells, variation, area)
    return positions, mean + levels[:, None] * axes[0]


def _near(offsets: Vector, ranges: tuple[float, float]) -> Vector:
    return np.asarray(1 / (1 + ((offsets / ranges) ** 2).sum(axis=-1)) ** 2)


def _mode(color: Vector, witness: Vector, start: Vector, ranges: tuple[float, float], free: tuple[int, int]) -> Vector:
    """Climb from `start` towards the commonest colour among the witnesses, along the `free` axes."""
    for _ in range(3):
        weight = witness * _near(color - start, ranges)
        start = np.tensordot(weight, color, 2) / (weight.sum() + DOUBT * weight.size) * free
    return start


def _axes(cells: Cells, witness: Vector, start: Vector) -> Matrix:
    """Give the direction in which the witnesses vary, leaning to the black-body locus, and the one across it."""
    weight = witness * _near(cells.chroma - start, (MIXED_RANGE, MIXED_RANGE)) + 1e-12
    offsets = (cells.chroma - np.average(cells.chroma, axis=(0, 1), weights=weight)).reshape(-1, 2)
    usual = warmer(cells, start)
    scatter = offsets.T * weight.ravel() @ offsets / weight.sum() + SURFACE_SPREAD**2 * np.outer(usual, usual)
    along = np.linalg.eigh(scatter).eigenvectors[:, 1]
    along = along if along @ usual > 0 else -along
    return np.array([along, [-along[1], along[0]]])


def _variation(cells: Cells, axes: Matrix, color: Vector, witness: Vector, area: Vector) -> Vector:
    """Give how much warmer than its mean the light is at each cell."""
    # Skin and wood look like a grey under a lamp. The start is the mean light, so a lamp needs cool greys to match.
    warmth = color[..., 0]
    coolness = np.sqrt(np.average(np.minimum(warmth, 0) ** 2, weights=witness + 1e-12))
    pull = WITNESS_WEIGHT * witness / (1 + (np.maximum(warmth, 0) / (GREY_RANGE + 3 * coolness)) ** 2) ** 2
    weight = pull + START_WEIGHT * (cells.trust + 0.02)
    gamut = Gamut(axes, np.array([-USUAL_SPAN / 2, 0]), np.array([USUAL_SPAN / 2, 0]))
    goal = (pull / weight)[..., None] * color
    light = solve_field(*links(cells, gamut, color, np.zeros_like(weight)), weight / weight.size, goal)[..., 0]
    variation = light - np.average(light, weights=area)
    variance = np.average(variation**2, weights=area)
    return np.asarray(variation * CONTRAST * variance / (variance + SURFACE_SPREAD**2))


def _representatives(cells: Cells, variation: Vector, area: Vector) -> tuple[Vector, Vector]:
    """Cut the picture into equal areas by its light, halve each by position, and give a typical place in each part."""
    places, values, weights = cells.centers.reshape(-1, 2), variation.ravel(), area.ravel() + 1e-12
    traits = np.column_stack([places / cells.extent, values / (values.std() + 1e-9)])
    awkward = (1 + (roughness(np.dstack([cells.chroma / GREY_RANGE, cells.shade])) ** 2).ravel()) / weights**2

    def split(members: Array, key: Vector, count: int) -> list[Array]:
        ordered = members[np.argsort(key[members], kind="stable")]
        running = np.cumsum(weights[ordered])
        parts = np.split(ordered, np.searchsorted(running, running[-1] * np.arange(1, count) / count))
        return [part for part in parts if len(part)]

    def typical(part: Array) -> int:
        unusual = ((traits[part] - np.average(traits[part], axis=0, weights=weights[part])) ** 2).sum(axis=1)
        return int(part[np.argmin((unusual + 0.01) * awkward[part])])

    def levels(parts: list[Array]) -> Vector:
        return np.array([np.average(values[part], weights=weights[part]) for part in parts])

    whole = np.arange(len(values))
    bands = split(whole, -values, _LEVELS)
    parts = [half for band in bands for half in split(band, places[:, places[band].std(axis=0).argmax()], 2)]
    parts = sorted(parts, key=lambda part: -levels([part])[0]) if np.ptp(levels(parts)) > LEAST_SPAN else [whole]
    return places[[typical(part) for part in parts]], levels(parts)
