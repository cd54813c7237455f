"""Taking noise out, from coarse to fine.

Each level of a pyramid is compared with the cleaned level above it. The difference is kept where there is more of it
than noise would explain. Colour that changes in step with brightness, as at most edges, is kept with the brightness.
What is kept at an edge is smoothed along it.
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
# An edge that the noise hides shows as a bend in the cleaned level. How far that counts as detail, at each level:
_EDGES = np.array([[9.0, 36.0], [2.2, 12.0], [0.58, 3.2], [0.16, 0.47], [0.04, 0.13]])
_RIPPLE = 12.0  # Times the limits: the largest difference along an edge, squared, that is smoothed.
_TEXTURE = 1.5  # A slope shows an edge's direction once its square is so many times the energy of the detail.
# A demosaic that follows colour ratios scales the finest noise up in a saturated colour. So many times the squared
# saturation and the brightness's limit are added to the limits of brightness and of colour:
_SATURATED = np.array([0.6, 4.0])
_LEFT = np.array([0.6, 0.08])  # The share of the noise that stays at a strength of 1. Some grain looks sharper.


def denoise(frame: Frame, strength: float) -> None:
    """Clean a balanced frame in place."""
    levels = pyramid(frame.pixels, max(2, _LEVELS - round(math.log2(max(frame.scale.mean(), 1)))))
    channels = Channels.of(frame)
    noise = noise_in(frame, levels, channels)
    if not noise.amounts.any():
        return
    demosaiced = frame.shot is not None and not frame.shot.developed and frame.scale.mean() < 1.5
    for level in reversed(range(len(levels) - 1)):
        limits = noise.amounts[level] * _THRESHOLDS * math.sqrt(max(strength, 1))
        left = _LEFT**strength if level == 0 else np.zeros(2)
        terms = np.append(_EDGES[level], _SATURATED * (level == 0 and demosaiced))
        _clean(levels[level], levels.pop(), channels, limits, noise.floor, left, terms)


def _clean(
    fine: Pixels, coarse: Pixels, channels: Channels, limits: Vector, floor: float, left: Vector, terms: Vector
) -> None:
    to_opponents, mixing = channels.opponents @ channels.from_xyz, channels.mixing * limits[[0, 1, 1], None]
    forth = np.append([to_opponents, channels.from_xyz, mixing], terms).astype(np.float32)
    back = np.array([*np.linalg.inv(to_opponents).ravel(), *left], np.float32)

    def work(source: Pixels, top: int, rows: slice) -> None:
        (height, width), span = fine.shape[:2], slice(top, top + len(source))
        smooth, planes = enlarged(coarse, span, width), np.empty((len(source), 10, width), np.float32)
        gains = channels.gains.band(slice(top // _SHARED, -(-span.stop // _SHARED)), (-(-height // _SHARED), width))
        _compare(source, smooth, gains, top % _SHARED, forth, floor, planes)
        for n in range(5, 9):
            cv2.sepFilter2D(planes[:, n], -1, WINDOW, WINDOW, planes[:, n])
        inner = slice(rows.start - top, rows.stop - top)
        _along_edges(planes, smooth, inner.start, inner.stop)
        _shrink(planes[inner], smooth[inner], back, fine[rows])

    filter_in_place(fine, len(WINDOW) // 2 + 1, work)


@kernel("void(f4[:, :, ::1], f4[:, :, ::1], f4[:, :, ::1], i8, f4[::1], f4, f4[:, :, ::1])")
def _compare(fine: Pixels, smooth: Pixels, gains: Pixels, top: int, m: Pixels, floor: float, planes: Pixels) -> None:
    """Give the three differences, the colours' limits against the brightness's, four products, and 1 / its limit.

    The products, which are to be averaged, are in units of the limits. Short loops over few rows are what vectorises.
    """
    height, width = fine.shape[:2]
    zero, tiny, light_edges, color_edges = np.float32(0), np.float32(1e-30), m[27], m[28]
    light_saturated, color_saturated = m[29], m[30]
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
        for i in range(width):  # The squares of the two colours against the brightness.
            r, g, b = max(red[i], zero), max(green[i], zero), max(blue[i], zero)
            share = np.float32(1) / (np.float32(0.25) * (r + g + g + b) + np.float32(0.01)) ** 2
            y[i], z[i] = (r - g) ** 2 * share, (b - g) ** 2 * share
        for i in range(width):
            x[i] = y[i] + z[i]
        for n in range(3):
            line, gain = variances[n], gains[n, (top + row) // _SHARED]
            for i in range(width):
                line[i] = gain[i] * (max(line[i], zero) + floor * gain[i])
        for n in range(3):
            a, b, c, line = m[18 + 3 * n], m[19 + 3 * n], m[20 + 3 * n], limits[n]
            crosstalk = gains[3 + n, (top + row) // _SHARED]
            for i in range(width):
                line[i] = (a * red[i] + b * green[i] + c * blue[i]) * crosstalk[i] + tiny
        for n in range(2, -1, -1):
            line, saturation, of_light, a = limits[n], parts[n], limits[0], color_saturated if n else light_saturated
            for i in range(width):
                mixed[i] = line[i] + a * saturation[i] * of_light[i]
            for i in range(width):
                line[i] = np.float32(1) / mixed[i]
        light, bend, per_light, energy, color_energy = out[0], bends[0], limits[0], out[5], out[6]
        for i in range(width):
            energy[i] = (light[i] * light[i] + light_edges * bend[i] * bend[i]) * per_light[i]
        color_energy[:], copied = 0, out[9]
        for i in range(width):
            copied[i] = per_light[i]
        for n in range(1, 3):
            color, bend, per_color, ratio, shared = out[n], bends[n], limits[n], out[2 + n], out[6 + n]
            for i in range(width):
                color_energy[i] += (np.float32(0.5) * color[i] ** 2 + color_edges * bend[i] ** 2) * per_color[i]
            for i in range(width):
                ratio[i] = per_color[i] / per_light[i]
            for i in range(width):
                shared[i] = light[i] * color[i] * per_light[i]


@kernel("void(f4[:, :, ::1], f4[:, :, ::1], i8, i8)")
def _along_edges(planes: Pixels, smooth: Pixels, start: int, stop: int) -> None:
    """Average the differences in some rows along the cleaned level's contours, or soft edges would stay grainy."""
    width, last, one, tiny = smooth.shape[1], len(planes) - 1, np.float32(1), np.float32(1e-30)
    lines, before = np.empty((8, width), np.float32), planes[max(start - 1, 0), :3].copy()
    level, upright, slanting, sure = lines[0], lines[1], lines[2], lines[3]
    luminance, ripple, own, scale = lines[4], lines[5], lines[6], lines[7]
    for row in range(start, stop):
        above, below = smooth[max(row - 1, 0)].reshape(-1), smooth[min(row + 1, last)].reshape(-1)
        base, energy, per_light = smooth[row].reshape(-1), planes[row, 5, 1:], planes[row, 9, 1:]
        for i in range(width):
            luminance[i], ripple[i] = base[3 * i + 1], below[3 * i + 1] - above[3 * i + 1]
        for i in range(width - 2):
            x, y = luminance[i + 2] - luminance[i], ripple[i + 1]
            square = x * x + y * y
            share = one / (square + tiny)
            sure[i] = np.float32(1 / 3) * square / (square + np.float32(_TEXTURE) * energy[i] / per_light[i] + tiny)
            level[i], upright[i], slanting[i] = y * y * share, x * x * share, np.float32(-0.5) * x * y * share
        for n in range(3):
            up, line, down, ratio = before[n], planes[row, n], planes[min(row + 1, last), n], planes[row, 2 + n, 1:]
            for i in range(width):
                own[i] = line[i]
            for i in range(width - 2):
                scale[i] = np.float32(1 / _RIPPLE) * per_light[i] * (ratio[i] if n else one)
            for i in range(width - 2):
                twice = own[i + 1] + own[i + 1]
                ripple[i] = level[i] * (own[i] + own[i + 2] - twice) + upright[i] * (up[i + 1] + down[i + 1] - twice)
            for i in range(width - 2):
                ripple[i] += slanting[i] * (up[i] + down[i + 2] - up[i + 2] - down[i])
            for i in range(width - 2):
                line[i + 1] += sure[i] * ripple[i] / (one + (ripple[i] * ripple[i] * scale[i]) ** 2)
            for i in range(width):
                up[i] = own[i]


@kernel("void(f4[:, :, ::1], f4[:, :, ::1], f4[::1], f4[:, :, ::1])")
def _shrink(planes: Pixels, smooth: Pixels, m: Pixels, cleaned: Pixels) -> None:
    width, one, half = smooth.shape[1], np.float32(1), np.float32(0.5)
    a, b, c, d, e, f, g, h, k = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8]
    light_left, color_left = m[9], m[10]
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
