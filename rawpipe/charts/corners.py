"""Places a chart by four corners that the user gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rawpipe.charts.chart import Chart, Floats
from rawpipe.charts.grid import Grid, cross, fit_homography
from rawpipe.charts.likeness import CONVINCING, likeness
from rawpipe.errors import RawpipeError, UsageError, warn

_OUTER_MARGIN = 0.5  # from a corner patch's centre to the chart's own corner, in patch spacings


def grid_from_corners(chart: Chart, corners: ArrayLike, margin: float = 0.0) -> Grid:
    """Place a chart by the x,y centres of its corner patches, going round from the first patch along the first row.

    With a `margin`, in patch spacings, the points lie that far outside those centres. For a single row or column, give
    each end patch twice.
    """
    points = np.asarray(corners, np.float64)
    if points.shape != (4, 2) or not np.isfinite(points).all():
        raise UsageError("a chart needs four corners, each as X,Y")
    right, bottom = chart.columns - 1, chart.rows - 1
    if min(right, bottom) == 0 and not margin:
        step = (points[2] - points[0]) / max(right, bottom, 1)
        if not step.any():
            raise UsageError("the first and third corners must be the centres of the strip's two end patches")
        normal = np.array([-step[1], step[0]])
        axes = [step, normal] if right else [-normal, step]
        return Grid.from_homography(chart, np.vstack([np.column_stack([*axes, points[0]]), [0, 0, 1]]))
    if not _convex(points):
        raise UsageError("the four corners must go round the chart in order, and no three may lie on a line")
    cells = np.array([[0, 0], [right, 0], [right, bottom], [0, bottom]]) + margin * np.array(
        [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    )
    return Grid.from_homography(chart, fit_homography(cells, points))


def place_chart(image: NDArray[Any], corners: ArrayLike, charts: Sequence[Chart]) -> Grid:
    """Place one of `charts` by its corners, and check the result against the picture's colours.

    If the colours clearly show that the corners begin elsewhere, run the other way, or are the chart's outer corners,
    they are read that way. If no reading matches, they are taken as given for the first chart, with a warning.
    """
    points = np.asarray(corners, np.float64)
    if points.shape == (4, 2) and not _convex(points) and _convex(points[[0, 1, 3, 2]]):
        points = points[[0, 1, 3, 2]]  # given in reading order
    given = grid_from_corners(charts[0], points)
    if not given.inside(image.shape):
        raise RawpipeError("a corner of the chart lies outside the picture")
    if min(given.chart.rows, given.chart.columns) < 2 or np.count_nonzero(given.chart.chroma > 10) < 4:
        return given  # too plain to be recognised by its colours

    small = max(int(given.radii.min()) // 4, 1)
    coarse = image[::small, ::small]
    readings = [
        (chart, np.roll(way, turn, axis=0)) for chart in charts for way in (points, points[::-1]) for turn in range(4)
    ]
    scores = [
        [_score(coarse, grid_from_corners(chart, way / small, margin)) for margin in (0.0, _OUTER_MARGIN)]
        for chart, way in readings
    ]
    best = int(np.max(scores, axis=1).argmax())
    if max(scores[best]) < CONVINCING:
        warn(f"the colours within the corners do not look like {given.chart.name}; check them on the overlay")
        return given
    chart, way = readings[best if max(scores[best]) > max(scores[0]) + 0.05 else 0]
    inner, outer = (
        _blotchiness(coarse, grid_from_corners(chart, way / small, margin)) for margin in (0.0, _OUTER_MARGIN)
    )
    if outer < inner / 2:
        warn("the corners were read as the chart's outer corners; the centres of the corner patches are more exact")
        return grid_from_corners(chart, way, _OUTER_MARGIN)
    return grid_from_corners(chart, way)


def _convex(points: Floats) -> bool:
    edges = np.roll(points, -1, axis=0) - points
    turns = cross(edges, np.roll(edges, -1, axis=0))
    return bool((turns > 0).all() or (turns < 0).all())


def _score(image: NDArray[Any], grid: Grid) -> float:
    colors = np.array([pixels.mean(axis=0) for pixels in grid.pixels(image)], np.float64)
    return float(likeness(colors.reshape(grid.chart.rows, grid.chart.columns, 3), grid.chart))


def _blotchiness(image: NDArray[Any], grid: Grid) -> float:
    """Sampled areas that straddle the edges of patches vary within themselves."""
    return float(np.mean([pixels.std(axis=0).sum() for pixels in grid.pixels(image)]))
