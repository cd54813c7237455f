"""Asking the trained network about a picture, with NumPy alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rawpipe import profiles
from rawpipe.compute.arrays import Array
from rawpipe.errors import RawpipeError
from rawpipe.light.network import forward
from rawpipe.light.network_inputs import inputs_of
from rawpipe.light.solver import System
from rawpipe.light.tensors import Tensor

if TYPE_CHECKING:
    from rawpipe.light.problem import Problem

WEIGHTS = Path(profiles.__file__).parent / "weights" / "light.npz"
WEIGHTS_VERSION = 1


@dataclass(frozen=True, eq=False)
class Advice:
    """What the network finds at each cell of the coarse grid."""

    light: Tensor
    """`(rows, columns, 2)` chroma."""
    doubt: Tensor
    """`(rows, columns)`: the error in chroma that it expects."""
    embedding: Tensor
    """`(rows, columns, n)`. Cells that differ by more than about 1 in it are not one material."""


class Network:
    """A `Backend` with trained weights. Each layer is a matrix on its window's values, with the bias as a last row."""

    def __init__(self, matrices: Mapping[str, Array]) -> None:
        self._matrices = {name: matrix.astype(np.float32) for name, matrix in matrices.items()}

    def convolve(self, name: str, values: Array, width: int, size: int = 3) -> Array:
        if size > 1:
            _, rows, columns, _ = values.shape
            padded = np.pad(values, ((0, 0), (size // 2,) * 2, (size // 2,) * 2, (0, 0)))
            values = np.concatenate([padded[:, y : y + rows, x : x + columns] for y, x in np.ndindex(size, size)], -1)
        return np.asarray(np.maximum(self.mix(name, values, width), 0))

    def mix(self, name: str, values: Array, width: int) -> Array:
        matrix = self._matrices[name]
        mixed = values.reshape(-1, values.shape[-1]) @ matrix[:-1] + matrix[-1]
        return np.asarray(mixed.reshape(*values.shape[:-1], width))

    def resize(self, values: Array, rows: int, columns: int) -> Array:
        count, height, width, depth = values.shape
        lines = _interpolation(rows, height) @ values.reshape(count, height, -1)
        return np.asarray(_interpolation(columns, width) @ lines.reshape(count, rows, width, depth))

    def product(self, left: Array, right: Array) -> Array:
        return np.asarray(left @ right)

    def solve(self, diagonal: Array, down: Array, across: Array, known: Array) -> Array:
        grids = zip(diagonal[..., 0] * (1 + 1e-6), down[..., 0], across[..., 0], known, strict=True)
        return np.array(
            [System(own, below, beside, b[..., :0]).solve(b) for own, below, beside, b in grids], np.float32
        )


@cache
def _trained() -> Network:
    with np.load(WEIGHTS) as file:
        matrices = dict(file)
    if matrices.pop("version") != WEIGHTS_VERSION:
        raise RawpipeError(f"{WEIGHTS} belongs to another version of rawpipe; install rawpipe again")
    return Network(matrices)


def advice(problem: "Problem") -> Advice:
    """Show the network the picture and, unless picks steady the answer, its mirror image too."""
    grid = problem.coarse
    looks = np.dstack([grid.chroma, grid.shade, grid.trust])
    nearness = np.dstack([grid.pinned, grid.remoteness]) if problem.placed else None
    lights = problem.gamut.lights if problem.gamut else None
    shown = inputs_of(looks, grid.start, nearness, problem.warm, lights, as_shot=problem.as_shot)
    ways = (1,) if problem.placed else (1, -1)
    found = forward(_trained(), np.stack([shown.features[:, ::way] for way in ways]))
    light, doubt = (
        np.mean([each[:, ::way] for each, way in zip(answers, ways, strict=True)], axis=0)
        for answers in (found.light, found.doubt[..., 0])
    )
    return Advice(shown.start + light @ shown.unit, np.exp(doubt) * np.hypot(*shown.unit[0]), found.embedding[0])


def _interpolation(count: int, length: int) -> Array:
    at = np.clip((np.arange(count)[:, None] + 0.5) * length / count - 0.5, 0, length - 1)
    return np.asarray(np.maximum(1 - np.abs(at - np.arange(length)), 0), np.float32)
