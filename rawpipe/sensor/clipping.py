"""Finding where the sensor saturated."""

import numpy as np

from rawpipe.arrays import Array, Pixels, Vector
from rawpipe.formats.raw import Sensor
from rawpipe.kernels import kernel

CLIPPED = 255
NEAR = 248
"""A clipping map holds each channel's level, up to CLIPPED, where any channel reaches NEAR, and zeros elsewhere."""

_MARGIN = 0.995  # Saturated samples scatter by a few counts.
_LOWEST_PLATEAU = 0.45  # A white level may be a whole bit too high.
_PROBE_ROWS = 512


def saturation_level(sensor: Sensor, samples: Array, neutral: Vector, *, search: bool) -> float | None:
    """Give the normalised level from which samples are clipped, or None if none are.

    Many sensors saturate below their declared white level. With `search`, a pile-up of samples at the top counts
    as saturation if it cannot be an evenly lit bright surface.
    """
    black = float(sensor.black.max())
    peak = (float(samples.max()) - black) / (float(sensor.white.min()) - black)
    if peak >= _MARGIN and not (sensor.floating and peak > 1.001):  # Float data may hold real values above white.
        return _MARGIN
    if search and peak > _LOWEST_PLATEAU and sensor.colors > 1:
        return _plateau(_probe(sensor, samples), neutral)
    return None


def _probe(sensor: Sensor, samples: Array) -> Pixels:
    """Take one sample of each colour from each tile, along evenly spaced rows."""
    rows, columns = (1, 1) if sensor.pattern is None else sensor.pattern.shape
    step = rows * max(1, len(samples) // rows // _PROBE_ROWS)
    if sensor.pattern is None:
        planes = np.moveaxis(samples[::step], -1, 0).astype(np.float32, order="C")
    else:
        whole = samples[: len(samples) // rows * rows, : samples.shape[1] // columns * columns, 0]
        places = [np.argwhere(sensor.pattern == color)[0] for color in range(sensor.colors)]
        planes = np.stack([whole[y::step, x::columns] for y, x in places], dtype=np.float32)
    black = float(sensor.black.max())
    planes -= black
    planes /= float(sensor.white.min()) - black
    return np.moveaxis(planes, 0, -1)


def _plateau(probe: Pixels, neutral: Vector) -> float | None:
    piles: dict[int, tuple[float, Array]] = {}
    for color in range(probe.shape[2]):
        plane = probe[..., color]
        bright = plane[plane > _LOWEST_PLATEAU]
        if len(bright) < 12:
            continue
        top = float(np.partition(bright, -6)[-6])  # A few hot pixels may lie above the plateau.
        at_top = np.count_nonzero(bright >= top * 0.993)
        just_below = np.count_nonzero(bright >= top * 0.95) - at_top
        if at_top >= max(12, int(just_below)):
            piles[color] = top, plane >= top * 0.993
    for color, (top, where) in piles.items():
        # Channels that a grey would leave unequal stop at the same level in the same places,
        shared = any(
            abs(level / top - 1) < 0.01 and neutral[other] < 0.9 * neutral[color] and (where & there).sum() >= 6
            for other, (level, there) in piles.items()
        )
        # or the plateau lacks the noise that the samples below it have.
        if shared or _noise_stops(probe[..., color], where, top):
            return top * 0.99
    return None


def _noise_stops(plane: Pixels, at_top: Array, top: float) -> bool:
    roughness = np.abs(plane[:, :-2] - 2 * plane[:, 1:-1] + plane[:, 2:]) / top
    inside = at_top[:, :-2] & at_top[:, 1:-1] & at_top[:, 2:]
    below = ~at_top[:, 1:-1] & (plane[:, 1:-1] > top / 8)
    if min(inside.sum(), below.sum()) < 6:
        return False
    return bool(np.median(roughness[below]) > max(0.003, 4 * np.median(roughness[inside])))


def clipping_map(band: Pixels, pattern: Array | None, saturation: float) -> Array | None:
    """Map a normalised band, `(rows, width, planes)`. A mosaic's pixel takes the highest of its 3x3 neighbours."""
    scale = CLIPPED / saturation
    hot_rows = band.max(axis=(1, 2)) * scale >= NEAR
    if not hot_rows.any():
        return None
    levels = np.zeros((*band.shape[:2], 3), np.uint8)
    if pattern is not None and pattern.max() == 2:
        colors = np.ascontiguousarray(pattern[:, np.arange(band.shape[1]) % pattern.shape[1]], np.uint8)
        _map_mosaic(band[..., 0], colors, hot_rows, scale, levels)
        return levels
    # Channels that are not three colours clip as one.
    source = band if band.shape[2] == 3 else band.max(axis=2, keepdims=True)
    if pattern is not None:
        for axis in (0, 1):
            source = np.maximum(source, np.maximum(np.roll(source, 1, axis), np.roll(source, -1, axis)))
    near = source.max(axis=2) * scale >= NEAR
    levels[near] = np.clip(source[near] * scale, 0, CLIPPED)
    return levels


@kernel("void(f4[:, :], u1[:, ::1], b1[::1], f4, u1[:, :, ::1])", common=True)
def _map_mosaic(mosaic: Pixels, colors: Array, hot_rows: Array, scale: float, levels: Array) -> None:
    height, width = mosaic.shape
    for y in range(height):
        above, below = max(y - 1, 0), min(y + 1, height - 1)
        if not (hot_rows[above] or hot_rows[y] or hot_rows[below]):
            continue
        last_hot = -3
        for ahead in range(width + 1):
            if ahead < width and max(mosaic[above, ahead], mosaic[y, ahead], mosaic[below, ahead]) * scale >= NEAR:
                last_hot = ahead
            x = ahead - 1
            if x < 0 or ahead - last_hot > 2:
                continue
            for j in range(above, below + 1):
                line = colors[j % len(colors)]
                for i in range(max(x - 1, 0), min(x + 2, width)):
                    level = np.uint8(min(max(mosaic[j, i] * scale, 0), CLIPPED))
                    levels[y, x, line[i]] = max(levels[y, x, line[i]], level)
