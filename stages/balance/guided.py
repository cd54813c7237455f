"""White balance that follows the scene's light."""

from rawpipe.arrays import Vector
from rawpipe.frame import Frame
from rawpipe.light.spread import Spread, inverse_distance
from rawpipe.stages.balance.base import SpatialBalanceFromWhites
from rawpipe.whites import White


class Guided(SpatialBalanceFromWhites):
    """Each white rules the part of the scene that it lights."""

    def spread(self, frame: Frame, whites: list[White], gains: Vector) -> Spread:
        return inverse_distance(self.positions(frame, whites), gains, 4)
