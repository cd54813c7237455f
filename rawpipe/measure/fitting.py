"""Least squares in units of CIEDE2000."""

from collections.abc import Callable, Sequence

import numpy as np

from rawpipe.charts.chart import Mask, xyz_to_lab
from rawpipe.compute.arrays import Array, Vector
from rawpipe.measure.metrics import ciede2000

_STEP = 1e-6


class Target:
    """Reference colours, with the quadratic form that CIEDE2000 takes near each."""

    def __init__(self, lab: Vector) -> None:
        self.lab = lab
        probes = 0.05 * (np.eye(3)[:, None] + np.eye(3))
        near = lab[:, None, None]
        squares = (ciede2000(near - probes / 2, near + probes / 2) / 0.05) ** 2
        diagonal = np.einsum("nii->ni", squares) / 4
        self._roots = np.linalg.cholesky((squares - diagonal[:, :, None] - diagonal[:, None]) / 2)

    def errors(self, xyz: Vector) -> Vector:
        """Give the CIEDE2000 of each XYZ under D50 from its reference."""
        return ciede2000(xyz_to_lab(xyz), self.lab)

    def fit(
        self,
        model: Callable[[Vector], Vector],
        start: Vector,
        use: Mask,
        prices: Sequence[tuple[slice, float]],
    ) -> Vector:
        """Find the parameters for which `model` gives the least total error on the patches in `use`.

        `model` maps a stack of parameter vectors `(k, p)` to XYZ `(k, n, 3)`. `prices` charge for the length of
        a group of parameters, which keeps the group at zero unless it removes more error than it costs. Sums of lengths
        rather than of squares also keep one bad patch from bending the fit.
        """
        from scipy.optimize import least_squares

        def residuals(stack: Vector) -> Vector:
            differences = np.einsum("kni,nij->knj", xyz_to_lab(model(stack)) - self.lab, self._roots)[:, use]
            parts = [_root_length(differences, 0.7).reshape(len(stack), -1)]
            parts += [_root_length(price * stack[:, group], 0.3) for group, price in prices]
            return np.concatenate(parts, axis=1)

        def jacobian(parameters: Vector) -> Array:
            values = residuals(parameters + _STEP * np.eye(len(start) + 1, len(start), -1))
            return np.asarray((values[1:] - values[0]).T / _STEP)

        result = least_squares(lambda p: residuals(p[None])[0], start, jacobian, x_scale="jac", ftol=1e-5, max_nfev=60)
        return np.asarray(result.x)


def _root_length(vectors: Vector, knee: float) -> Vector:
    """Scale vectors so that the sum of their squares grows as their length, once that is beyond `knee`."""
    return np.asarray(vectors / ((vectors**2).sum(axis=-1, keepdims=True) + knee**2) ** 0.25)
