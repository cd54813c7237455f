"""Our own Bayer demosaic, in floating point, on tiles that fit the processor's cache.

Green comes from colour differences along rows and along columns, as in Zhang and Wu's directional method (2005). Those
to the left, right, top and bottom are weighed by how little they change, as Pekkucuksen and Altunbasak do (2010).

Colour differences are smooth only where the channels are about equal. So red and blue are first divided by their local
ratio to green, which makes the result nearly independent of the light, and values are then put on a square-root scale.
"""

import numpy as np

from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.compute.kernels import kernel

CELL = 8
"""The ratios are measured in squares of this side. A band starts on a multiple of it."""
REACH = 32
"""A pixel depends on samples up to this many rows away, mostly through the ratios."""

_DARK = 0.004  # Below this level the ratios give way to those of the pre-balance.
_MOST, _MOST_IF_DARK = 8.0, 2.0  # A channel that is raised by more would lend its noise to the others.
_KNEE = 0.02  # The root is linear well below this level, and odd, so that noise around black averages out.

# A tile's rows have an odd length. Read as one line, it therefore alternates between green and the other colours, and
# each of the two goes to a plane of its own, in which every neighbour is at a fixed distance.
_MARGIN, _PAIRS, _TALL = 8, 88, 64
_WIDE, _ROWS = 2 * _PAIRS - 2 * _MARGIN, _TALL + 2 * _MARGIN
_LINE = 2 * _PAIRS + 1
_PLANE = _ROWS * _LINE // 2 + 2 * _LINE
_PLANES = tuple(range(0, 12 * _PLANE, _PLANE))


def is_bayer(pattern: Array | None) -> bool:
    """Say whether a pattern has green on one diagonal of a 2x2 tile, and red and blue on the other."""
    return (
        pattern is not None
        and pattern.shape == (2, 2)
        and sorted(pattern.flat) == [0, 1, 1, 2]
        and pattern.trace() == 2
    )


def demosaic(mosaic: Pixels, pattern: Array, neutral: Vector, corner: tuple[int, int], target: Pixels) -> None:
    """Fill `target`, of any strides, with the full colour of the mosaic from the row and column `corner`."""
    if min(mosaic.shape) < CELL:
        mosaic = np.pad(mosaic, [(0, max(0, CELL - side)) for side in mosaic.shape], "reflect")
    top, left = corner
    shift = int(pattern[top % 2, left % 2] != 1)  # Tiles start on green.
    rows = _mirrored(np.arange(-_MARGIN, len(target) + _MARGIN) + top, len(mosaic))
    columns = _mirrored(np.arange(-_MARGIN, target.shape[1] + _LINE) + left - shift, mosaic.shape[1])
    is_blue = (pattern == 2).any(axis=1).astype(np.uint32)
    _demosaic(mosaic, _ratios(mosaic, pattern, neutral), rows, columns, is_blue, shift, target)


def _mirrored(index: Array, count: int) -> Array:
    """Reflect about the first and last samples, which keeps the pattern."""
    return np.asarray(count - 1 - np.abs(index % (2 * count - 2) - count + 1), np.uint32)


def _ratios(mosaic: Pixels, pattern: Array, neutral: Vector) -> Pixels:
    """Give red and blue over green around each whole cell, `(2, rows, columns)`, with a border of one cell."""
    rows, columns = len(mosaic) // CELL, mosaic.shape[1] // CELL
    sums = np.empty((2, 2, rows, columns), np.float32)
    _sum_cells(mosaic, sums)
    means = np.stack([sums[pattern == color].sum(axis=0) for color in range(3)])
    prior = (neutral / neutral[1]).astype(np.float32)[:, None, None]
    means = np.pad(means, ((0, 0), (2, 2), (2, 2)), "edge")
    means = means[:, :-2] + 2 * means[:, 1:-1] + means[:, 2:]
    means = means[..., :-2] + 2 * means[..., 1:-1] + means[..., 2:]
    means /= prior * np.array([1, 2, 1], np.float32)[:, None, None] * (4 * CELL**2)
    levels = np.maximum(means, 0) + np.float32(_DARK)
    least = 1 / _MOST + (1 / _MOST_IF_DARK - 1 / _MOST) * _DARK / (np.maximum(means * prior, 0)[::2] + _DARK)
    return np.asarray(np.clip(levels[::2] / levels[1] * prior[::2], least, _MOST), np.float32)


@kernel("void(f4[:, ::1], f4[:, :, :, ::1])")
def _sum_cells(mosaic: Pixels, sums: Pixels) -> None:
    """Add up the 16 samples that each of the pattern's four places has in a cell."""
    for row in range(sums.shape[2]):
        for y in range(2):
            top, even, odd = row * CELL + y, sums[y, 0, row], sums[y, 1, row]
            a, b, c, d = mosaic[top], mosaic[top + 2], mosaic[top + 4], mosaic[top + 6]
            for column in range(len(even)):
                first = second = np.float32(0)
                for pair in range(CELL // 2):
                    x = column * CELL + 2 * pair
                    first += a[x] + b[x] + c[x] + d[x]
                    second += a[x + 1] + b[x + 1] + c[x + 1] + d[x + 1]
                even[column], odd[column] = first, second


@kernel("void(f4[:, ::1], f4[:, :, ::1], u4[::1], u4[::1], u4[::1], i8, f4[:, :, :])")
def _demosaic(
    mosaic: Pixels, ratios: Pixels, rows: Array, columns: Array, is_blue: Array, shift: int, target: Pixels
) -> None:
    half, quarter, one, tiny = np.float32(0.5), np.float32(0.25), np.float32(1), np.float32(1e-5)
    knee, foot = np.float32(_KNEE), np.float32(_KNEE**0.5)
    # In the line, green sample j comes just before coloured sample j. From that one, green's plane has `up` and `down`.
    up, down, line = -_PAIRS, _PAIRS + 1, _LINE
    # Planes. g and c are green and coloured places; h and v are along rows and columns.
    g, c, gh, gv, ch, cv, gh_step, gv_step, ch_step, cv_step, weight_h, weight_v = _PLANES
    own, other, green = gh_step, gv_step, ch_step  # These take over planes that are no longer needed.
    p = np.zeros(12 * _PLANE, np.float32)
    across = np.empty((2, ratios.shape[1], 2, _PAIRS), np.float32)
    colors = np.empty((3, _PAIRS), np.float32)

    def root(value: np.float32) -> np.float32:
        return np.float32(np.copysign(np.sqrt(abs(value) + knee) - foot, value))

    def square(value: np.float32) -> np.float32:
        return value * (abs(value) + foot + foot)

    def weight(a: int, b: int) -> np.float32:
        """From the steps in the 3x3 around a coloured place."""
        total = p[a] + p[a + 1] + p[a + up] + p[a + down] + p[b] + p[b + up] + p[b - up] + p[b + down] + p[b - down]
        return np.float32(one / ((total + tiny) * (total + tiny)))

    def cell(index: int, count: int) -> tuple[int, np.float32]:
        place = min(np.float32(index + (CELL + 1) / 2) / np.float32(CELL), np.float32(count - 1.5))
        return int(place), place - np.floor(place)

    for left in range(0, target.shape[1] + shift, _WIDE):
        for x in range(2 * _PAIRS):
            b, share = cell(columns[left + x], ratios.shape[2])
            for k in range(2):
                for m in range(ratios.shape[1]):
                    across[k, m, x & 1, x >> 1] = ratios[k, m, b] + share * (ratios[k, m, b + 1] - ratios[k, m, b])

        for top in range(0, len(target), _TALL):
            tall = min(_ROWS, len(rows) - top)
            for y in range(tall):
                row, odd = rows[top + y], y & 1
                source, places = mosaic[row], columns[left:]
                greens, others = p[g + (y * line + odd) // 2 :], p[c + (y * line + 1 - odd) // 2 :]
                for i in range(_PAIRS):
                    greens[i], others[i] = source[places[2 * i + odd]], source[places[2 * i + 1 - odd]]
                m, share = cell(row, ratios.shape[1])
                above, below = across[is_blue[row & 1], m, 1 - odd], across[is_blue[row & 1], m + 1, 1 - odd]
                for i in range(_PAIRS):
                    greens[i] = root(greens[i])
                    others[i] = root(others[i] / (above[i] + share * (below[i] - above[i])))

            end = tall * line // 2
            for j in range(line, end - line):  # Green less the other colour of the row, and of the column.
                here, there = p[c + j] + p[c + j], p[g + j] + p[g + j]
                p[ch + j] = half * (p[g + j] + p[g + j + 1]) - quarter * (here + p[c + j - 1] + p[c + j + 1])
                p[cv + j] = half * (p[g + j + up] + p[g + j + down]) - quarter * (
                    here + p[c + j - line] + p[c + j + line]
                )
                p[gh + j] = quarter * (there + p[g + j - 1] + p[g + j + 1]) - half * (p[c + j - 1] + p[c + j])
                p[gv + j] = quarter * (there + p[g + j - line] + p[g + j + line]) - half * (
                    p[c + j - down] + p[c + j - up]
                )
            for j in range(line, end - line):
                p[ch_step + j], p[cv_step + j] = abs(p[gh + j] - p[gh + j + 1]), abs(p[gv + j + up] - p[gv + j + down])
                p[gh_step + j], p[gv_step + j] = abs(p[ch + j - 1] - p[ch + j]), abs(p[cv + j - down] - p[cv + j - up])
            for j in range(line, end - line):
                p[weight_h + j], p[weight_v + j] = weight(gh_step + j, ch_step + j), weight(gv_step + j, cv_step + j)
            for j in range(2 * line, end - 2 * line):
                west, east, north, south = (
                    p[weight_h + j - 1],
                    p[weight_h + j + 1],
                    p[weight_v + j - line],
                    p[weight_v + j + line],
                )
                total = west * (p[ch + j] + p[gh + j]) + east * (p[ch + j] + p[gh + j + 1])
                total += north * (p[cv + j] + p[gv + j + up]) + south * (p[cv + j] + p[gv + j + down])
                p[own + j] = half * total / (west + east + north + south)
                p[green + j] = p[c + j] + p[own + j]
            for j in range(3 * line, end - 3 * line):  # Red at blue places, and blue at red, lie on the diagonals.
                a, b, d, e = p[own + j - down], p[own + j + down], p[own + j + up], p[own + j - up]
                here = p[green + j] + p[green + j]
                falling = abs(a - b) + abs(p[green + j - down] + p[green + j + down] - here) + tiny
                rising = abs(d - e) + abs(p[green + j + up] + p[green + j - up] - here) + tiny
                p[other + j] = half * (rising * (a + b) + falling * (d + e)) / (rising + falling)
            for j in range(3 * line, end - 3 * line):  # At green places: the row's colour, and the column's.
                along = p[weight_h + j - 1] + p[weight_h + j]
                along = half * along / (along + p[weight_v + j - down] + p[weight_v + j - up])
                rest = half - along
                p[gh + j] = along * (p[own + j - 1] + p[own + j]) + rest * (p[other + j - down] + p[other + j - up])
                p[gv + j] = along * (p[other + j - 1] + p[other + j]) + rest * (p[own + j - down] + p[own + j - up])

            for y in range(_MARGIN, tall - _MARGIN):
                row, out = rows[top + y], target[top + y - _MARGIN]
                m, share = cell(row, ratios.shape[1])
                for odd in range(2):
                    j, on_green = (y * line + odd) // 2, (y + odd) & 1 == 0
                    level = p[(g if on_green else green) + j :]
                    for k in range(2):
                        in_row = k == is_blue[row & 1]
                        less = p[((gh if in_row else gv) if on_green else (own if in_row else other)) + j :]
                        above, below, color = across[k, m, odd], across[k, m + 1, odd], colors[2 * k]
                        for i in range(_PAIRS):
                            color[i] = square(level[i] - less[i]) * (above[i] + share * (below[i] - above[i]))
                    for i in range(_PAIRS):
                        colors[1, i] = square(level[i])
                    start = left + odd - shift - _MARGIN
                    for i in range(
                        _MARGIN // 2 + (start < -_MARGIN), min(_PAIRS - _MARGIN // 2, (len(out) - start + 1) // 2)
                    ):
                        at, n = np.uint32(start + 2 * i), np.uint32(i)
                        out[at, 0], out[at, 1], out[at, 2] = colors[0, n], colors[1, n], colors[2, n]
