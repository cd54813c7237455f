"""What a comparison found, and how its entries rank."""

from dataclasses import dataclass, field
from pathlib import Path

from rawpipe.compute.arrays import Array, Vector
from rawpipe.reading.raw import Shot
from rawpipe.recipe import Recipe
from rawpipe.report.camera_jpeg import CameraJpeg, Cast
from rawpipe.report.yardsticks import Score, Yardstick
from rawpipe.whites import White

CAMERA_JPEG = "camera-jpeg"
_TIE = 0.1  # Degrees.


@dataclass(frozen=True, eq=False)
class Entry:
    """One picture of the comparison, or the reason that there is none."""

    name: str
    title: str
    recipe: Recipe | None = None
    picture: Array | None = None
    """8-bit sRGB, as is `light`."""
    light: Array | None = None
    """The light that was removed, if it varies over the picture."""
    whites: tuple[White, ...] = ()
    scores: dict[str, Score] = field(default_factory=dict)
    """By the kind of yardstick. One that cannot judge this entry fairly is absent."""
    cast: Cast | None = None
    """Its difference in balance from the camera's JPEG."""
    warnings: tuple[str, ...] = ()
    failure: str | None = None


@dataclass(frozen=True, eq=False)
class Results:
    """Several balances of one raw, with their scores."""

    shot: Shot
    entries: tuple[Entry, ...]
    whites: tuple[White, ...]
    regions: Vector
    """The square that each white covers, `(n, 4, 2)`."""
    as_shot: White
    yardsticks: tuple[Yardstick, ...]
    jpeg: CameraJpeg | None
    featured: str | None
    """The method that was asked for by name."""
    inputs: tuple[Path, ...]
    warnings: tuple[str, ...]

    @property
    def judge(self) -> Yardstick | None:
        """The yardstick that ranks. A lone white cannot, since leaving it out scores no method that needs it."""
        given_whites = [entry for entry in self.entries if entry.recipe and "white" in entry.recipe.settings]
        for yardstick in self.yardsticks:
            if not given_whites or any(yardstick.kind in entry.scores for entry in given_whites):
                return yardstick
        return None

    @property
    def ranking(self) -> list[Entry]:
        """The entries that the judge scored, with the lowest mean error first."""
        kind = self.judge.kind if self.judge else ""
        scored = [entry for entry in self.entries if kind in entry.scores]
        return sorted(scored, key=lambda entry: round(entry.scores[kind].summary.mean, 2))

    @property
    def leaders(self) -> list[Entry]:
        """The first of the ranking, and those too close to it to call."""
        means = {entry: entry.scores[self.judge.kind].summary.mean for entry in self.ranking} if self.judge else {}
        return [entry for entry, mean in means.items() if mean < min(means.values()) + _TIE]
