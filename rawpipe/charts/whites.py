"""The neutral patches of charts, as whites to balance on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rawpipe.charts.chart import Mask
from rawpipe.charts.detect import find_charts
from rawpipe.charts.grid import Grid
from rawpipe.charts.locate import NO_CHART
from rawpipe.errors import RawpipeError


class NeutralPatch(NamedTuple):
    """The square within `radius` pixels of `x`, `y` lies in the neutral patch `name` of chart number `chart`."""

    x: float
    y: float
    radius: int
    chart: int
    name: str


def chart_whites(image: NDArray[Any], clipped: NDArray[Any] | None = None) -> list[NeutralPatch]:
    """Give the usable neutral patches of every chart in a linear RGB or XYZ picture.

    `clipped` is non-zero at clipped pixels. Raises `RawpipeError` if there is no chart or no usable patch.
    """
    grids = find_charts(image)
    if not grids:
        raise RawpipeError(f"{NO_CHART}; pick whites with --white instead")
    patches = [
        NeutralPatch(float(x), float(y), int(grid.radii[index]), number, grid.chart.names[index])
        for number, grid in enumerate(grids)
        for index in np.flatnonzero(usable_neutrals(image, grid, clipped))
        for x, y in [grid.centers[index].round(1)]
    ]
    if not patches:
        raise RawpipeError(
            "the chart's neutral patches are all clipped or hidden; expose less, or pick whites with --white"
        )
    return patches


def usable_neutrals(image: NDArray[Any], grid: Grid, clipped: NDArray[Any] | None = None) -> Mask:
    """Choose the patches to balance on: the light greys, or failing those any neutral that is not clipped or hidden.

    The white patch is yellower than the greys, and dark greys take on the colour of flare.
    """
    chart = grid.chart
    usable = chart.neutral & ~blemished(image, grid) & (grid.sample(image) > 0).all(axis=1)
    usable &= ~grid.clipped(clipped)
    best = usable & (chart.chroma < 1.5) & (chart.lab[:, 0] > 48) & (chart.lab[:, 0] < 92)
    return np.asarray(best if best.any() else usable)


def blemished(image: NDArray[Any], grid: Grid) -> Mask:
    """Find the patches that a finger, a glint or a shadow's edge crosses: they vary far more than noise explains."""
    levels = [pixels.sum(axis=1, dtype=np.float64) for pixels in grid.pixels(image)]
    means = np.array([max(level.mean(), 1e-12) for level in levels])
    spreads = np.array([level.std() for level in levels])
    noise = np.median(spreads / np.sqrt(means)) * np.sqrt(np.maximum(means, np.median(means)))
    return np.asarray((spreads > 0.1 * means) & (spreads > 4 * noise))
