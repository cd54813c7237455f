"""The two numerical tools of the light field: least squares on a grid, and means over look-alike cells."""

from dataclasses import dataclass

import numpy as np

from rawpipe.compute.arrays import Pixels, Vector
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import in_bands

_SAMPLE_STEP = 3


@dataclass(frozen=True)
class Links:
    """What neighbouring cells along one axis ask of a field: to differ by `step`, with this `weight`."""

    weight: Vector
    step: Vector


def solve_field(down: Links, across: Links, weight: Vector, goal: Vector) -> Vector:
    """Give the `(rows, columns, n)` field that best fits its links and, with a positive `weight`, each cell's goal."""
    rows, columns = weight.shape
    if columns > rows:  # The work grows with the square of a row's length.
        down, across = (Links(links.weight.T, links.step.swapaxes(0, 1)) for links in (across, down))
        return solve_field(down, across, weight.T, goal.swapaxes(0, 1)).swapaxes(0, 1)
    band = np.zeros((rows, columns, columns + 1))
    band[..., 0] = weight
    known = weight[..., None] * goal
    for links, before, after, offset in (
        (down, np.s_[:-1, :], np.s_[1:, :], columns),
        (across, np.s_[:, :-1], np.s_[:, 1:], 1),
    ):
        band[..., offset][before] -= links.weight
        for side, sign in ((before, -1), (after, 1)):
            band[..., 0][side] += links.weight
            known[side] += sign * links.weight[..., None] * links.step
    planes = np.ascontiguousarray(known.reshape(rows * columns, -1).T)
    _solve_banded(band.reshape(rows * columns, -1), planes)
    return planes.T.reshape(goal.shape)


@kernel("void(f8[:, ::1], f8[:, ::1])")
def _solve_banded(band: Vector, planes: Vector) -> None:
    """Solve in place by LDL. `band[i, k]` is the symmetric matrix's element at i, i + k."""
    count, width = band.shape
    for i in range(count):
        reach = min(width, count - i)
        for k in range(1, reach):
            factor, source, target = band[i, k] / band[i, 0], band[i, k:reach], band[i + k]
            if abs(factor) > 1e-30:  # Smaller ones change nothing, and end as slow subnormal numbers.
                for j in range(len(source)):
                    target[j] -= factor * source[j]
                for plane in range(len(planes)):
                    planes[plane, i + k] -= factor * planes[plane, i]
    for plane in range(len(planes)):
        for i in range(count - 1, -1, -1):
            value = planes[plane, i]
            for k in range(1, min(width, count - i)):
                value -= band[i, k] * planes[plane, i + k]
            planes[plane, i] = value / band[i, 0]


def mean_of_alike(features: Vector, values: Vector, trust: Vector) -> tuple[Vector, Vector]:
    """Average `(rows, columns, n)` values over the cells whose features are within about 1 of each cell's own.

    Also give the share of the picture that is alike. A cell with no like keeps its own value.
    """
    sample = np.s_[(len(trust) > 1) :: _SAMPLE_STEP, (trust.shape[1] > 1) :: _SAMPLE_STEP]
    weighed = np.dstack([values * trust[..., None], trust])[sample]
    others, amounts = (
        np.array(a.reshape(-1, a.shape[2]).T, np.float32, order="C") for a in (features[sample], weighed)
    )
    own = np.array(features.reshape(trust.size, -1), np.float32, order="C")
    sums = np.empty((trust.size, len(amounts)), np.float32)
    in_bands(lambda cells: _sum_alike(own[cells], others, amounts, sums[cells]), trust.size, 1024)
    shares = sums.reshape(*trust.shape, -1) / others.shape[1]
    itself = 1e-6
    return (shares[..., :-1] + itself * values) / (shares[..., -1:] + itself), shares[..., -1].astype(float)


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _sum_alike(own: Pixels, others: Pixels, amounts: Pixels, sums: Pixels) -> None:
    likeness = np.empty(others.shape[1], np.float32)
    for cell in range(len(own)):
        likeness[:] = 0
        for feature in range(len(others)):
            mine = own[cell, feature]
            for j in range(len(likeness)):
                likeness[j] += (others[feature, j] - mine) ** 2
        for j in range(len(likeness)):  # Close to a Gaussian, with no exponential.
            likeness[j] = max(np.float32(1) - likeness[j] * np.float32(1 / 16), np.float32(0)) ** 8
        for amount in range(len(amounts)):
            total = np.float32(0)
            for j in range(len(likeness)):
                total += likeness[j] * amounts[amount, j]
            sums[cell, amount] = total
