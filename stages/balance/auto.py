"""White balance for mixed light, with no clicks."""

from rawpipe.arrays import Vector
from rawpipe.frame import Frame
from rawpipe.light.cells import cells_of
from rawpipe.light.finding import find_whites
from rawpipe.light.guided import guided_spread
from rawpipe.light.picking import BLACK
from rawpipe.light.sources import as_shot_white, camera_white
from rawpipe.light.spread import Spread
from rawpipe.stages.balance.base import SpatialBalance
from rawpipe.whites import White

_MOST_SATURATED = 50
"""No light has one channel this many times another."""


class Auto(SpatialBalance):
    """Find the lights in the picture, and spread them as guided does."""

    uses_whites = False

    def whites(self, frame: Frame) -> list[White]:
        cells, as_shot = cells_of(frame), as_shot_white(frame)
        if not (cells.trust.any() and cells.level > BLACK):
            return [camera_white(frame)]
        positions, chromas = find_whites(cells, cells.chroma_of(as_shot.xyz) if as_shot else None)
        whites = []
        for (x, y), xyz in zip(positions.round().tolist(), cells.xyz_of(chromas), strict=True):
            channels = [*xyz, *frame.basis(self.adaptation) @ xyz]
            if min(channels) > max(channels) / _MOST_SATURATED:
                whites.append(White.to_neutral(xyz / xyz[1], (x, y), "auto"))
        return whites or [camera_white(frame)]

    def spread(self, frame: Frame, whites: list[White], gains: Vector) -> Spread:
        return guided_spread(frame, whites, gains)
