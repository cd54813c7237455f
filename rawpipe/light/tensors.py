"""Maths that runs alike on NumPy arrays and, while constants or weights are being fitted, on PyTorch tensors.

The solve is written once, in what the two libraries share, so what is fitted is exactly what is shipped.
"""

import sys
from typing import Any, TypeAlias

Tensor: TypeAlias = Any
"""A float32 array of either library, or a number."""


def library_of(values: Tensor) -> Any:
    """Give the module that an array belongs to."""
    return sys.modules[type(values).__module__.partition(".")[0]]


def mean_of(values: Tensor, weight: Tensor) -> Tensor:
    """Average `(rows, columns, n)` values by `(rows, columns)` weights."""
    return weight.reshape(-1) @ values.reshape(-1, values.shape[-1]) / (weight.sum() + 1e-12)


def scatter_of(offsets: Tensor, weight: Tensor) -> Tensor:
    """Give the 2x2 weighted mean of the outer products of `(..., 2)` offsets."""
    flat = offsets.reshape(-1, 2)
    return (flat.T * weight.reshape(-1)) @ flat / (weight.sum() + 1e-12)


def whitened(offsets: Tensor, scatter: Tensor, floor: Tensor) -> Tensor:
    """Give `(..., 2)` offsets in units of a tolerance: the ellipse of a 2x2 `scatter`, widened by a round `floor`."""
    xp = library_of(offsets)
    first = xp.sqrt(scatter[0, 0] + floor**2)
    slant = scatter[0, 1] / first
    second = xp.sqrt(xp.clip(scatter[1, 1] - slant**2, 0, None) + floor**2)
    return offsets @ xp.stack([1 / first, -slant / first / second, 0 * first, 1 / second]).reshape(2, 2)


def squared(offsets: Tensor) -> Tensor:
    """Give the squared length of `(..., 2)` offsets."""
    return offsets[..., 0] ** 2 + offsets[..., 1] ** 2


def resized(values: Tensor, down: Tensor, across: Tensor) -> Tensor:
    """Resample `(rows, columns, n)` values with a matrix for each axis."""
    rows, columns, depth = values.shape
    return across @ (down @ values.reshape(rows, -1)).reshape(-1, columns, depth)
