"""Moving pixels: a whole picture along a mesh, and single channels by a little."""

import math
from collections import deque
from functools import partial

import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.finish.bands import filter_in_place
from rawpipe.finish.mesh import Mesh

_BANDS_AT_ONCE = 24


def resample(pixels: Pixels, sources: Mesh, size: tuple[int, int]) -> Pixels:
    """Make a picture of `(width, height)` whose pixels come from the x, y `sources`. The edges go on outwards.

    The interpolation is bicubic, but cannot ring: in linear light that would draw a black line around a window.
    The result may take over the memory of `pixels`, since a second picture would double the peak.
    """
    shape, rows = (size[1], size[0], 3), band_rows(size[0])
    reuse = pixels.size / 2 < math.prod(shape) <= pixels.size
    moved = pixels.reshape(-1)[: math.prod(shape)].reshape(shape) if reuse else np.empty(shape, np.float32)
    highest = np.minimum.accumulate(sources.values[::-1, :, 1].min(axis=1))[::-1] - 2
    waiting: deque[tuple[slice, Pixels]] = deque()

    def work(first: int, part: slice) -> None:
        band = slice(first + part.start, first + part.stop)
        made = np.empty_like(moved[band]) if reuse else moved[band]
        _bicubic(pixels, sources.band(band, shape).reshape(2, -1), made.reshape(-1))
        if reuse:
            waiting.append((band, made))

    for first in range(0, len(moved), _BANDS_AT_ONCE * rows):
        last = min(first + _BANDS_AT_ONCE * rows, len(moved))
        in_bands(partial(work, first), last - first, rows)
        # A band is put in its place once the rows that lie there will not be read again.
        spent = highest[last * (len(highest) - 1) // len(moved)] * pixels.shape[1] if last < len(moved) else math.inf
        while waiting and waiting[0][0].stop * size[0] <= spent:
            band, made = waiting.popleft()
            moved[band] = made
    return moved


def resample_levels(levels: Array, sources: Mesh, size: tuple[int, int]) -> Array:
    """Move a clipping map in the same way, taking the nearest pixel."""
    moved = np.zeros((size[1], size[0], 3), np.uint8)

    def work(rows: slice) -> None:
        _nearest(levels, sources.band(rows, moved.shape).reshape(2, -1), moved[rows].reshape(-1, 3))

    in_bands(work, len(moved), band_rows(size[0]))
    return moved


@kernel("void(f4[:, :, ::1], f4[:, ::1], f4[::1])")
def _bicubic(pixels: Pixels, sources: Pixels, moved: Pixels) -> None:
    height, width = pixels.shape[:2]
    flat, half, one, run = pixels.reshape(-1), np.float32(0.5), np.float32(1), 256
    # The weights of a run of pixels are found first, since that vectorises and fetching the pixels does not.
    weights, cells = np.empty((2, 4, run), np.float32), np.empty((2, run), np.int32)
    for start in range(0, sources.shape[1], run):
        count = min(run, sources.shape[1] - start)
        for axis in range(2):
            places, last = sources[axis, start : start + count], np.float32((height if axis else width) - 1)
            for n in range(count):
                place = min(places[n], last) if places[n] > 0 else np.float32(0)
                cells[axis, n] = np.int32(place)
                t = place - np.float32(np.int32(place))
                bend = -half * t * (one - t)  # Catmull-Rom
                weights[axis, 0, n], weights[axis, 3, n] = bend * (one - t), bend * t
                weights[axis, 1, n] = one - t + bend * (np.float32(3) * t - np.float32(2))
                weights[axis, 2, n] = t + bend * (one - np.float32(3) * t)
        for n in range(count):
            x, y = cells[0, n], cells[1, n]
            x0, x1 = np.uint64(3 * max(x - 1, 0)), np.uint64(3 * x)
            x2, x3 = np.uint64(3 * min(x + 1, width - 1)), np.uint64(3 * min(x + 2, width - 1))
            y0, y1 = np.uint64(3 * width * max(y - 1, 0)), np.uint64(3 * width * y)
            y2, y3 = np.uint64(3 * width * min(y + 1, height - 1)), np.uint64(3 * width * min(y + 2, height - 1))
            a, b, c, d = weights[0, 0, n], weights[0, 1, n], weights[0, 2, n], weights[0, 3, n]
            for channel in range(3):
                k = np.uint64(channel)
                p, q, r, s = flat[y1 + x1 + k], flat[y1 + x2 + k], flat[y2 + x1 + k], flat[y2 + x2 + k]
                above = a * flat[y0 + x0 + k] + b * flat[y0 + x1 + k] + c * flat[y0 + x2 + k] + d * flat[y0 + x3 + k]
                below = a * flat[y3 + x0 + k] + b * flat[y3 + x1 + k] + c * flat[y3 + x2 + k] + d * flat[y3 + x3 + k]
                upper = a * flat[y1 + x0 + k] + b * p + c * q + d * flat[y1 + x3 + k]
                lower = a * flat[y2 + x0 + k] + b * r + c * s + d * flat[y2 + x3 + k]
                value = weights[1, 0, n] * above + weights[1, 1, n] * upper
                value += weights[1, 2, n] * lower + weights[1, 3, n] * below
                least = min(min(p, q), min(r, s))
                moved[np.uint64(3 * (start + n)) + k] = max(value, least - np.float32(0.04) * abs(least))


@kernel("void(u1[:, :, ::1], f4[:, ::1], u1[:, ::1])")
def _nearest(levels: Array, sources: Pixels, moved: Array) -> None:
    """Pages of the map that are never written take no memory."""
    height, width = levels.shape[:2]
    for n in range(len(moved)):
        x, y = min(max(int(sources[0, n] + 0.5), 0), width - 1), min(max(int(sources[1, n] + 0.5), 0), height - 1)
        if levels[y, x, 0] | levels[y, x, 1] | levels[y, x, 2]:
            for channel in range(3):
                moved[n, channel] = levels[y, x, channel]


def align_colors(pixels: Pixels, offsets: Mesh) -> None:
    """Fetch red and blue from a little way off, in place. `offsets` are x and y of each, at full size."""
    offsets = Mesh(offsets.values * np.tile(np.divide(pixels.shape[1::-1], offsets.size), 2), offsets.size)
    margin = int(np.abs(offsets.values).max()) + 3

    def work(source: Pixels, top: int, rows: slice) -> None:
        runs = offsets.band(rows, (len(pixels), -(-pixels.shape[1] // _RUN)))
        for channel in (0, 2):
            plane = np.pad(source[..., channel], margin, "edge")
            _shift(plane, runs[channel : channel + 2], rows.start - top, margin, pixels[rows], channel)

    filter_in_place(pixels, margin, work)


_RUN = 32  # So many pixels share one offset, which changes by a few hundredths of a pixel among them.


@kernel("void(f4[:, ::1], f4[:, :, ::1], i8, i8, f4[:, :, ::1], i8)")
def _shift(plane: Pixels, offsets: Pixels, top: int, margin: int, band: Pixels, channel: int) -> None:
    width, runs = band.shape[1], offsets.shape[2]
    weights, column, line = np.empty((2, 4), np.float32), np.empty(_RUN + 4, np.float32), np.empty(width, np.float32)
    for row in range(len(band)):
        for run in range(runs):
            start, stop = run * width // runs, (run + 1) * width // runs
            for axis in range(2):
                t = offsets[axis, row, run] - np.floor(offsets[axis, row, run])
                bend = -0.5 * t * (1 - t)
                weights[axis, 0], weights[axis, 1] = bend * (1 - t), 1 - t + bend * (3 * t - 2)
                weights[axis, 2], weights[axis, 3] = t + bend * (1 - 3 * t), bend * t
            x = margin + start + int(np.floor(offsets[0, row, run])) - 1
            y = margin + top + row + int(np.floor(offsets[1, row, run])) - 1
            first, second, third, fourth = plane[y, x:], plane[y + 1, x:], plane[y + 2, x:], plane[y + 3, x:]
            a, b, c, d = weights[1, 0], weights[1, 1], weights[1, 2], weights[1, 3]
            for i in range(stop - start + 3):
                value = a * first[i] + b * second[i] + c * third[i] + d * fourth[i]
                least = min(second[i], third[i])
                column[i] = max(value, least - np.float32(0.04) * abs(least))
            a, b, c, d = weights[0, 0], weights[0, 1], weights[0, 2], weights[0, 3]
            part = line[start:stop]
            for i in range(len(part)):
                value = a * column[i] + b * column[i + 1] + c * column[i + 2] + d * column[i + 3]
                least = min(column[i + 1], column[i + 2])
                part[i] = max(value, least - np.float32(0.04) * abs(least))
        for i in range(width):
            band[row, i, channel] = line[i]
