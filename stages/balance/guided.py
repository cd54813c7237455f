"""White balance that follows the scene's light."""

from rawpipe.compute.arrays import Vector
from rawpipe.frame import Frame
from rawpipe.light.guided import guided_spread
from rawpipe.light.spread import Spread
from rawpipe.stages.balance.base import SpatialBalanceFromWhites
from rawpipe.whites import White


class Guided(SpatialBalanceFromWhites):
    """Spread the whites along the scene's own shadows and shapes."""

    def spread(self, frame: Frame, whites: list[White], gains: Vector) -> Spread:
        self.positions(frame, whites)  # Refuses a white that has none.
        return guided_spread(frame, whites, gains)
