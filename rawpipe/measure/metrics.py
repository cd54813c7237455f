"""Differences between colours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rawpipe.charts.chart import ICC_D50, xyz_to_lab
from rawpipe.color.adaptation import adaptation_matrix
from rawpipe.color.chromaticity import D65
from rawpipe.compute.arrays import Vector

#: Bradford adaptation from the white of a balanced frame to that of chart references, and back.
D65_TO_D50 = adaptation_matrix(D65, ICC_D50)
D50_TO_D65 = adaptation_matrix(ICC_D50, D65)


class Summary(NamedTuple):
    """Mean, population standard deviation and maximum of some errors."""

    mean: float
    std: float
    max: float


def summarize(errors: Vector) -> Summary:
    """Sum up errors. With none, every figure is NaN."""
    if not errors.size:
        return Summary(np.nan, np.nan, np.nan)
    return Summary(float(errors.mean()), float(errors.std()), float(errors.max()))


def angular_error(first: ArrayLike, second: ArrayLike) -> Vector:
    """Give the angle in degrees between colours of shape `(..., 3)`: the paper's equation 12.

    >>> float(angular_error([1, 0, 0], [2, 2, 0]))
    45.0
    """
    p, q = np.asarray(first, float), np.asarray(second, float)
    # The arc cosine of the paper loses half its digits near zero; this form is equal to it and does not.
    return np.asarray(np.degrees(np.arctan2(np.linalg.norm(np.cross(p, q), axis=-1), (p * q).sum(axis=-1))))


def ciede2000(first: ArrayLike, second: ArrayLike) -> Vector:
    """Give the CIEDE2000 difference between L*a*b* colours of shape `(..., 3)`."""
    from rawpipe.color.science import colour

    with colour.domain_range_scale("reference"):
        return np.asarray(colour.difference.delta_E_CIE2000(first, second), float)


def balanced_to_lab(xyz: ArrayLike) -> Vector:
    """Convert XYZ under D65, where white has Y = 1, to L*a*b* under D50."""
    return xyz_to_lab(np.asarray(xyz, float) @ D65_TO_D50.T)
