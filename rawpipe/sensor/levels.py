"""From stored samples to linear values, with 0 at black and 1 at the white level."""

import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.reading.raw import Sensor


def tile_rows(tile: Array, top: int, width: int) -> Array:
    """Repeat a tile across `width` columns, starting from the tile's row that falls on image row `top`."""
    return np.roll(tile, -top, axis=0)[:, np.arange(width) % tile.shape[1]]


def normalise(sensor: Sensor, samples: Array, rows: slice) -> Pixels:
    """Give these rows as a new array. Noise below black stays negative, so that it averages out."""
    band = samples[rows].astype(np.float32, order="C")
    black = tile_rows(sensor.black, rows.start, band.shape[1]).astype(np.float32)
    darkest = sensor.black.max(axis=(0, 1))
    if sensor.black_by_column is not None:
        black += sensor.black_by_column[:, None]
        darkest = darkest + sensor.black_by_column.max()
    if sensor.black_by_row is not None:
        band -= sensor.black_by_row[rows, None, None]
        darkest = darkest + sensor.black_by_row.max()
    if black.any():
        for phase, line in enumerate(black):
            band[phase :: len(black)] -= line
    span = sensor.white - darkest
    band *= np.tile(1 / np.where(span > 0, span, 1), (band.shape[1], 1)).astype(np.float32)
    return band


def bin_mosaic(mosaic: Array, pattern: Array) -> Pixels:
    """Average each colour over each whole tile of a `(height, width)` mosaic."""
    rows, columns = pattern.shape
    height, width = mosaic.shape[0] // rows, mosaic.shape[1] // columns
    counts = np.bincount(pattern.ravel())
    binned = np.zeros((height, width, len(counts)), np.float32)
    for (y, x), color in np.ndenumerate(pattern):
        binned[..., color] += mosaic[y::rows, x::columns][:height, :width] * np.float32(1 / counts[color])
    return binned
