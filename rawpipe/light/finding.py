"""Summing up a field of light as a few whites, which a user can edit."""

import numpy as np

from rawpipe.compute.arrays import Array, Vector
from rawpipe.light.cells import Cells
from rawpipe.light.problem import Problem
from rawpipe.light.tensors import mean_of, scatter_of

LEAST_SPAN = 0.05
"""Whites within this chroma of each other are reported as one."""
BANDS = ((0.0, 0.15), (0.35, 0.65), (0.85, 1.0))
"""The shares of the picture, from its warmest light to its coolest, that each get two whites."""
PLAIN_MOTTLE = 0.07


def typical_whites(cells: Cells, problem: Problem, light: Vector) -> tuple[Vector, Vector]:
    """Give the `(n, 2)` full-size positions and chromas of up to six whites on plain surfaces, from warm to cool."""
    grid = problem.fine
    mean = mean_of(light, grid.area)
    axis = np.linalg.eigh(scatter_of(light - mean, grid.area)).eigenvectors[:, 1]
    warmth = ((light - mean) @ axis * np.copysign(1, axis @ problem.warm)).ravel()
    places, area = grid.places.reshape(-1, 2), grid.area.ravel().astype(float)
    traits = np.column_stack([places, warmth / (warmth.std() + 1e-9)])
    awkward = (1 + (grid.mottle / PLAIN_MOTTLE) ** 2 + grid.relief**2).ravel() / area**2

    def share(members: Array, key: Vector, start: float, end: float) -> Array:
        ordered = members[np.argsort(key[members], kind="stable")]
        running = np.cumsum(area[ordered])
        first, last = np.searchsorted(running, [running[-1] * start, running[-1] * end])
        return ordered[first : last + 1]

    def typical(part: Array) -> int:
        unusual = ((traits[part] - np.average(traits[part], axis=0, weights=area[part])) ** 2).sum(axis=1)
        return int(part[np.argmin((unusual + 0.01) * awkward[part])])

    whole, centers = np.arange(len(area)), cells.centers.reshape(-1, 2)
    bands = [share(whole, -warmth, *limits) for limits in BANDS]
    halves = [share(b, places[:, places[b].std(axis=0).argmax()], t, t + 0.5) for b in bands for t in (0, 0.5)]
    chosen = sorted({typical(half) for half in halves}, key=lambda cell: -warmth[cell])
    if np.ptp(warmth[chosen]) < LEAST_SPAN:
        return centers[[typical(whole)]], mean[None]
    return centers[chosen], light.reshape(-1, 2)[chosen]
