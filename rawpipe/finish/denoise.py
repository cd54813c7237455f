"""Taking noise out, from coarse to fine.

Each level of a pyramid is compared with the cleaned level above it. The difference is kept where there is more of it
than noise would explain. Colour that changes in step with brightness, as at most edges, is kept with the brightness.
"""

import math

import cv2
import numpy as np

from rawpipe.compute.arrays import Pixels, Vector
from rawpipe.compute.kernels import kernel
from rawpipe.finish.bands import filter_in_place
from rawpipe.finish.noise import WINDOW, Channels, noise_in
from rawpipe.finish.pyramid import enlarged, pyramid
from rawpipe.frame import Frame

_LEVELS = 5  # At full size. Blotches of up to 32 pixels go.
_THRESHOLDS = np.array([1.9, 3.6])  # Times the variance of the noise, for brightness and for colour.
# An edge that the noise hides shows as a bend in the cleaned level. How far that counts as detail, at the finest level:
_EDGES = np.array([8.0, 24.0])
_LEFT = np.array([0.6, 0.08])  # The share of the noise that stays at a strength of 1. Some grain looks sharper.


def denoise(frame: Frame, strength: float) -> None:
    """Clean a balanced frame in place."""
    levels = pyramid(frame.pixels, max(2, _LEVELS - round(math.log2(frame.scale.mean()))))
    channels = Channels.of(frame)
    noise = noise_in(frame, levels, channels)
    if not noise.amounts.any():
        return
    for level in reversed(range(len(levels) - 1)):
        limits = noise.amounts[level] * _THRESHOLDS * math.sqrt(max(strength, 1))
        left = _LEFT**strength if level == 0 else np.zeros(2)
        _clean(levels[level], levels.pop(), channels, limits, noise.floor, left, _EDGES * 0.27**level)


def _clean(
    fine: Pixels, coarse: Pixels, channels: Channels, limits: Vector, floor: float, left: Vector, edges: Vector
) -> None:
    to_opponents, mixing = channels.opponents @ channels.from_xyz, channels.mixing * limits[[0, 1, 1], None]
    forth = np.append([to_opponents, channels.from_xyz, mixing], edges).astype(np.float32)
    back = np.array([*np.linalg.inv(to_opponents).ravel(), *left], np.float32)

    def work(source: Pixels, top: int, rows: slice) -> None:
        span, width = slice(top, top + len(source)), fine.shape[1]
        smooth, gains = enlarged(coarse, span, width), channels.gains.band(span, fine.shape)
        planes = np.empty((len(source), 9, width), np.float32)
        _compare(source, smooth, gains, forth, floor, planes)
        for n in range(5, 9):
            cv2.sepFilter2D(planes[:, n], -1, WINDOW, WINDOW, planes[:, n])
        inner = slice(rows.start - top, rows.stop - top)
        _shrink(planes[inner], smooth[inner], back, fine[rows])

    filter_in_place(fine, len(WINDOW) // 2 + 1, work)


@kernel("void(f4[:, :, ::1], f4[:, :, ::1], f4[:, :, ::1], f4[::1], f4, f4[:, :, ::1])")
def _compare(fine: Pixels, smooth: Pixels, gains: Pixels, m: Pixels, floor: float, planes: Pixels) -> None:
    """Give the three differences, the colours' limits against the brightness's, and four products to average.

    The products are in units of the limits. Short loops over few rows are what vectorises.
    """
    width, zero, tiny = fine.shape[1], np.float32(0), np.float32(1e-30)
    parts, variances = np.empty((6, width), np.float32), np.empty((3, width), np.float32)
    light_edges, color_edges = m[27], m[28]
    bends, curve = np.empty((3, width), np.float32), np.empty(3 * width, np.float32)
    x, y, z, dx, dy, dz = parts[0], parts[1], parts[2], parts[3], parts[4], parts[5]
    red, green, blue = variances[0], variances[1], variances[2]
    for row in range(len(fine)):
        ours, base, out = fine[row].reshape(-1), smooth[row].reshape(-1), planes[row]
        for i in range(width):
            x[i], y[i], z[i] = base[3 * i], base[3 * i + 1], base[3 * i + 2]
        for i in range(width):
            dx[i], dy[i] = ours[3 * i] - base[3 * i], ours[3 * i + 1] - base[3 * i + 1]
            dz[i] = ours[3 * i + 2] - base[3 * i + 2]
        above, below = smooth[max(row - 1, 0)].reshape(-1), smooth[min(row + 1, len(fine) - 1)].reshape(-1)
        for i in range(3 * width):
            curve[i] = above[i] + below[i] - base[i] - base[i]
        for i in range(3 * width - 6):
            curve[i + 3] += base[i] + base[i + 6] - base[i + 3] - base[i + 3]
        for n in range(3):
            a, b, c, line = m[3 * n], m[3 * n + 1], m[3 * n + 2], bends[n]
            for i in range(width):
                line[i] = (a * curve[3 * i] + b * curve[3 * i + 1] + c * curve[3 * i + 2]) ** 2
            line = out[n]
            for i in range(width):
                line[i] = a * dx[i] + b * dy[i] + c * dz[i]
            a, b, c, line, gain = m[9 + 3 * n], m[10 + 3 * n], m[11 + 3 * n], variances[n], gains[n, row]
            for i in range(width):
                line[i] = gain[i] * (max(a * x[i] + b * y[i] + c * z[i], zero) + floor * gain[i])
        for n in range(3):
            a, b, c, line, crosstalk = m[18 + 3 * n], m[19 + 3 * n], m[20 + 3 * n], parts[n], gains[3 + n, row]
            for i in range(width):
                line[i] = np.float32(1) / ((a * red[i] + b * green[i] + c * blue[i]) * crosstalk[i] + tiny)
        light, first, second, energy, color_energy = out[0], out[1], out[2], out[5], out[6]
        for i in range(width):
            energy[i] = (light[i] * light[i] + light_edges * bends[0, i]) * x[i]
        for i in range(width):
            color_energy[i] = np.float32(0.5) * (first[i] * first[i] * y[i] + second[i] * second[i] * z[i])
        for i in range(width):
            color_energy[i] += color_edges * (bends[1, i] * y[i] + bends[2, i] * z[i])
        for n in range(2):
            color, inverse, ratio, shared = out[1 + n], parts[1 + n], out[3 + n], out[7 + n]
            for i in range(width):
                ratio[i] = inverse[i] / x[i]
            for i in range(width):
                shared[i] = light[i] * color[i] * x[i]


@kernel("void(f4[:, :, ::1], f4[:, :, ::1], f4[::1], f4[:, :, ::1])")
def _shrink(planes: Pixels, smooth: Pixels, m: Pixels, cleaned: Pixels) -> None:
    width, one, half = smooth.shape[1], np.float32(1), np.float32(0.5)
    a, b, c, d, e, f, g, h, k, light_left, color_left = (
        m[0],
        m[1],
        m[2],
        m[3],
        m[4],
        m[5],
        m[6],
        m[7],
        m[8],
        m[9],
        m[10],
    )
    kept, trust, color_kept = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.float32)
    for row in range(len(planes)):
        p, base, out = planes[row], smooth[row].reshape(-1), cleaned[row].reshape(-1)
        light, first, second, first_ratio, second_ratio = p[0], p[1], p[2], p[3], p[4]
        energy, color_energy, first_shared, second_shared = p[5], p[6], p[7], p[8]
        for i in range(width):
            noise = one / max(energy[i], one)
            kept[i], trust[i] = one - noise * noise, (one - noise) * noise
        for i in range(width):
            explained = first_shared[i] ** 2 * first_ratio[i] + second_shared[i] ** 2 * second_ratio[i]
            noise = one / max(color_energy[i] - half * explained * trust[i], one)
            color_kept[i] = one - noise * noise * (one - color_left)
        for color, shared in ((first, first_shared), (second, second_shared)):
            for i in range(width):
                in_step = shared[i] * trust[i] * light[i]
                color[i] = in_step + color_kept[i] * (color[i] - in_step)
        for i in range(width):
            light[i] *= light_left + (one - light_left) * kept[i]
        for i in range(width):
            out[3 * i] = base[3 * i] + a * light[i] + b * first[i] + c * second[i]
            out[3 * i + 1] = base[3 * i + 1] + d * light[i] + e * first[i] + f * second[i]
            out[3 * i + 2] = base[3 * i + 2] + g * light[i] + h * first[i] + k * second[i]
