"""The neutral patches of charts, as whites to balance on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rawpipe.charts.chart import SECOND_GREY, Chart, Mask
from rawpipe.charts.detect import find_charts
from rawpipe.charts.grid import Grid
from rawpipe.errors import RawpipeError

_SAME_LIGHTNESS = 1.5
_SPREAD = 4  # patches of one lightness from which a chart counts as covered by them
_MIXED = 0.15  # in log ratio of two channels; under one light, real charts' lighter neutrals agree within 0.1
_WHITE_PENALTY = 20  # in L*: it ranks white after middle grey and before dark grey


class NeutralPatch(NamedTuple):
    """The square within `radius` pixels of `x`, `y` lies in the neutral patch `name` of chart number `chart`."""

    x: float
    y: float
    radius: int
    chart: int
    name: str


def chart_whites(
    image: NDArray[Any], clipped: NDArray[Any] | None = None, *, any_lightness: bool = False
) -> list[NeutralPatch]:
    """Find every chart in a linear RGB or XYZ picture, and give the `neutral_patches`.

    `clipped` is a `Frame.clipping` or a boolean mask. Raises `RawpipeError` if there is no chart or no usable patch.
    """
    grids = find_charts(image)
    if not grids:
        raise RawpipeError("no colour chart found; it must be wholly in view, or else pick whites with --white")
    return neutral_patches(image, grids, clipped, any_lightness=any_lightness)


def neutral_patches(
    image: NDArray[Any], grids: Sequence[Grid], clipped: NDArray[Any] | None = None, *, any_lightness: bool = False
) -> list[NeutralPatch]:
    """Choose the patches to balance on, leaving out those that are clipped or hidden.

    They are of one lightness if the charts allow it, so that any difference between them is in the light.
    A ColorChecker 24 gives its second grey, and a Digital SG the greys round its edge. With `any_lightness`, a
    chart that would give too few to follow a change in the light's colour gives all its neutrals.
    """
    clear = [_clear_neutrals(image, grid, clipped) for grid in grids]
    usable = [_untinted(grid.chart, mask) for grid, mask in zip(grids, clear, strict=True)]
    charts = [(grid.chart, mask) for grid, mask in zip(grids, usable, strict=True) if mask.any()]
    if not charts:
        raise RawpipeError(
            "the chart has no neutral patch that is unclipped and in view; expose less, or pick a --white"
        )
    common = _best_lightness(charts)
    patches = []
    for number, (grid, mask) in enumerate(zip(grids, usable, strict=True)):
        chosen = _at(common, grid.chart, mask)
        if mask.any() and not chosen.any():
            chosen = _at(_best_lightness([(grid.chart, mask)]), grid.chart, mask)
        if any_lightness and 0 < chosen.sum() < _SPREAD and _in_mixed_light(image, grid, clear[number], chosen):
            chosen = clear[number]
        for index in np.flatnonzero(chosen):
            x, y = grid.centers[index].round(1).tolist()
            patches.append(NeutralPatch(x, y, int(grid.radii[index]), number, grid.chart.names[index]))
    return patches


def _clear_neutrals(image: NDArray[Any], grid: Grid, clipped: NDArray[Any] | None) -> Mask:
    lit = (grid.sample(image) > 0).all(axis=1)
    return np.asarray(grid.chart.neutral & lit & ~blemished(image, grid) & ~grid.clipped(clipped))


def _untinted(chart: Chart, neutrals: Mask) -> Mask:
    untinted = neutrals & (chart.chroma < 2)
    return untinted if untinted.any() else neutrals


def _in_mixed_light(image: NDArray[Any], grid: Grid, neutrals: Mask, chosen: Mask) -> bool:
    colors = grid.sample(image)
    ratios = colors[neutrals & (grid.chart.lab[:, 0] > 48)] / colors[chosen].mean(axis=0)
    return bool((np.ptp(np.log(ratios), axis=1) > _MIXED).any())


def _at(lightness: float, chart: Chart, usable: Mask) -> Mask:
    return usable & (np.abs(chart.lab[:, 0] - lightness) < _SAME_LIGHTNESS)


def _best_lightness(charts: Sequence[tuple[Chart, Mask]]) -> float:
    """Prefer the L* that most charts have, then one that is repeated across a chart, then a light grey.

    White patches are yellower than greys, and dark greys take on the colour of flare.
    """

    def merit(lightness: float) -> tuple[int, bool, float]:
        counts = [np.count_nonzero(_at(lightness, chart, usable)) for chart, usable in charts]
        unlike = abs(lightness - SECOND_GREY) + _WHITE_PENALTY * (lightness > 92)
        return int(np.count_nonzero(counts)), bool(max(counts) >= _SPREAD), -unlike

    return float(max(np.concatenate([chart.lab[usable, 0] for chart, usable in charts]), key=merit))


def blemished(image: NDArray[Any], grid: Grid) -> Mask:
    """Find the patches that a finger, a glint or a shadow's edge crosses: they vary far more than noise explains."""
    levels = [pixels.sum(axis=1, dtype=np.float64) for pixels in grid.pixels(image)]
    means = np.array([max(level.mean(), 1e-12) for level in levels])
    spreads = np.array([level.std() for level in levels])
    noise = np.median(spreads / np.sqrt(means)) * np.sqrt(np.maximum(means, np.median(means)))
    return np.asarray((spreads > 0.1 * means) & (spreads > 4 * noise))
