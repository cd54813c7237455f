"""The whites that a balance asks for, and where they are in the picture at hand."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rawpipe.compute.arrays import Matrix
from rawpipe.frame import Frame
from rawpipe.reading.raw import Shot
from rawpipe.whites import Place, WhiteSpec, parse_white, with_place

if TYPE_CHECKING:
    from rawpipe.charts.grid import Grid


class Placing(NamedTuple):
    """From the picture of this `size`, in which positions were given, to the picture at hand."""

    size: tuple[int, int]
    matrix: Matrix

    @classmethod
    def on(cls, shot: Shot | None, orientation: int | None, *, former_crop: bool) -> "Placing | None":
        """Relate a shot to the same sensor in another orientation or crop. None means that nothing moves."""
        if shot is None:
            return None
        source = (former_crop and shot.former_geometry) or shot.geometry
        source = replace(source, orientation=orientation or source.orientation)
        if source == shot.geometry:
            return None
        return cls(source.size, np.asarray(np.linalg.solve(shot.geometry.to_sensor(), source.to_sensor()), float))

    def moved(self, place: Place, size: tuple[int, int]) -> Place:
        """Move a place into the picture at hand, of this size. One that its crop cuts off goes to the edge."""
        given = np.array(place.position(self.size))
        point = (self.matrix @ [*given, 1])[:2]
        if ((given >= -0.5) & (given < np.array(self.size) - 0.5)).all():
            point = np.clip(point, 0, np.array(size) - 1)
        return Place(round(float(point[0]), 6), round(float(point[1]), 6), place.radius)

    def respelled(self, text: str, size: tuple[int, int]) -> str:
        """Spell a white with its place moved."""
        spec = parse_white(text)
        return text if spec.place is None else with_place(text, self.moved(spec.place, size))


class Asked(NamedTuple):
    """One white: as the user spelled it, and as it lies in the picture at hand."""

    text: str
    spec: WhiteSpec


@dataclass(frozen=True)
class WhiteRequest:
    """What a balance's settings say about its whites. The stages ahead of it need that too."""

    texts: tuple[str, ...] = ()
    orientation: int | None = None
    """That of the picture in which they were placed, if they are to follow the sensor."""
    from_chart: bool = False
    one_lightness: bool = False

    def placing(self, frame: Frame) -> Placing | None:
        """Say how positions move to this frame."""
        return Placing.on(frame.shot, self.orientation, former_crop="positions" in frame.legacy)

    def given(self, frame: Frame) -> tuple[Asked, ...]:
        """Place the whites that were spelled out. This needs no pixels."""
        placing, asked = self.placing(frame), []
        for text in self.texts:
            spec = parse_white(text)
            if placing and spec.place:
                spec = replace(spec, place=placing.moved(spec.place, frame.size))
            asked.append(Asked(text, spec))
        return tuple(asked)

    def resolve(self, frame: Frame) -> "Resolved":
        """Place all the whites, those of charts too, unless an earlier stage has."""
        resolved = frame.carried(Resolved)
        if resolved and resolved.request == self:
            return resolved
        patches = chart_picks(frame, one_lightness=self.one_lightness) if self.from_chart else ()
        return Resolved(self, (*self.given(frame), *(Asked(text, parse_white(text)) for text in patches)))


class Resolved(NamedTuple):
    """The answer to a request, which travels on the frame."""

    request: WhiteRequest
    whites: tuple[Asked, ...]


class Charts(NamedTuple):
    """The charts that were found or placed, in full-size pixels. A frame that carries them is not searched again."""

    grids: "tuple[Grid, ...]"


def chart_picks(frame: Frame, *, one_lightness: bool = False) -> list[str]:
    """Spell the neutral patches of the charts that the frame carries, or else of all in the picture, as picks."""
    from rawpipe.charts.whites import chart_whites, neutral_patches

    if charts := frame.carried(Charts):
        placed = [grid.on(frame) for grid in charts.grids]
        patches = neutral_patches(frame.pixels, placed, frame.clipping, any_lightness=not one_lightness)
    else:
        patches = chart_whites(frame.pixels, frame.clipping, any_lightness=not one_lightness)
    return ["{:.1f},{:.1f},{}".format(*frame.to_full([p.x, p.y]), int(p.radius * frame.scale.min())) for p in patches]
