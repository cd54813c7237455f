"""The colours that mixtures of some lights can have."""

from dataclasses import dataclass

import numpy as np

from rawpipe.compute.arrays import Matrix, Vector
from rawpipe.light.cells import OPPONENTS

SCATTER = 0.03
"""Picks under one light differ by about this much chroma, since no two greys are quite alike."""
SCATTER_PER_SPAN = 0.1
"""Picks under two lights stray from their arc by this share of its length, since surfaces tint the light."""
OVERSHOOT = 0.03
"""The share of its span by which the light may go beyond the whites."""


@dataclass(frozen=True, eq=False)
class Gamut:
    """Coordinates in which the mixtures of two lights are a straight line: along it, and across.

    Lights add, so in chroma their mixtures lie on an arc. Halfway between a lamp and daylight it is two degrees
    more magenta than the chord.
    """

    axes: Matrix
    low: Vector
    high: Vector

    @classmethod
    def of(cls, whites: Vector) -> "Gamut":
        """Fit the gamut to `(n, 2)` chromas."""
        centered = whites - whites.mean(axis=0)
        axes = np.linalg.eigh(centered.T @ centered).eigenvectors.T[::-1]
        turned = whites @ axes.T
        straight = cls(axes, turned.min(axis=0), turned.max(axis=0)).straighten(whites)
        return cls(axes, straight.min(axis=0), straight.max(axis=0))

    @property
    def middle(self) -> Vector:
        """The centre of the whites' range."""
        return (self.low + self.high) / 2

    @property
    def span(self) -> Vector:
        """How far the light varies along and across. Across, that is 0 unless a third light is clearly there."""
        along, across = self.high - self.low
        return np.array([along, max(across - SCATTER - SCATTER_PER_SPAN * along, 0)])

    def straighten(self, chroma: Vector) -> Vector:
        """Turn the chroma of lights into the gamut's coordinates."""
        turned = chroma @ self.axes.T
        return turned - self.bow(turned)

    def chroma(self, light: Vector) -> Vector:
        """Turn the gamut's coordinates into chroma."""
        return np.asarray((light + self.bow(light)) @ self.axes)

    def bow(self, light: Vector) -> Vector:
        """Give the arc's offset from its chord, to second order."""
        along, across = self.axes @ OPPONENTS
        inside = np.clip(light[..., :1], self.low[0], self.high[0])
        return np.asarray((inside - self.low[0]) * (self.high[0] - inside) * [0, across @ along**2 / 2])

    def confine(self, light: Vector) -> Vector:
        """Bring lights softly into the whites' range, so that no more colour is removed than the whites show."""
        inside = np.clip(light, self.low, self.high)
        margin = OVERSHOOT * self.span + 1e-9
        return np.asarray(inside + margin * np.tanh((light - inside) / margin))
