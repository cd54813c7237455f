"""How whites spread over a picture, and applying the result.

Every adaptation matrix of a balance is diagonal in the same basis, so blending the matrices (equation 6 of the paper)
is blending their three gains.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rawpipe.color.adaptation import BASES, adaptation_gains
from rawpipe.color.chromaticity import D65
from rawpipe.compute.arrays import Array, Matrix, Pixels, Vector
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.errors import UsageError

Spread: TypeAlias = Callable[[Pixels, int], Pixels]
"""Takes a band of XYZ as lit, `(rows, width, 3)`, and its first row's number. Gives new gains, `(rows, 3, width)`."""

MAP_SIZE = 1024


def inverse_distance(positions: Vector, gains: Vector, power: float = 1.0) -> Spread:
    """Blend `(n, 3)` gains by normalised 1 / d**power from `(n, 2)` x, y positions: equations 9 to 11."""
    points, values = np.array(positions, np.float32, order="C"), np.array(gains, np.float32, order="C")

    def spread(band: Pixels, top: int) -> Pixels:
        blended = np.empty((len(band), 3, band.shape[1]), np.float32)
        _blend(points, values, power, top, blended)
        return blended

    return spread


def weakened(spread: Spread, base: Vector, share: float | Array) -> Spread:
    """Go a `share` of the way from three `base` gains to a spread: a number, or a mask from 0 to 255."""
    start = base.astype(np.float32)[:, None]

    def between(band: Pixels, top: int) -> Pixels:
        part = share[top : top + len(band), None] / np.float32(255) if isinstance(share, np.ndarray) else share
        return np.asarray(start + part * (spread(band, top) - start), np.float32)

    return between


@kernel("void(f4[:, ::1], f4[:, ::1], f4, i8, f4[:, :, ::1])")
def _blend(points: Pixels, gains: Pixels, power: float, top: int, blended: Pixels) -> None:
    one, tiny = np.float32(1), np.float32(1e-24)
    # A run of pixels at a time, in one small array, stays in the cache and lets every loop vectorise.
    run = 512
    total, first, second, third, weight, nearest, ratio = 0, run, 2 * run, 3 * run, 4 * run, 5 * run, 6 * run
    work = np.empty(7 * run, np.float32)

    def squared(m: int, x: int, y: int) -> Any:
        return (np.float32(np.int32(x)) - points[m, 0]) ** 2 + (np.float32(y) - points[m, 1]) ** 2

    def add(x: int, share: Any, a: Any, b: Any, c: Any) -> None:
        work[total + x] += share
        work[first + x] += share * a
        work[second + x] += share * b
        work[third + x] += share * c

    for row in range(len(blended)):
        for left in range(0, blended.shape[2], run):
            y, count = top + row, min(run, blended.shape[2] - left)
            for x in range(4 * run):
                work[x] = 0
            if power != 1:  # Distances are taken relative to the nearest white, so that no power overflows.
                for x in range(run):
                    work[nearest + x] = np.inf
                for m in range(len(points)):
                    for x in range(run):
                        work[nearest + x] = min(work[nearest + x], squared(m, left + x, y))
            for m in range(len(points)):
                a, b, c = gains[m, 0], gains[m, 1], gains[m, 2]
                if power == 1:  # At d = 0 the weight is so large that the other whites vanish in float32.
                    across, down = points[m, 0], (np.float32(y) - points[m, 1]) ** 2 + tiny
                    for x in range(run):
                        add(x, one / np.sqrt((np.float32(np.int32(left + x)) - across) ** 2 + down), a, b, c)
                    continue
                for x in range(run):
                    distance = squared(m, left + x, y)
                    work[ratio + x] = np.sqrt(work[nearest + x] / distance) if distance > 0 else one
                    work[weight + x] = one
                for _ in range(int(power)):
                    for x in range(run):
                        work[weight + x] *= work[ratio + x] if work[weight + x] > tiny else np.float32(0)
                if power % 1:
                    for x in range(count):
                        work[weight + x] *= work[ratio + x] ** (power % one)
                for x in range(run):
                    add(x, work[weight + x], a, b, c)
            for channel in range(3):
                line, sums = blended[row, channel, left:], work[first + channel * run :]
                for x in range(count):
                    line[x] = sums[x] / work[total + x]


def apply_spread(xyz: Pixels, spread: Spread, basis: Matrix) -> Pixels:
    """Balance a picture in place. Give the gains that were used, `(rows, columns, 3)`, at most MAP_SIZE a side."""
    height, width = xyz.shape[:2]
    matrices = np.ascontiguousarray(np.vstack([basis, np.linalg.inv(basis)]), np.float32)
    step = -(-max(height, width) // MAP_SIZE)
    kept_rows, columns = (
        np.arange(min(step // 2, height - 1), height, step),
        slice(min(step // 2, width - 1), width, step),
    )
    kept = np.empty((len(kept_rows), 3, len(range(width)[columns])), np.float32)

    def balance(rows: slice) -> None:
        gains = np.ascontiguousarray(spread(xyz[rows], rows.start), np.float32)
        if gains.shape != (rows.stop - rows.start, 3, width):
            raise UsageError(f"a spread gives (rows, 3, width) gains, not {gains.shape}")
        _scale(xyz[rows].reshape(len(gains), -1), gains, matrices)
        first, last = np.searchsorted(kept_rows, (rows.start, rows.stop))
        kept[first:last] = gains[kept_rows[first % len(kept)] - rows.start :: step, :, columns][: last - first]

    in_bands(balance, height, band_rows(width))
    return kept.transpose(0, 2, 1)


@kernel("void(f4[:, ::1], f4[:, :, ::1], f4[:, ::1])")
def _scale(lines: Pixels, gains: Pixels, matrices: Pixels) -> None:
    m = matrices.ravel()
    m0, m1, m2, m3, m4, m5, m6, m7, m8 = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8]
    n0, n1, n2, n3, n4, n5, n6, n7, n8 = m[9], m[10], m[11], m[12], m[13], m[14], m[15], m[16], m[17]
    for row in range(len(lines)):
        line, first, second, third = lines[row], gains[row, 0], gains[row, 1], gains[row, 2]
        for i in range(len(first)):
            x, y, z = line[3 * i], line[3 * i + 1], line[3 * i + 2]
            a = (m0 * x + m1 * y + m2 * z) * first[i]
            b = (m3 * x + m4 * y + m5 * z) * second[i]
            c = (m6 * x + m7 * y + m8 * z) * third[i]
            line[3 * i] = n0 * a + n1 * b + n2 * c
            line[3 * i + 1] = n3 * a + n4 * b + n5 * c
            line[3 * i + 2] = n6 * a + n7 * b + n8 * c


def svwb(
    xyz: ArrayLike,
    positions: ArrayLike,
    whites: ArrayLike,
    targets: ArrayLike | None = None,
    *,
    adaptation: str | ArrayLike = "bradford",
    power: float = 1.0,
) -> Pixels:
    """Apply spatially varying white balance (Akazawa, Kinoshita and Kiya, 2021) and give a new float32 array.

    `xyz` is `(height, width, 3)` and linear, at any scale. `positions` are `(n, 2)` x, y in its pixels. `whites` and
    `targets` are `(n, 3)` XYZ; a target is D65 at its white's luminance unless given. `adaptation` is a name or the
    3x3 matrix M_A.

    >>> lamp = np.array([1.1, 1.0, 0.36])
    >>> svwb(np.tile(lamp, (2, 2, 1)), [(0, 0)], [lamp])[1, 1].round(3)
    array([0.95 , 1.   , 1.089], dtype=float32)
    """
    pixels = np.array(xyz, np.float32, order="C")
    points, sources = np.atleast_2d(np.asarray(positions, float)), np.atleast_2d(np.asarray(whites, float))
    if pixels.ndim != 3 or pixels.shape[2] != 3 or not pixels.size:
        raise UsageError(f"xyz must be (height, width, 3), not {pixels.shape}")
    if (
        sources.shape[1:] != (3,)
        or points.shape != (len(sources), 2)
        or not len(sources)
        or not np.isfinite(points).all()
    ):
        raise UsageError(f"need (n, 2) positions and (n, 3) whites, not {points.shape} and {sources.shape}")
    if isinstance(adaptation, str) and adaptation not in BASES:
        raise UsageError(f"adaptation must be a 3x3 matrix or one of {', '.join(BASES)}, not {adaptation!r}")
    if not 0 < power <= 64:
        raise UsageError(f"power must be above 0 and at most 64, not {power}")
    basis = BASES[adaptation] if isinstance(adaptation, str) else np.asarray(adaptation, float)
    for number, responses in enumerate(sources @ basis.T, 1):
        if not (responses > 0).all():
            raise UsageError(f"white {number} is black or not the colour of a light")
    goals = D65 * sources[:, 1:2] if targets is None else np.asarray(targets, float)
    if goals.shape not in ((3,), (1, 3), sources.shape) or not np.isfinite(goals).all():
        raise UsageError(f"need finite targets of shape {sources.shape}, not {goals.shape}")
    gains = adaptation_gains(sources, goals, basis)
    apply_spread(pixels, inverse_distance(points, gains, power), basis)
    return pixels
