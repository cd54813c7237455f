"""Giving one frame's balance to others, and taking that back."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from rawpipe.errors import RawpipeError, UsageError, describe
from rawpipe.picker.controls import controls
from rawpipe.picker.shoot.keeping import Keeper
from rawpipe.recipe import Recipe
from rawpipe.settings import registry
from rawpipe.settings.declared import declared
from rawpipe.whites import White

Way: TypeAlias = Literal["position", "lights"]

_OF_THE_VIEW = ("mask", "white_orientation", "crop", "rotate")
"""These fit another frame only if the camera has not moved."""
_UNDO_STEPS = 20


class Synced(NamedTuple):
    """How many frames were changed, and a line for each that was left out."""

    changed: int
    problems: list[str]


class _Former(NamedTuple):
    edit: Recipe | None
    replaced_by: str


class Sync:
    """Writes the edits of the frames that are synced. None of them is decoded."""

    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self._history: list[dict[Path, _Former]] = []

    @property
    def can_undo(self) -> bool:
        """Whether there is a sync to take back."""
        return bool(self._history)

    def apply(
        self, source: Recipe, whites: Sequence[White], targets: Sequence[Path], way: Way, *, adjustments: bool
    ) -> Synced:
        """Give the targets the `whites` that the source's recipe found and, if asked, its other adjustments."""
        if way == "position":
            stated = source.with_whites(whites)
        else:  # One view may not show all the lights that are known.
            stated = source if source.settings.get("known_light") else source.with_lights(whites)
        given = {key: stated.settings.get(key) for key in _keys(way, adjustments=adjustments)}
        former, problems = {}, []
        with self._keeper.lock:
            for raw in targets:
                try:
                    edit, recipe = self._keeper.edit(raw), self._keeper.recipe(raw)
                    if _has_own_light(recipe):
                        problems.append(f"{raw.name} keeps the balance that its flash frame gives")
                        recipe = recipe.replace(**{key: given[key] for key in given.keys() - _of_the_balance()})
                    elif way == "position":  # The whites are in today's crop, whatever the frame's own were in.
                        recipe = Recipe(white=()).over(recipe).replace(**given)
                    else:
                        recipe = recipe.replace(**given)
                    if recipe != self._keeper.recipe(raw):
                        former[raw] = _Former(edit, self._keeper.keep(raw, recipe))
                except RawpipeError as error:
                    problems.append(describe(error))
            if former:
                self._history = [*self._history, former][-_UNDO_STEPS:]
        return Synced(len(former), problems)

    def undo(self) -> Synced:
        """Give the frames of the last sync their edits back. Those that were edited since stay as they are."""
        changed, problems = 0, []
        with self._keeper.lock:
            if not self._history:
                raise UsageError("there is no sync to undo")
            for raw, (edit, replaced_by) in self._history.pop().items():
                try:
                    if self._keeper.version(raw) != replaced_by:
                        raise RawpipeError(f"{raw.name} was edited since, and stays as it is")
                    self._keeper.write(raw, edit)
                    changed += 1
                except RawpipeError as error:
                    problems.append(describe(error))
        return Synced(changed, problems)


def _of_the_balance() -> set[str]:
    return {"wb", *(key for method in registry.balance_methods().values() for key in declared(method))}


def _keys(way: Way, *, adjustments: bool) -> set[str]:
    plain = {key for key, control in controls().items() if not control.of_file}
    keys = {"wb", "white", "white_orientation", "strength", "reference", "mask", *(plain & _of_the_balance())}
    if adjustments:
        keys |= {"exposure", *plain}
    return keys if way == "position" else keys - {*_OF_THE_VIEW}


def _has_own_light(recipe: Recipe) -> bool:
    """A flash frame tells the light of its own view better than another view's whites do."""
    return bool(getattr(registry.balance_class(recipe.method), "needs", ()))
