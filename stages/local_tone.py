"""Shadows and highlights."""

from collections.abc import Sequence
from typing import Self

from pydantic import PrivateAttr

from rawpipe.frame import Frame, Space
from rawpipe.stage import Stage, setting
from rawpipe.stages.render import Render


class LocalTone(Stage):
    """Brighten dark areas and darken bright ones, keeping their texture and their colour.

    Dark and bright are meant as the picture will be rendered, with its exposure.
    """

    takes = Space.XYZ_D65
    gives = Space.XYZ_D65
    chain_order = 300
    help_group = "tone and colour"

    auto_exposure: bool = setting(False, "bring every picture to a usual brightness; --exposure counts from there")
    shadows: float = setting(0.0, "open dark areas; 1 lifts the darkest by 2.5 stops", metavar="S", ge=0, le=1)
    hold_highlights: float = setting(0.0, "bring back bright areas, such as a window", metavar="S", ge=0, le=1)
    _render: Render | None = PrivateAttr(None)

    def linked(self, later: Sequence[Stage]) -> Self:
        stage = self.model_copy()
        stage._render = next((each for each in later if isinstance(each, Render)), None)
        return stage

    def run(self, frame: Frame) -> Frame:
        if not (self.auto_exposure or self.shadows or self.hold_highlights):
            return frame
        from rawpipe.finish.local_tone import expose, tone_locally

        frame, render = self._render.with_look(frame) if self._render else frame, self._render or Render()
        if self.auto_exposure:
            expose(frame.pixels, render.mid_grey(frame) * 2**render.exposure)
        if self.shadows or self.hold_highlights:
            tone_locally(frame.pixels, render.mid_grey(frame), self.shadows, self.hold_highlights)
        return frame
