"""The photograph that is being worked on, and what an edit makes of it."""

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rawpipe.chain import Chain
from rawpipe.frame import Frame, Space
from rawpipe.picker.edit import Edit, Mark
from rawpipe.picker.readings import Meter, Reading
from rawpipe.recipe import Recipe
from rawpipe.settings import registry
from rawpipe.stage import Stage
from rawpipe.stages.balance.base import BalanceFromWhites

PREVIEW_PIXELS = 2_100_000


@dataclass(frozen=True)
class Plan:
    """An edit, worked out."""

    readings: list[Reading]
    recipe: Recipe
    """What is saved and exported: the opened recipe with the edit laid over it, and only the usable whites."""
    preview: Recipe
    """The same, with each picked white stated as it measures at full size."""


class Photo:
    """A raw, demosaiced once. Every later stage runs again for each edit."""

    def __init__(self, raw: Path, recipe: Recipe) -> None:
        self.raw = raw
        self.opened = recipe
        self.full = recipe.replace(wb="camera").parts().decoding.run(raw)
        self.small = self.full.reduced(int(math.sqrt(PREVIEW_PIXELS * max(self.full.size) / min(self.full.size))))
        assert self.full.shot
        self.shot = self.full.shot
        self._meter = Meter(self.full, recipe)
        self._plans = functools.lru_cache(maxsize=8)(self._plan)
        self._planning = threading.Lock()

    def plan(self, edit: Edit) -> Plan:
        """Measure the whites and make the recipes. A method that is left without whites gives way to as shot."""
        with self._planning:  # The page asks for an edit's readings and pictures at once; the later ones wait.
            return self._plans(edit)

    def _plan(self, edit: Edit) -> Plan:
        readings = self._meter.read(edit.whites)
        usable = [(mark, reading) for mark, reading in zip(edit.whites, readings, strict=True) if not reading.problem]
        whites = [mark.spelled(alone=len(usable) == 1) for mark, _ in usable]
        recipe = self.opened.replace(white=whites or None, wb=None, exposure=edit.exposure or None)
        has_whites = recipe.method != "camera"
        if edit.wb and (has_whites or not issubclass(registry.balance_class(edit.wb), BalanceFromWhites)):
            recipe = recipe.replace(wb=edit.wb)
        has_strength = "strength" in registry.balance_class(recipe.method).model_fields
        recipe = recipe.replace(strength=edit.strength if has_strength and edit.strength != 1 else None)
        return Plan(readings, recipe, recipe.replace(white=[each.stated for _, each in usable] or None, size=None))

    def preview(self, edit: Edit) -> Frame:
        """Develop the reduced frame to output RGB."""
        return _after_demosaic(self.plan(edit).preview).run(self.small)

    def developed(self, edit: Edit, on_stage: Callable[[Stage], object]) -> Frame:
        """Develop the whole frame to output RGB."""
        return _after_demosaic(self.plan(edit).recipe.replace(size=None)).run(self.full, on_stage=on_stage)

    def auto_whites(self) -> list[Mark]:
        """Give the whites that `auto` finds, as stated whites at whole pixels."""
        recipe = self.opened.replace(wb="auto", white=None, strength=None)
        found = recipe.parts().balancing.run(self.small).whites
        texts = [
            "xyY:{:.5f},{:.5f},{:.3g}".format(*white.xy, white.xyz[1])
            + ("@{:.0f},{:.0f}".format(*white.position) if white.position else "")
            for white in found
        ]
        return [Mark.parse(text, self.full.size) for text in texts]


def _after_demosaic(recipe: Recipe) -> Chain:
    return recipe.chain().split(lambda stage: stage.gives == Space.XYZ_AS_LIT)[1]
