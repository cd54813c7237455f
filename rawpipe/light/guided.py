"""Spreading whites over a picture along its own shadows and shapes."""

from collections.abc import Sequence

import numpy as np

from rawpipe.compute.arrays import Vector
from rawpipe.frame import Frame
from rawpipe.light.cells import Cells, cells_of
from rawpipe.light.field import NEIGHBORHOOD, blend, light_field
from rawpipe.light.picking import pick_radius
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
    field = cell_gains(cells, nearness, colors, gains / lifts) * blend(nearness, lifts)

    radii = np.array([[pick_radius(white.radius, frame.size)] for white in whites])
    reaches = np.maximum((radii + 0.5) / frame.scale, 0.5)
    spread = along_edges(cells, field, frame.pixels.shape[1::-1])
    return held(spread, frame.to_own(positions), reaches, cells.pitch / frame.scale, gains)


def cell_gains(cells: Cells, nearness: Vector, whites: Vector, gains: Vector) -> Vector:
    """Give each cell's three gains from the whites' `Cells.nearness`, their XYZ and their own gains."""
    chromas = cells.chroma_of(whites)
    light = light_field(cells, nearness, chromas)
    field = _fitted(cells.xyz_of(chromas), gains, cells.xyz_of(light))

    # What the field still gets wrong around a white, it also gets wrong nearby under the same light.
    unlike = (light[..., :1] - chromas[:, 0]) ** 2 + (light[..., 1:] - chromas[:, 1]) ** 2
    alike = 1 / (1 + unlike / (ALIKE_SHARE * np.hypot(*np.ptp(chromas, axis=0)) + 1e-3) ** 2)
    around = (alike**2 / (1 + 1 / (nearness * NEIGHBORHOOD**2)) ** 4).reshape(-1, len(whites)).T
    errors = np.log(gains) - blend(around, np.log(field).reshape(-1, 3))
    return np.asarray(field * np.exp(blend(nearness * alike, errors)))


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
