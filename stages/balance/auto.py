"""White balance for mixed light, with no clicks."""

from rawpipe.arrays import Vector
from rawpipe.frame import Frame
from rawpipe.light.sources import camera_white, estimated_whites, mean_white
from rawpipe.light.spread import Spread, inverse_distance
from rawpipe.stages.balance.base import SpatialBalance
from rawpipe.whites import White


class Auto(SpatialBalance):
    """Find the lights in the picture, starting from the as-shot white."""

    def whites(self, frame: Frame) -> list[White]:
        start = camera_white(frame)
        local = estimated_whites(frame, "grey-edge", (2, 2))
        return [White.to_neutral(mean_white([start, w]).xyz, w.position, "auto") for w in local] or [start]

    def spread(self, frame: Frame, whites: list[White], gains: Vector) -> Spread:
        return inverse_distance(self.positions(frame, whites), gains, 2)
