"""Spreading whites over a picture along its own shadows and shapes."""

from collections.abc import Sequence

import numpy as np

from rawpipe.compute.arrays import Vector
from rawpipe.frame import Frame
from rawpipe.light.cells import Cells, cells_of
from rawpipe.light.memory import light_of
from rawpipe.light.picking import pick_radius
from rawpipe.light.problem import Problem
from rawpipe.light.spread import Spread, inverse_distance
from rawpipe.light.upsample import along_edges, held
from rawpipe.whites import White

ALIKE_SHARE = 0.15
"""A white mends the field most where the light is within this share of the whites' span of its own."""


def guided_spread(frame: Frame, whites: Sequence[White], gains: Vector) -> Spread:
    """Spread whites with their `(n, 3)` gains over a frame in XYZ as lit. If there are several, each has a position."""
    if len(whites) == 1:
        return inverse_distance(np.zeros((1, 2)), gains)
    cells = cells_of(frame)
    positions, colors = np.array([white.position for white in whites]), np.array([white.xyz for white in whites])
    nearness = cells.nearness(positions)
    # A change of brightness goes by distance alone. Following edges would lift the shadows themselves.
    lifts = np.array([[white.target[1] / white.xyz[1]] for white in whites])
    field = _cell_gains(cells, positions, nearness, colors, gains / lifts) * _blend(nearness, lifts)

    radii = np.array([[pick_radius(white.radius, frame.size)] for white in whites])
    reaches = np.maximum((radii + 0.5) / frame.scale, 0.5)
    spread = along_edges(cells, field, frame.pixels.shape[1::-1])
    return held(spread, frame.to_own(positions), reaches, cells.pitch / frame.scale, gains)


def _cell_gains(cells: Cells, positions: Vector, nearness: Vector, whites: Vector, gains: Vector) -> Vector:
    """Give each cell's three gains from the whites' full-size positions, `Cells.nearness`, XYZ and own gains."""
    chromas = cells.chroma_of(whites)
    light = light_of(Problem.from_whites(cells, positions, chromas))
    lights = cells.xyz_of(chromas)

    # Where the targets fit no one line, what a white is left short of goes to the places near it and under its light.
    unlike = (light[..., :1] - chromas[:, 0]) ** 2 + (light[..., 1:] - chromas[:, 1]) ** 2
    alike = 1 / (1 + unlike / (ALIKE_SHARE * np.hypot(*np.ptp(chromas, axis=0)) + 1e-3) ** 2)
    short = _blend(nearness * alike, np.log(gains / _fitted(lights, gains, lights)))
    return np.asarray(_fitted(lights, gains, cells.xyz_of(light)) * np.exp(short))


def _blend(weights: Vector, values: Vector) -> Vector:
    """Average the whites' `(n, k)` values by each cell's `(rows, columns, n)` weights."""
    return np.asarray(weights @ values / weights.sum(axis=-1, keepdims=True))


def _fitted(whites: Vector, gains: Vector, lights: Vector) -> Vector:
    """Give the gains for lights, from those of the whites.

    In any adaptation, the reciprocal of the gains is linear in the light. Fitting that line, rather than working the
    gains out, lets a white's own target go wherever its light goes.
    """
    whites, lights = (xyz / np.maximum(xyz[..., 1:2], 0.01) for xyz in (whites, lights))
    mean, losses = whites.mean(axis=0), 1 / gains
    scatter = (whites - mean).T @ (whites - mean)
    slope = np.linalg.solve(scatter + (1e-4 * np.trace(scatter) + 1e-9) * np.eye(3), (whites - mean).T @ losses)
    loss = losses.mean(axis=0) + (lights - mean) @ slope
    return np.asarray(1 / np.clip(loss, losses.min(axis=0) / 2, losses.max(axis=0) * 2))
