"""Lets PyTorch differentiate the solve. Import this, and give `light_field` tensors in place of arrays."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
import torch

from rawpipe.light.solver import System, solve_system

T = TypeVar("T")


def as_tensors(value: T) -> T:
    """Turn every array in some nested dataclasses and tuples into a tensor."""
    converted: Any = value
    if isinstance(value, np.ndarray):
        converted = torch.from_numpy(np.ascontiguousarray(value))
    elif isinstance(value, tuple):
        converted = tuple(map(as_tensors, value))
    elif is_dataclass(value) and not isinstance(value, type):
        converted = replace(value, **{field.name: as_tensors(getattr(value, field.name)) for field in fields(value)})
    return converted  # type: ignore[no-any-return]


class _Solve(torch.autograd.Function):
    """The shipped solver. The equations are symmetric, so its factors also serve the backward pass."""

    @staticmethod
    def forward(context: Any, *inputs: torch.Tensor) -> torch.Tensor:
        diagonal, down, across, known, groups, tied = (value.detach().numpy() for value in inputs)
        system = System(diagonal, down, across, groups)
        field = system.solve(known + system.untied(tied))
        context.solved = system, field, tied - field
        return torch.from_numpy(field.astype(known.dtype))

    @staticmethod
    def backward(context: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor, ...]:
        system, field, left = context.solved
        adjoint = system.solve(gradients[0].numpy())
        down = (adjoint[1:] * field[:-1] + adjoint[:-1] * field[1:]).sum(axis=-1)
        across = (adjoint[:, 1:] * field[:, :-1] + adjoint[:, :-1] * field[:, 1:]).sum(axis=-1)
        # A tie's gradient is (adjoint - its group's mean) . (left - its group's mean), here as one product.
        of_adjoint, of_left = system.means(adjoint), system.means(left)
        per_cell = np.dstack([adjoint, left, (adjoint * left).sum(axis=-1), np.ones(field.shape[:2])])
        per_group = np.column_stack([-of_left, -of_adjoint, np.ones(len(of_left)), (of_adjoint * of_left).sum(axis=-1)])
        kind = gradients[0].numpy().dtype
        groups = per_cell.astype(kind) @ per_group.T.astype(kind)
        parts = -(adjoint * field).sum(axis=-1), down, across, adjoint, groups, system.untied(adjoint)
        return tuple(torch.from_numpy(part.astype(kind, copy=False)) for part in parts)


solve_system.register(torch.Tensor, _Solve.apply)
