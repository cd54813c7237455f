"""The last step in finding a chart: moving a rough grid onto the patches' edges."""

import cv2
import numpy as np
from numpy.typing import NDArray

from rawpipe.charts.chart import Chart, Floats
from rawpipe.charts.grid import REACH, Grid, fit_homography, project

_ALONG = np.linspace(-0.7, 0.7, 57)  # in patch spacings, from beyond one edge to beyond the other
_ACROSS = np.linspace(-0.2, 0.2, 11)


def fit_grid(chart: Chart, patches: NDArray[np.intp], points: Floats) -> Grid:
    """Fit a chart to the centres of some of its patches, bending it to follow lens distortion and a warped card."""
    cells = chart.cells[patches]
    miss = np.linalg.norm(points - project(fit_homography(cells, points, stiffness=0.1), cells), axis=1)
    good = miss <= 3.5 * np.median(miss)  # a patch that is partly hidden or shaded has a false centre
    patches, cells, points = patches[good], cells[good], points[good]
    flat = Grid.from_homography(chart, fit_homography(cells, points, stiffness=0.1))

    distance = np.linalg.norm(chart.cells[:, None] - cells, axis=-1) / (0.5 * max(chart.columns, chart.rows))
    kernel = np.exp(-0.5 * distance**2)
    bend = kernel @ np.linalg.solve(kernel[patches] + 0.05 * np.eye(len(cells)), points - flat.centers[patches])
    return Grid(chart, flat.quads + bend[:, None])


def refine_grid(image: NDArray[np.float32], grid: Grid) -> Grid:
    """Centre each patch between the dark lines round it. A chart without such lines is left where it is."""
    axes = (grid.quads[:, [1, 3]] + grid.quads[:, [2]] - grid.quads[:, [0]] - grid.quads[:, [3, 1]]) / (4 * REACH)
    along, across = axes[:, :, None, None], axes[:, ::-1, None, None]
    points = grid.centers[:, None, None, None] + _ALONG[:, None, None] * along + _ACROSS[:, None] * across
    positions = points.reshape(-1, len(_ACROSS), 2).astype(np.float32)
    strips = np.concatenate(
        [
            cv2.remap(image, part[..., 0], part[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            for part in np.array_split(positions, len(positions) // 30000 + 1)  # OpenCV's limit on rows
        ]
    )
    profiles = (strips / (strips.mean(axis=(0, 1)) + 1e-12)).mean(axis=(1, 2)).reshape(len(axes), 2, -1)

    middle = len(_ALONG) // 2
    before, after = _edge(profiles[..., middle::-1]), _edge(profiles[..., middle:])
    widths = before + after
    clear = np.isfinite(widths).all(axis=1)
    if clear.any():
        clear &= (np.abs(widths - np.median(widths[clear], axis=0)) < 0.06).all(axis=1)
    if clear.mean() < 0.5:
        return grid
    centers = grid.centers + ((after - before)[..., None] / 2 * axes).sum(axis=1)
    return fit_grid(grid.chart, np.flatnonzero(clear), centers[clear])


def _edge(profiles: Floats) -> Floats:
    """Give the distance at which each outward profile has fallen half way to its darkest, or NaN if it hardly falls."""
    inside, darkest = profiles[..., :5].mean(axis=-1, keepdims=True), profiles.min(axis=-1, keepdims=True)
    height = profiles - (inside + darkest) / 2
    first = np.maximum((height < 0).argmax(axis=-1, keepdims=True), 1)
    above, below = np.take_along_axis(height, first - 1, -1), np.take_along_axis(height, first, -1)
    distance = (first - 1 + above / np.maximum(above - below, 1e-12)) * (_ALONG[1] - _ALONG[0])
    return np.asarray(np.where(inside > 1.35 * darkest, distance, np.nan)[..., 0])
