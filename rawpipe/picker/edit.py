"""What the page edits. It names no file, so a request cannot reach one."""

from typing import Annotated, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from rawpipe.light.picking import default_radius
from rawpipe.picker.controls import values_of
from rawpipe.recipe import Recipe
from rawpipe.whites import parse_white

Settings: TypeAlias = dict[str, bool | int | float | str | list[str] | None]
"""Values for the plain controls. `controls.with_values` says which the page may send."""


class Message(BaseModel):
    """The base of all that the page sends."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Mark(Message):
    """One white on the picture. It is measured in its square unless `color` states it."""

    x: float
    y: float
    radius: Annotated[int, Field(ge=0)]
    color: str | None = None
    target: str | None = None
    spelling: str | None = None
    """The words of the recipe that it came from, until it is changed."""

    @classmethod
    def parse(cls, text: str, size: tuple[int, int]) -> Self:
        """Read a white as `--white` takes it. One with no place stands in the middle of the picture."""
        spec = parse_white(text)
        source, _, target = text.partition("=")
        x, y = spec.place.position(size) if spec.place else (size[0] // 2, size[1] // 2)
        return cls(
            x=x,
            y=y,
            radius=default_radius(size) if spec.place is None or spec.place.radius is None else spec.place.radius,
            color=source.partition("@")[0].strip() if spec.color or spec.sensor else None,
            target=target.strip() or None,
            spelling=text,
        )

    def spelled(self, *, alone: bool) -> str:
        """Spell it for `--white`. Among others, it needs a place."""
        if self.spelling and (alone or parse_white(self.spelling).place):
            return self.spelling
        place = f"{self.x:.10g},{self.y:.10g}"
        return self._aimed(f"{self.color}@{place}" if self.color else f"{place},{self.radius}")

    def stated(self, color: str) -> str:
        """Spell it with the colour that was measured for it."""
        return self._aimed(f"{color}@{self.x:.10g},{self.y:.10g},{self.radius}")

    def _aimed(self, source: str) -> str:
        return f"{source}={self.target}" if self.target else source


class Stroke(Message):
    """One stroke of the brush, in full-size pixels. It paints the mask black, or white again."""

    points: Annotated[tuple[tuple[float, float], ...], Field(min_length=1)]
    radius: Annotated[float, Field(gt=0)]
    erase: bool = False


class Brush(Message):
    """Strokes on a white mask, or on the one that the server knows by the token `base`."""

    base: str | None = None
    strokes: tuple[Stroke, ...] = ()


class Edit(Message):
    """The settings that the page has controls for. A `wb` of None leaves the method to the number of whites.

    Without `settings` or `brush`, those of the opened recipe stay.
    """

    whites: tuple[Mark, ...] = ()
    wb: str | None = None
    strength: float = 1.0
    exposure: float = 0.0
    settings: Settings | None = None
    brush: Brush | None = None

    @classmethod
    def of(cls, recipe: Recipe, size: tuple[int, int], brush: Brush | None = None) -> Self:
        """Take them from a recipe, for a picture of this size."""
        given = recipe.settings
        whites = tuple(Mark.parse(text, size) for text in given.get("white", ()))
        own = {key: given[key] for key in ("wb", "strength", "exposure") if key in given}
        return cls(whites=whites, settings=values_of(recipe, of_file=False), brush=brush, **own)
