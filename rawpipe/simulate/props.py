"""Things to photograph, and where a chart or a grey card ends up in the picture."""

from dataclasses import dataclass

import numpy as np

from rawpipe.charts.chart import Chart
from rawpipe.charts.grid import Grid, fit_homography
from rawpipe.compute.arrays import Array
from rawpipe.simulate.scene import View
from rawpipe.simulate.shapes import Point, Slab, column
from rawpipe.simulate.spectra import chart_surfaces, grey

_FRAME = 0.02  # The reflectance of the board around the patches.
_MARGIN = 0.2  # In patch spacings, as is the next.
_PATCH = 0.42
_THICKNESS = 0.002


@dataclass(frozen=True, eq=False)
class Board:
    """A colour chart, standing with the middle of its lower edge at `foot`."""

    chart: Chart
    foot: Point
    spacing: float
    lean: float = 0.0

    @property
    def _reach(self) -> Array:
        return np.array([self.chart.columns / 2 + _MARGIN, self.chart.rows / 2 + _MARGIN])

    def shape(self) -> Slab:
        """Give the chart as a thing in a scene."""
        (width, height), (columns, rows) = (self._reach * self.spacing).tolist(), (self.chart.columns, self.chart.rows)

        def pattern(own: Array) -> Array:
            x, y = own[0] * self._reach[0] + (columns - 1) / 2, (rows - 1) / 2 - own[1] * self._reach[1]
            across, down = np.clip(np.rint(x), 0, columns - 1), np.clip(np.rint(y), 0, rows - 1)
            inside = np.maximum(np.abs(x - across), np.abs(y - down)) < _PATCH
            return np.where(inside, down * columns + across, columns * rows).astype(int)

        surfaces = np.vstack([chart_surfaces(self.chart), grey(_FRAME)])
        center = _standing(self.foot, height, self.lean)
        return Slab(center, (width, height, _THICKNESS), surfaces, self.lean, pattern=pattern)

    def grid(self, view: View) -> Grid:
        """Give the true place of each patch in the picture."""
        cells = self.chart.cells
        own = np.column_stack([(cells - cells.mean(axis=0)) / self._reach * [1, -1], np.ones(len(cells))])
        return Grid.from_homography(self.chart, fit_homography(cells, view.project(self.shape().to_scene(own.T))))


def grey_card(foot: Point, width: float, lean: float, turn: float = 0.0, reflectance: float = 0.36) -> Slab:
    """Stand a neutral card, with a dark rim, on its lower edge."""
    half = (width / 2, width * 0.36, _THICKNESS)

    def rim(own: Array) -> Array:
        return np.asarray(((1 - np.abs(own[:2])) * column(half)[:2]).min(axis=0) < width / 25, int)

    surfaces = np.array([grey(reflectance), grey(_FRAME)])
    return Slab(_standing(foot, half[1], lean), half, surfaces, lean, turn, pattern=rim)


def white_on(card: Slab, view: View, x: float = 0.0, y: float = 0.0) -> str:
    """Spell a white on the front of a card or wall, at its own coordinates from -1 to 1."""
    across, down = view.project(card.to_scene(column((x, y, 1))))[0]
    return f"{across:.0f},{down:.0f},{max(2, view.size[0] // 100)}"


def _standing(foot: Point, half_height: float, lean: float) -> Point:
    angle = float(np.radians(lean))
    return foot[0], foot[1] + half_height * float(np.cos(angle)), foot[2] - half_height * float(np.sin(angle))
