"""Chromatic adaptation: scaling three channels so that one white becomes another."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rawpipe.color.chromaticity import D65
from rawpipe.compute.arrays import Matrix, Vector

Adaptation: TypeAlias = Literal["bradford", "von-kries", "cat02", "cat16", "xyz", "camera"]

BASES: dict[str, Matrix] = {
    "bradford": np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]),
    "von-kries": np.array([[0.40024, 0.7076, -0.08081], [-0.2263, 1.16532, 0.0457], [0.0, 0.0, 0.91822]]),
    "cat02": np.array([[0.7328, 0.4296, -0.1624], [-0.7036, 1.6975, 0.0061], [0.003, 0.0136, 0.9834]]),
    "cat16": np.array(
        [[0.401288, 0.650173, -0.051461], [-0.250268, 1.204414, 0.045854], [-0.002079, 0.048952, 0.953127]]
    ),
    "xyz": np.eye(3),
}
"""XYZ to the channels that are scaled, the paper's M_A. That of `camera` comes from the frame."""


SATURATED = 0.02
"""The `evenness` below which a basis would multiply one channel's errors beyond use."""


def evenness(white: Vector, basis: Matrix) -> float:
    """Give a white's weakest channel over its strongest, in a basis where D65 has 1. It is negative beyond reach."""
    channels = (basis @ white) / (basis @ D65)
    return float(channels.min() / np.abs(channels).max())


def adaptation_gains(source: ArrayLike, target: ArrayLike, basis: Matrix) -> Vector:
    """Give the gains that take XYZ `source` to `target` in the channels of `basis`. Both may be stacks."""
    return np.asarray((np.asarray(target, float) @ basis.T) / (np.asarray(source, float) @ basis.T))


def gains_to_matrix(gains: Vector, basis: Matrix) -> Matrix:
    """Give the XYZ to XYZ matrix that scales the channels of `basis` by three gains."""
    return np.asarray(np.linalg.inv(basis) @ np.diag(gains) @ basis)


def adaptation_matrix(source: ArrayLike, target: ArrayLike, basis: Matrix = BASES["bradford"]) -> Matrix:
    """Give the XYZ to XYZ matrix that takes the white `source` to `target`: equation 2 of the paper."""
    return gains_to_matrix(adaptation_gains(source, target, basis), basis)
