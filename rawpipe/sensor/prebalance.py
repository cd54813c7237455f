"""The white on which a mosaic is balanced while it is demosaiced. LibRaw expects grey to have equal channels."""

from collections.abc import Sequence

import numpy as np

from rawpipe.compute.arrays import Array, Vector
from rawpipe.sensor.assemble import Assembly
from rawpipe.sensor.levels import bin_mosaic

_CLOSE = 0.15  # Stops. A white within this of the as-shot one would gain nothing, and leaves every pixel as it is.
_STEPS = 32  # In a stop. A white that is picked, and the same one stated, then give the same pixels.
_WEAKEST = 1 / 8  # A channel that is raised by more than this would lend its noise to the others.
_REACH = 24  # The largest radius that is read for a pick.
_STRIPS, _ALONG = 48, 256


def prebalance(as_shot: Vector, whites: Sequence[Vector]) -> Vector:
    """Give the mean of some whites in camera RGB, or the as-shot white if that is close to it."""
    usable = [np.maximum(white / white.max(), _WEAKEST / 2) for white in whites if 0 < white.max() < np.inf]
    if not usable:
        return as_shot
    mean = np.exp(np.mean(np.log(usable), axis=0))
    shift = stops_between(mean, as_shot)
    if np.abs(shift).max() < _CLOSE:
        return as_shot
    neutral = as_shot * 2 ** (np.round(shift * _STEPS) / _STEPS)
    return np.asarray(np.maximum(neutral / neutral.max(), _WEAKEST))


def stops_between(white: Vector, other: Vector) -> Vector:
    """Say by how much each channel of a white exceeds another's, with their greens made equal."""
    return np.asarray(np.log2(white / white[1] * other[1] / other))


def colors_around(assembly: Assembly, x: float, y: float, radius: int) -> Array:
    """List the colours of the unclipped tiles of the mosaic around a place on the sensor, `(n, 3)`."""
    assert assembly.sensor.pattern is not None
    rows, columns = (
        slice(max(0, round(centre) - reach) // period * period, max(0, round(centre) + reach + 1))
        for centre, period in zip((y, x), assembly.sensor.pattern.shape, strict=True)
        for reach in [min(max(radius, period), _REACH)]
    )
    colors, unclipped = _tiles(assembly, rows, columns)
    return np.asarray(colors[unclipped])


def overview(assembly: Assembly) -> tuple[Array, Array]:
    """Give a few thousand tiles from all over the crop, as a small picture, and mark those that did not clip."""
    assert assembly.sensor.pattern is not None
    (tall, wide), crop = assembly.sensor.pattern.shape, assembly.geometry
    tops = np.unique(np.linspace(crop.top, max(0, crop.top + crop.height - tall), _STRIPS) // tall).astype(int) * tall
    columns, step = slice(crop.left // wide * wide, crop.left + crop.width), 1 + crop.width // wide // _ALONG
    strips = [_tiles(assembly, slice(top, top + tall), columns) for top in tops]
    colors, unclipped = (np.concatenate(parts)[:, ::step] for parts in zip(*strips, strict=True))
    return colors, unclipped


def _tiles(assembly: Assembly, rows: slice, columns: slice) -> tuple[Array, Array]:
    pattern = assembly.sensor.pattern
    assert pattern is not None
    band = assembly.normalised(rows)
    clipped = band[:, columns, 0] >= (assembly.saturation or np.inf)
    assembly.correct(band, rows)
    return bin_mosaic(band[:, columns, 0], pattern), bin_mosaic(clipped, pattern).sum(axis=2) == 0
