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
_SHARED = 8  # So many rows take their gains from one.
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
        (height, width), span = fine.shape[:2], slice(top, top + len(source))
        smooth, planes = enlarged(coarse, span, width), np.empty((len(source), 9, width), np.float32)
        gains = channels.gains.band(slice(top // _SHARED, -(-span.stop // _SHARED)), (-(-height // _SHARED), width))
        _compare(source, smooth, gains, top % _SHARED, forth, floor, planes)
        for n in range(5, 9):
            cv2.sepFilter2D(planes[:, n], -1, WINDOW, WINDOW, planes[:, n])
        inner = slice(rows.start - top, rows.stop - top)
        _shrink(planes[inner], smooth[inner], back, fine[rows])

    filter_in_place(fine, len(WINDOW) // 2 + 1, work)


@kernel("void(f4[:, :, ::1], f4[:, :, ::1], f4[:, :, ::1], i8, f4[::1], f4, f4[:, :, ::1])")
def _compare(fine: Pixels, smooth: Pixels, gains: Pixels, top: int, m: Pixels, floor: float, planes: Pixels) -> None:
    """Give the three differences, the colours' limits against the brightness's, and four products to average.

    The products are in units of the limits. Short loops over few rows are what vectorises.
    """
    height, width = fine.shape[:2]
    zero, tiny, light_edges, color_edges = np.float32(0), np.float32(1e-30), m[27], m[28]
    parts, mixed = np.empty((12, width), np.float32), np.empty(3 * width, np.float32)
    bends, variances, limits = parts[3:6], parts[6:9], parts[9:12]
    x, y, z, red, green, blue = parts[0], parts[1], parts[2], parts[6], parts[7], parts[8]
    for row in range(height):
        ours, base, out = fine[row].reshape(-1), smooth[row].reshape(-1), planes[row]
        above, below = smooth[max(row - 1, 0)].reshape(-1), smooth[min(row + 1, height - 1)].reshape(-1)
        for step in range(3):  # The difference and the bend as opponents, and the signal in the camera's channels.
            if step == 0:
                for i in range(3 * width):
                    mixed[i] = ours[i] - base[i]
            elif step == 1:
                for i in range(3 * width):
                    mixed[i] = above[i] + below[i] - base[i] - base[i]
                inner, middle, after = mixed[3:], base[3:], base[6:]
                for i in range(len(after)):
                    inner[i] += base[i] + after[i] - middle[i] - middle[i]
            xyz, results, k = (base, variances, 9) if step == 2 else (mixed, bends if step else out, 0)
            for i in range(width):
                x[i], y[i], z[i] = xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]
            for n in range(3):
                a, b, c, line = m[k + 3 * n], m[k + 3 * n + 1], m[k + 3 * n + 2], results[n]
                for i in range(width):
                    line[i] = a * x[i] + b * y[i] + c * z[i]
        for n in range(3):
            line, gain = variances[n], gains[n, (top + row) // _SHARED]
            for i in range(width):
                line[i] = gain[i] * (max(line[i], zero) + floor * gain[i])
        for n in range(3):
            a, b, c, line = m[18 + 3 * n], m[19 + 3 * n], m[20 + 3 * n], limits[n]
            crosstalk = gains[3 + n, (top + row) // _SHARED]
            for i in range(width):
                line[i] = np.float32(1) / ((a * red[i] + b * green[i] + c * blue[i]) * crosstalk[i] + tiny)
        light, bend, per_light, energy, color_energy = out[0], bends[0], limits[0], out[5], out[6]
        for i in range(width):
            energy[i] = (light[i] * light[i] + light_edges * bend[i] * bend[i]) * per_light[i]
        color_energy[:] = 0
        for n in range(1, 3):
            color, bend, per_color, ratio, shared = out[n], bends[n], limits[n], out[2 + n], out[6 + n]
            for i in range(width):
                color_energy[i] += (np.float32(0.5) * color[i] ** 2 + color_edges * bend[i] ** 2) * per_color[i]
            for i in range(width):
                ratio[i] = per_color[i] / per_light[i]
            for i in range(width):
                shared[i] = light[i] * color[i] * per_light[i]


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
