"""Finds charts in a picture.

Flat areas (`blobs`) that stand in rows and columns (`lattice`) propose a geometry. Each chart is then tried on it at
every offset and turn, and is accepted only where the colours are that chart's (`likeness`).
The patches' edges then give the exact place (`refine`).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rawpipe.charts.blobs import find_blobs
from rawpipe.charts.chart import Chart, Floats
from rawpipe.charts.grid import Grid, project
from rawpipe.charts.lattice import Lattice, find_lattices
from rawpipe.charts.likeness import CONVINCING, likeness
from rawpipe.charts.reference import current_charts
from rawpipe.charts.refine import fit_grid, refine_grid

_SMALLEST_SIDE, _QUICK_SIDE, _LARGEST_SIDE = 100, 1600, 4400  # of the levels of the pyramid
_CLEAR_SPACING = 28  # pixels from patch to patch at which a chart is seen as well as it can be
_MIN_SHARE = 0.4  # of a chart's patches must have been seen as blobs
_PROBES = 0.17 * np.array([(column, row) for column in (-1, 0, 1) for row in (-1, 0, 1)])

Image = NDArray[np.float32]


def find_charts(image: NDArray[Any], charts: Sequence[Chart] | None = None) -> list[Grid]:
    """Find every whole chart in a linear `(height, width, 3)` picture, the largest first.

    The picture may be camera RGB, any other RGB, or XYZ, and need not be balanced. `charts` are the kinds to look for;
    by default, the ColorChecker 24 and the Digital SG.
    """
    wanted = list(charts or current_charts())
    # A Digital SG holds a copy of the ColorChecker 24, so it has to be recognised even when it is not wanted.
    shapes = {(chart.columns, chart.rows) for chart in wanted}
    kinds = wanted + [chart for chart in current_charts() if (chart.columns, chart.rows) not in shapes]
    found: list[tuple[float, Grid]] = []
    levels = _pyramid(image)
    for level, factor in levels:
        # A large level is slow, and adds only charts that are a fraction of the size of those already found.
        enough = found and min(grid.spacing for _, grid in found) >= 2 * factor * _CLEAR_SPACING
        if max(level.shape) > (_QUICK_SIDE if enough else _LARGEST_SIDE):
            break
        level = np.fmin(np.fmax(level, np.float32(0)), np.float32(1e9))
        for lattice in find_lattices(find_blobs(level)):
            for chart in kinds:
                found += [(merit, grid.scaled(factor)) for merit, grid in _placements(level, lattice, chart)]
    grids: list[Grid] = []
    for _, grid in sorted(found, key=lambda item: -item[0]):
        if not any(_covers(other, grid) or _covers(grid, other) for other in grids):
            grids.append(grid)
    grids = [_refined(grid, levels) for grid in grids if grid.chart in wanted]
    grids = [grid for grid in grids if grid.inside(image.shape)]
    return sorted(grids, key=lambda grid: -grid.spacing * grid.chart.columns)


def _pyramid(image: NDArray[Any]) -> list[tuple[Image, int]]:
    """Give the picture halved again and again, the smallest first, each with the factor that restores its size."""
    levels = [(np.ascontiguousarray(image, np.float32), 1)]
    while max(levels[-1][0].shape) >= 2 * _SMALLEST_SIDE and min(levels[-1][0].shape[:2]) >= 32:
        level, factor = levels[-1]
        height, width = level.shape[0] // 2, level.shape[1] // 2
        half = cv2.resize(level[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
        levels.append((np.asarray(half, np.float32), 2 * factor))
    return levels[::-1]


def _placements(image: Image, lattice: Lattice, chart: Chart) -> Iterator[tuple[float, Grid]]:
    """Give the places on a lattice where a chart's colours are seen, each with a merit that favours many blobs."""
    needed = _MIN_SHARE * len(chart.names)
    if len(lattice.cells) < needed or min(chart.rows, chart.columns) < 2:
        return
    margin = max(chart.rows, chart.columns) // 2
    low, high = lattice.cells.min(axis=0) - margin, lattice.cells.max(axis=0) + margin
    cells = np.stack(np.meshgrid(*(np.arange(start, stop + 1) for start, stop in zip(low, high, strict=True))), axis=-1)
    colors = _probe(image, project(lattice.homography, cells[:, :, None] + _PROBES))
    seen = np.zeros((*cells.shape[:2], 1))
    seen[tuple((lattice.cells - low).astype(int).T[::-1])] = 1
    layers = np.concatenate([colors, seen, cells], axis=-1)

    for flipped in (layers, layers[::-1], layers[:, ::-1], layers[::-1, ::-1]):
        for turned in (flipped, flipped.swapaxes(0, 1)):
            if turned.shape[0] < chart.rows or turned.shape[1] < chart.columns:
                continue
            windows = np.moveaxis(sliding_window_view(turned, (chart.rows, chart.columns), axis=(0, 1)), 2, -1)
            windows = windows[windows[..., 3].sum(axis=(2, 3)) >= needed]
            if not len(windows):
                continue
            scores = likeness(windows[..., :3], chart)
            for window, score in zip(windows[scores >= CONVINCING], scores[scores >= CONVINCING], strict=True):
                if not _surrounded(lattice, window[..., 4:]):
                    patches, blobs = np.nonzero((window[..., 4:].reshape(-1, 1, 2) == lattice.cells).all(axis=-1))
                    yield float(score * len(patches)), fit_grid(chart, patches, lattice.points[blobs])


def _probe(image: Image, points: Floats) -> Floats:
    """Average the pixels at a few points in each cell. Points beyond the picture read its edge."""
    x, y = np.moveaxis(np.rint(np.clip(points, 0, [image.shape[1] - 1, image.shape[0] - 1])).astype(int), -1, 0)
    return np.asarray(image[y, x].mean(axis=-2), np.float64)


def _surrounded(lattice: Lattice, window: Floats) -> bool:
    """Say whether patches go on beyond three sides of a window, which is then only a part of a larger chart."""
    low, high = window.min(axis=(0, 1)), window.max(axis=(0, 1))
    beyond = np.concatenate([(lattice.cells == low - 1).sum(axis=0), (lattice.cells == high + 1).sum(axis=0)])
    return bool(np.count_nonzero(beyond >= 3) >= 3)


def _refined(grid: Grid, levels: list[tuple[Image, int]]) -> Grid:
    """Refine a grid on the smallest level that shows its patches well."""
    level, factor = next((item for item in levels if grid.spacing / item[1] >= _CLEAR_SPACING), levels[-1])
    return refine_grid(level, refine_grid(level, grid.scaled(1 / factor))).scaled(factor)


def _covers(grid: Grid, other: Grid) -> bool:
    x, y = other.centers.mean(axis=0)
    return cv2.pointPolygonTest(grid.corners.astype(np.float32), (float(x), float(y)), False) >= 0
