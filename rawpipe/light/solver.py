"""Exact least squares on a grid of cells, with links between neighbours and ties between all pairs."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.light.tensors import Tensor, library_of


@dataclass(frozen=True)
class Links:
    """What neighbouring cells along one axis ask of a field: to differ by `step`, with this `weight`."""

    weight: Tensor
    step: Tensor


@dataclass(frozen=True)
class Ties:
    """Asks that `values` less the field be the same throughout each of some groups of cells, whatever that is.

    `weight` is `(rows, columns, groups)`. It ties every pair of cells by how much they share their groups, at a cost
    that grows with the number of cells and not with its square.
    """

    weight: Tensor
    values: Tensor


def solve_field(down: Links, across: Links, weight: Tensor, goal: Tensor, ties: Ties | None = None) -> Tensor:
    """Give the `(rows, columns, n)` field that best fits its links, its ties and, by a positive weight, its goal."""
    xp = library_of(goal)
    diagonal, known = weight + 0, weight[..., None] * goal
    for links, before, after in ((down, np.s_[:-1, :], np.s_[1:, :]), (across, np.s_[:, :-1], np.s_[:, 1:])):
        flow = links.weight[..., None] * links.step
        for side, sign in ((before, -1), (after, 1)):
            diagonal[side] += links.weight
            known[side] += sign * flow
    ties = ties or Ties(xp.zeros_like(goal[..., :0]), goal)
    return solve_system(diagonal, down.weight, across.weight, known, ties.weight, ties.values)


@singledispatch
def solve_system(diagonal: Tensor, down: Tensor, across: Tensor, known: Tensor, groups: Tensor, tied: Tensor) -> Tensor:
    """Solve the normal equations. Training registers a version for tensors, which also gives the gradient."""
    system = System(diagonal, down, across, groups)
    return system.solve(known + system.untied(tied)).astype(known.dtype)


class System:
    """The factors of a grid's normal equations: block tridiagonal for the links, and of low rank for the ties."""

    def __init__(self, diagonal: Array, down: Array, across: Array, groups: Array) -> None:
        self._groups = groups.reshape(diagonal.size, -1).astype(float)
        self._per_cell, self._per_group = self._groups.sum(axis=1), self._groups.sum(axis=0) + 1e-9
        self._turned = diagonal.shape[1] > diagonal.shape[0]  # The work grows with the square of a row's length.
        self._shape = diagonal.shape
        diagonal = self._upright(diagonal + self._per_cell.reshape(self._shape))
        self._down, across = (across.T, down.T) if self._turned else (down, across)

        rows, columns = diagonal.shape
        self._inverses = np.empty((rows, columns, columns))
        for row in range(rows):
            block = np.zeros((columns, columns))
            if row:
                block -= self._inverses[row - 1] * np.outer(self._down[row - 1], self._down[row - 1].astype(float))
            flat = block.reshape(-1)
            flat[:: columns + 1] += diagonal[row]
            flat[1 :: columns + 1] -= across[row]
            flat[columns :: columns + 1] -= across[row]
            self._inverses[row] = np.linalg.inv(block)
        swept, solved = self._sweep(self._groups)
        self._between = np.diag(self._per_group) - swept.reshape(self._groups.shape).T @ solved.reshape(
            self._groups.shape
        )
        self._swept_groups = solved

    def means(self, values: Array) -> Array:
        """Give each group's mean of `(rows, columns, n)` values."""
        return np.asarray(self._groups.T @ values.reshape(len(self._groups), -1) / self._per_group[:, None])

    def untied(self, values: Array) -> Array:
        """Give how far each cell's values are from the means of its groups, summed by weight."""
        flat = values.reshape(len(self._groups), -1)
        return np.asarray((self._per_cell[:, None] * flat - self._groups @ self.means(values)).reshape(values.shape))

    def solve(self, known: Array) -> Array:
        """Give the field for a `(rows, columns, n)` right-hand side."""
        count = len(self._groups)
        swept, field = self._sweep(known)
        means = np.linalg.solve(
            self._between, self._swept_groups.reshape(self._groups.shape).T @ swept.reshape(count, -1)
        )
        field += self._swept_groups @ means
        for row in range(len(field) - 2, -1, -1):
            field[row] += self._inverses[row] @ (self._down[row, :, None] * field[row + 1])
        return np.ascontiguousarray(self._upright(field))

    def _sweep(self, known: Array) -> tuple[Array, Array]:
        """Eliminate downwards. Give the right-hand sides as that leaves them, and each row's solution on its own."""
        swept = np.array(self._upright(known.reshape(*self._shape, known.shape[-1])), float, order="C")
        solved = np.empty_like(swept)
        for row in range(len(swept)):
            if row:
                swept[row] += self._down[row - 1, :, None] * solved[row - 1]
            np.matmul(self._inverses[row], swept[row], out=solved[row])
        return swept, solved

    def _upright(self, values: Array) -> Array:
        return values.swapaxes(0, 1) if self._turned else values
