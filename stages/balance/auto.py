"""White balance for mixed light, with no clicks."""

from rawpipe.color.chromaticity import D65
from rawpipe.compute.arrays import Vector
from rawpipe.errors import warn
from rawpipe.frame import Frame
from rawpipe.light.cells import cells_of
from rawpipe.light.finding import find_whites
from rawpipe.light.guided import guided_spread
from rawpipe.light.picking import BLACK
from rawpipe.light.sources import as_shot_white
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
        whites = []
        if cells.trust.any() and cells.level > BLACK:
            positions, chromas = find_whites(cells, cells.chroma_of(as_shot.xyz) if as_shot else None)
            for (x, y), xyz in zip(positions.round().tolist(), cells.xyz_of(chromas), strict=True):
                channels = [*xyz, *frame.basis(self.adaptation) @ xyz]
                if min(channels) > max(channels) / _MOST_SATURATED:
                    whites.append(White.to_neutral(xyz / xyz[1], (x, y), "auto"))
        if not whites and not as_shot:
            warn("the picture shows no light and the file has no usable as-shot white; using daylight")
        return whites or [as_shot or White.to_neutral(D65, None, "daylight")]

    def spread(self, frame: Frame, whites: list[White], gains: Vector) -> Spread:
        return guided_spread(frame, whites, gains)
