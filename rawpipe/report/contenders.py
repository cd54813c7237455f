"""Which balances a comparison runs, and on which whites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rawpipe.errors import RawpipeError, warn
from rawpipe.frame import Frame
from rawpipe.light.sources import FALLBACK_ESTIMATOR
from rawpipe.recipe import Recipe
from rawpipe.settings import registry
from rawpipe.settings.declared import used_by
from rawpipe.stages.balance.base import BalanceFromWhites

MAX_SINGLES = 12

_TITLES = {
    "none": "No balance",
    "camera": "As shot",
    "single": "Classic",
    "multicolor": "Multi-colour",
    "svwb": "SVWB",
    "guided": "Guided",
    "auto": "Auto",
    "flash": "Flash",
}


@dataclass(frozen=True, eq=False)
class Contender:
    """A method with its settings, and the numbers, from 0, of the given whites that it is fitted to."""

    name: str
    title: str
    recipe: Recipe
    fitted: tuple[int, ...] = ()

    def without(self, numbers: set[int]) -> "Contender | None":
        """Give the same method with some whites withheld, or None if that leaves it nothing to go by."""
        if numbers.isdisjoint(self.fitted):
            return self
        whites = zip(self.fitted, self.recipe.settings["white"], strict=True)
        kept = {number: text for number, text in whites if number not in numbers}
        if not kept:
            return None
        return Contender(self.name, self.title, self.recipe.replace(white=list(kept.values())), tuple(kept))

    def run(self, camera_rgb: Frame) -> Frame:
        """Balance a copy of a demosaiced frame, as `develop` would."""
        balanced = self.recipe.parts().balancing.run(camera_rgb)
        if balanced.pixels.shape != camera_rgb.pixels.shape:
            raise RawpipeError("it changed the size of the picture")
        if not np.isfinite(balanced.pixels).all():
            raise RawpipeError("it gave pixels that are not numbers")
        return balanced


def chosen_methods(recipe: Recipe, names: Sequence[str] | None) -> list[str]:
    """Order the named methods, or else all that can run but `none`. As shot and the recipe's own always join."""
    able = {
        name
        for name, stage in registry.balance_methods().items()
        if all(map(recipe.settings.get, getattr(stage, "needs", ())))
    }
    methods = able - {"none"} if names is None else set(map(registry.balance_name, names))
    methods |= {"camera", recipe.settings.get("wb", "camera")}
    return [name for name in _TITLES if name in methods] + sorted(methods - set(_TITLES))


def title_of(method: str) -> str:
    """Give a method's name for readers."""
    return _TITLES.get(method, method)


def contenders(recipe: Recipe, method: str) -> list[Contender]:
    """Give a method the recipe's whites, or estimates if there are none. Classic balance also gets each in turn."""
    stage, title, own = registry.balance_class(method), title_of(method), recipe.replace(wb=method)
    whites = tuple(recipe.settings.get("white", ()))
    if "white" not in used_by(stage):
        return [Contender(method, title, own.replace(white=None, estimate=None, grid=None))]
    if method == "single" and len(whites) > 1:
        return [*_singles(own, whites), Contender(method, f"{title}, mean white", own, tuple(range(len(whites))))]
    if whites or not issubclass(stage, BalanceFromWhites):
        return [Contender(method, title, own, tuple(range(len(whites))))]
    if method == "multicolor" and recipe.settings.get("wb") != method:
        return []  # It needs several known colours.
    estimator = recipe.settings.get("estimate", FALLBACK_ESTIMATOR)
    return [Contender(method, f"{title}, estimated", own.replace(estimate=estimator))]


def _singles(recipe: Recipe, whites: tuple[str, ...]) -> list[Contender]:
    if len(whites) > MAX_SINGLES:
        warn(f"classic balance is shown for {MAX_SINGLES} of the {len(whites)} whites, spread over the list")
    numbers = np.linspace(0, len(whites) - 1, min(len(whites), MAX_SINGLES)).round().astype(int).tolist()
    alone = recipe.replace(estimate=None, grid=None)
    return [
        Contender(f"single-{n + 1}", f"Classic, white {n + 1}", alone.replace(white=whites[n]), (n,)) for n in numbers
    ]
