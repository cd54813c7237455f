"""Measuring the whites at full size, so that a small card reads the same in a preview as in `develop`."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rawpipe.compute.arrays import Vector
from rawpipe.errors import RawpipeError
from rawpipe.frame import Frame
from rawpipe.light.picking import locate, pick
from rawpipe.picker.edit import Mark
from rawpipe.recipe import Recipe
from rawpipe.stages.balance.base import Balance
from rawpipe.stages.camera_to_xyz import CameraToXYZ
from rawpipe.whites import Place, White, parse_white

_SATURATED = "is too saturated to be a light; pick a neutral"


@dataclass(frozen=True)
class Reading:
    """A white's colour and a spelling that gives it on a frame of any size, or else why it cannot be used."""

    white: White | None = None
    stated: str = ""
    problem: str | None = None
    """The rest of a sentence that starts with the white's name."""


class Meter:
    """Reads marks on a full-size frame of camera RGB. A square that has not moved is not measured again."""

    def __init__(self, camera: Frame, recipe: Recipe) -> None:
        self._camera = camera
        self._pick = functools.lru_cache(maxsize=1024)(functools.partial(pick, camera))
        self._to_xyz = recipe.stage(CameraToXYZ)
        self._balance = recipe.stage(Balance)

    def read(self, marks: Sequence[Mark]) -> list[Reading]:
        """Read each mark. Those with a problem do not affect the others."""
        readings: dict[int, Reading] = {}
        sources: dict[int, Vector | str] = {}
        for index, mark in enumerate(marks):
            parse_white(mark.spelled(alone=False))
            place = Place(mark.x, mark.y, mark.radius)
            try:
                locate(self._camera, place)
                sources[index] = mark.color or self._pick(place)
            except RawpipeError as error:
                readings[index] = Reading(problem=str(error))

        while sources:  # The matrix depends on the whites, so it is chosen again whenever one is refused.
            swatches = self._through_matrix(list(sources.values()))
            for index, xyz in zip(sources, swatches.pixels[0].astype(float), strict=True):
                readings[index] = _reading(marks[index], xyz, swatches, self._balance)
            usable = {index: source for index, source in sources.items() if not readings[index].problem}
            sources = usable if len(usable) < len(sources) else {}
        return [readings[index] for index in range(len(marks))]

    def _through_matrix(self, sources: list[Vector | str]) -> Frame:
        """Run the real stage on one pixel for each white, so that it chooses the matrix as for the whole frame."""
        pixels = np.array([[np.zeros(3) if isinstance(source, str) else source for source in sources]], np.float32)
        whites = [source if isinstance(source, str) else f"{x},0,0" for x, source in enumerate(sources)]
        stage = self._to_xyz.linked([Balance(white=tuple(whites))])
        return stage(Frame(pixels, self._camera.space, shot=self._camera.shot))


def _reading(mark: Mark, measured: Vector, swatches: Frame, balance: Balance) -> Reading:
    stated = parse_white(mark.color).color if mark.color else None
    white = White.to_neutral(stated.xyz() if stated else measured, None, "stated" if stated else "picked")
    try:
        balance.gains(swatches, [white])
        text = mark.spelled(alone=False) if stated else mark.stated(white.spelled())
        parse_white(text)
    except RawpipeError:
        return Reading(problem=_SATURATED)
    return Reading(white, text)
