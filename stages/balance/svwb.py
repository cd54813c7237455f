"""Spatially varying white balance: Akazawa, Kinoshita and Kiya, arXiv 2109.01350, equations 5 to 11."""

from rawpipe.compute.arrays import Vector
from rawpipe.frame import Frame
from rawpipe.light.spread import Spread, inverse_distance
from rawpipe.stage import setting
from rawpipe.stages.balance.base import SpatialBalanceFromWhites
from rawpipe.whites import White


class SVWB(SpatialBalanceFromWhites):
    """The paper's method: each white's adaptation, blended by inverse distance."""

    power: float = setting(1.0, "svwb weighs each white by 1 / distance ** P", metavar="P", gt=0, le=64)

    def spread(self, frame: Frame, whites: list[White], gains: Vector) -> Spread:
        return inverse_distance(self.positions(frame, whites), gains, self.power)
