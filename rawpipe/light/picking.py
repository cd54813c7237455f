"""Measuring a white from a region of the picture."""

import numpy as np

from rawpipe.compute.arrays import Array, Vector
from rawpipe.errors import RawpipeError
from rawpipe.frame import Frame, Space
from rawpipe.whites import Place, White

BLACK = 2.0**-11
"""Of the sensor's full scale. A region darker than this in its brightest channel has no colour worth trusting."""

_LIKELY_DUV, _LIKELY_KELVIN = 0.03, (1700, 40_000)  # From a candle to the bluest sky, lights stay within these.
_SAME_LIGHT = 0.03  # In x and y.


def default_radius(size: tuple[int, int]) -> int:
    """Give the radius of a pick that names none: 0.3% of the longer side."""
    return max(2, round(0.003 * max(size)))


def pick_radius(named: int | None, size: tuple[int, int]) -> int:
    """Give the radius that a pick has in a picture of this size."""
    return default_radius(size) if named is None else min(named, max(size))


def robust_mean(colors: Array) -> Vector:
    """Average `(n, 3)` colours, leaving out hot pixels and anything else over four deviations from the median."""
    median = np.median(colors, axis=0)
    distance = np.abs(colors - median)
    kept = colors[(distance <= 4 * 1.4826 * np.median(distance, axis=0) + 0.002 * np.abs(median)).all(axis=1)]
    return np.asarray(kept.mean(axis=0) if len(kept) else median, float)


def locate(frame: Frame, place: Place) -> tuple[float, float]:
    """Give a place in full-size pixels, or raise with the rest of a sentence that starts with the white's name."""
    (x, y), (width, height) = place.position(frame.size), frame.size
    if not (-0.5 <= x < width - 0.5 and -0.5 <= y < height - 0.5):
        raise RawpipeError(f"is outside the picture, which is {width}x{height}")
    return x, y


def pick(frame: Frame, place: Place) -> Vector:
    """Measure the square around a place, in the frame's own space. Raises like `locate` if it is clipped or black."""
    radius = pick_radius(place.radius, frame.size)
    centre, reach = frame.to_own(locate(frame, place)), np.maximum((radius + 0.5) / frame.scale - 0.5, 0)
    (left, top), (right, bottom) = (
        np.maximum(np.floor(centre + side * reach + 0.5), 0).astype(int) for side in (-1, 1)
    )
    step = 1 + max(right - left, bottom - top) // 512
    region = slice(top, bottom + 1, step), slice(left, right + 1, step)
    colors = frame.pixels[region].reshape(-1, 3).astype(float)
    if frame.clipping is not None:
        unclipped = frame.clipping[region].reshape(-1, 3).max(axis=1) < 255
        if unclipped.mean() < 0.5:
            raise RawpipeError("is clipped; pick a darker neutral")
        colors = colors[unclipped]

    # Outliers are judged in the camera's channels, so that a pick is the same before and after the matrix.
    matrix = frame.matrix if frame.matrix is not None and frame.space != Space.CAMERA else np.eye(3)
    colors = colors @ np.linalg.inv(matrix).T
    color = robust_mean(colors)
    noise = 1.4826 * np.median(np.abs(colors - color), axis=0) / np.sqrt(len(colors))
    if not color.max() > max(BLACK, 3 * noise.max()):
        raise RawpipeError("is black or too dark to measure; pick a brighter neutral")
    return np.asarray(matrix @ color)


def looks_colored(white: White, as_shot: White | None = None) -> bool:
    """Say whether a pick has a colour that few lights have, unless the camera took the light for that colour too."""
    if white.origin != "picked" or (as_shot and np.abs(np.subtract(white.xy, as_shot.xy)).max() < _SAME_LIGHT):
        return False
    return abs(white.duv) > _LIKELY_DUV or not _LIKELY_KELVIN[0] < white.kelvin < _LIKELY_KELVIN[1]
