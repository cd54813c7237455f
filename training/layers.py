"""The network's operations in PyTorch, and the optimiser that trains them."""

from typing import Any

import numpy as np
import torch
from scipy.linalg import cho_solve_banded, cholesky_banded
from torch import Tensor, nn
from torch.nn import functional

from rawpipe.compute.arrays import Array


class Layers(nn.ModuleDict):
    """A `Backend` that makes each layer when it is first asked for."""

    def convolve(self, name: str, values: Tensor, width: int, size: int = 3) -> Tensor:
        if size == 1:
            return self._linear(name, values, width, 2.0).relu_()
        if name not in self:
            layer = nn.Sequential(
                nn.Conv2d(values.shape[-1], width, size, padding=1, bias=False), nn.BatchNorm2d(width)
            )
            self[name] = layer.to(memory_format=torch.channels_last)
        return torch.relu_(self[name](values.permute(0, 3, 1, 2))).permute(0, 2, 3, 1)

    def mix(self, name: str, values: Tensor, width: int) -> Tensor:
        return self._linear(name, values, width, 0.1 if width < 16 else 1.0)

    def resize(self, values: Tensor, rows: int, columns: int) -> Tensor:
        planes = values.permute(0, 3, 1, 2)
        if values.shape[1:3] == (2 * rows, 2 * columns):  # The same, but quicker.
            return functional.avg_pool2d(planes, 2).permute(0, 2, 3, 1)
        return functional.interpolate(planes, (rows, columns), mode="bilinear").permute(0, 2, 3, 1)

    def product(self, left: Tensor, right: Tensor) -> Tensor:
        return _Product.apply(left, right)

    def solve(self, diagonal: Tensor, down: Tensor, across: Tensor, known: Tensor) -> Tensor:
        return _Solve.apply(diagonal, down, across, known)

    def exported(self) -> dict[str, Array]:
        """Give each layer as one matrix on its inputs, row by row of their window, with the bias as the last row."""
        matrices = {}
        for name, layer in self.items():
            if isinstance(layer, nn.Sequential):
                gain = layer[1].weight / torch.sqrt(layer[1].running_var + layer[1].eps)
                weight, bias = (
                    layer[0].weight.permute(2, 3, 1, 0).flatten(0, 2) * gain,
                    layer[1].bias - gain * layer[1].running_mean,
                )
            else:
                weight, bias = layer.weight.T, layer.bias
            matrices[name] = torch.vstack([weight, bias]).detach().numpy().astype(np.float16)
        return matrices

    def _linear(self, name: str, values: Tensor, width: int, scale: float) -> Tensor:
        if name not in self:
            self[name] = layer = nn.Linear(values.shape[-1], width)
            layer.weight.data *= scale
            layer.bias.data *= 0
        return (
            _Product.apply(values.flatten(0, 2), self[name].weight.T).unflatten(0, values.shape[:3]) + self[name].bias
        )


class _Product(torch.autograd.Function):
    """A matrix product by NumPy, whose BLAS is several times quicker than PyTorch's for thin matrices."""

    @staticmethod
    def forward(context: Any, left: Tensor, right: Tensor) -> Tensor:
        context.factors = left.detach().numpy(), right.detach().numpy()
        return torch.from_numpy(np.matmul(*context.factors))

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, Tensor]:
        (left, right), gradient = context.factors, gradients[0].contiguous().numpy()
        of_left = torch.from_numpy(gradient @ right.swapaxes(-1, -2)) if context.needs_input_grad[0] else None
        return of_left, torch.from_numpy(left.swapaxes(-1, -2) @ gradient)


class _Solve(torch.autograd.Function):
    """Banded Cholesky, column by column of the grid. The backward pass reuses the factors."""

    @staticmethod
    def forward(context: Any, diagonal: Tensor, down: Tensor, across: Tensor, known: Tensor) -> Tensor:
        count, rows, columns, _ = known.shape
        bands = np.zeros((count, columns, rows, rows + 1))
        bands[..., 0], bands[:, :, :-1, 1], bands[:, :-1, :, rows] = (
            part.detach()[..., 0].transpose(1, 2).numpy() for part in (diagonal * (1 + 1e-6), -down, -across)
        )
        context.factors = cholesky_banded(
            bands.reshape(-1, rows + 1).T, overwrite_ab=True, lower=True, check_finite=False
        )
        context.field = _Solve._solved(context.factors, known)
        return context.field.clone()

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, ...]:
        field, adjoint = context.field, _Solve._solved(context.factors, gradients[0])
        down = adjoint[:, 1:] * field[:, :-1] + adjoint[:, :-1] * field[:, 1:]
        across = adjoint[:, :, 1:] * field[:, :, :-1] + adjoint[:, :, :-1] * field[:, :, 1:]
        return *(part[..., :1] + part[..., 1:] for part in (-adjoint * field, down, across)), adjoint

    @staticmethod
    def _solved(factors: Array, known: Tensor) -> Tensor:
        turned = known.detach().transpose(1, 2).numpy()
        field = cho_solve_banded((factors, True), turned.reshape(-1, 2), check_finite=False)
        return torch.from_numpy(np.ascontiguousarray(field.reshape(turned.shape).swapaxes(1, 2), np.float32))


class Muon(torch.optim.Optimizer):
    """Momentum made orthogonal (Jordan et al. 2024). PyTorch's own takes no convolutions, and is slow on most CPUs."""

    def __init__(self, weights: list[nn.Parameter]) -> None:
        super().__init__(weights, {"lr": 0.0})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for weight in self.param_groups[0]["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight)).lerp_(weight.grad, 0.08)
            update = weight.grad.lerp(momentum, 0.92).flatten(1)
            update = update / (update.norm() + 1e-12)
            for _ in range(5):
                square = update @ update.T
                update = 3.4445 * update + (2.0315 * square @ square - 4.775 * square) @ update
            rate = self.param_groups[0]["lr"]
            weight.mul_(1 - 0.05 * rate).sub_(update.view(weight.shape), alpha=0.2 * rate * max(update.shape) ** 0.5)
