"""An unsharp mask on lightness that stops short of the neighbouring pixels' tones, and leaves noise alone."""

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.compute.kernels import kernel
from rawpipe.finish.bands import filter_in_place
from rawpipe.finish.noise import block_means, quietest, strips

_RADIUS, _AMOUNT = 1.2, 1.6
_OVERSHOOT = 0.03  # Of the contrast around a pixel. Without any, the finest lines would gain nothing.
_MARGIN, _BLOCK = 5, 16
_TONES = 64  # The noise is tabled by lightness.
_QUIET, _CLEAR = 2.0, 6.0  # Times the activity of noise: sharpening starts, and is whole.
_SQUARE = np.ones((3, 3), np.uint8)


def sharpen(rgb: Pixels, luminance: Vector, strength: float, shrink: float = 1.0) -> None:
    """Sharpen linear RGB in place. For a preview that is `shrink` times smaller than the output, the radius is too."""
    third = (_RADIUS / shrink) ** 2 / 6
    taps = (np.polynomial.Polynomial([third, 1 - 2 * third, third]) ** 3).coef.astype(np.float32)
    weights = luminance.astype(np.float32)
    quiet = _activity_of_noise(rgb, weights, taps)

    def work(source: Pixels, top: int, rows: slice) -> None:
        lightness, blurred, activity = _analysed(source, weights, taps)
        planes = lightness, blurred, activity, cv2.erode(lightness, _SQUARE), cv2.dilate(lightness, _SQUARE)
        a, b, c, d, e = (np.asarray(plane[rows.start - top : rows.stop - top], np.float32) for plane in planes)
        _steepen(a, b, c, d, e, quiet, _AMOUNT * strength, rgb[rows])

    filter_in_place(rgb, _MARGIN, work)


def _analysed(rgb: Pixels, weights: Pixels, taps: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    lightness, activity = np.empty((2, *rgb.shape[:2]), np.float32)
    _lightness(rgb.reshape(-1), weights, lightness.reshape(-1))
    blurred = np.asarray(cv2.sepFilter2D(lightness, -1, taps, taps, borderType=cv2.BORDER_REPLICATE), np.float32)
    _activity(lightness, blurred, activity)
    third = np.full(3, 1 / 3, np.float32)
    return lightness, blurred, np.asarray(cv2.sepFilter2D(activity, -1, third, third), np.float32)


def _activity_of_noise(rgb: Pixels, weights: Pixels, taps: Pixels) -> Pixels:
    """Measure the flattest blocks of each lightness."""
    found: list[Array] = [np.empty((0, 2))]
    for strip in strips(len(rgb), _BLOCK):
        top = max(0, strip.start - _MARGIN)
        _, blurred, activity = _analysed(rgb[top : strip.stop + _MARGIN], weights, taps)
        found.append(block_means(np.dstack([blurred, activity])[strip.start - top : strip.stop - top]))
    blocks = np.concatenate(found)
    blocks = blocks[np.isfinite(blocks).all(axis=1) & (blocks[:, 0] > 0) & (np.abs(blocks[:, 0] - 1) > 0.02)]
    if not len(blocks):
        return np.zeros(_TONES, np.float32)
    groups = np.array_split(blocks[blocks[:, 0].argsort()], np.clip(len(blocks) // 30, 1, 12))
    tones, levels = np.array([(group[:, 0].mean(), quietest(group[:, 1])) for group in groups]).T
    # Tones that occur only in textures must not pass for noisy. Noise changes slowly with the tone.
    levels = (levels * 2 ** (12 * np.abs(tones[:, None] - tones).clip(0, 1))).min(axis=1)
    return np.asarray(np.interp((np.arange(_TONES) + 0.5) / _TONES, tones, levels), np.float32)


@kernel("void(f4[::1], f4[::1], f4[::1])")
def _lightness(rgb: Pixels, weights: Pixels, lightness: Pixels) -> None:
    a, b, c = weights[0], weights[1], weights[2]
    for n in range(len(lightness)):
        luminance = a * rgb[3 * n] + b * rgb[3 * n + 1] + c * rgb[3 * n + 2]
        lightness[n] = np.sqrt(luminance) if luminance > 0 else np.float32(0)


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _activity(lightness: Pixels, blurred: Pixels, activity: Pixels) -> None:
    """The blurred slope finds a soft edge in noise, and the rest a fine line."""
    height, width = lightness.shape
    for y in range(height):
        above, here, below = blurred[max(y - 1, 0)], blurred[y], blurred[min(y + 1, height - 1)]
        line, out = lightness[y], activity[y]
        for x in range(width):
            out[x] = (below[x] - above[x]) ** 2 + np.float32(0.25) * (line[x] - here[x]) ** 2
        for x in range(width - 2):
            out[x + 1] += (here[x + 2] - here[x]) ** 2


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[::1], f4, f4[:, :, ::1])")
def _steepen(
    lightness: Pixels,
    blurred: Pixels,
    activity: Pixels,
    least: Pixels,
    most: Pixels,
    quiet: Pixels,
    amount: float,
    rgb: Pixels,
) -> None:
    zero, one, tiny, dark = np.float32(0), np.float32(1), np.float32(1e-18), np.float32(1e-4)
    factors = np.empty(rgb.shape[1], np.float32)
    for y in range(len(rgb)):
        own, smooth, busy, low, high, line = (
            lightness[y],
            blurred[y],
            activity[y],
            least[y],
            most[y],
            rgb[y].reshape(-1),
        )
        for x in range(len(factors)):
            factors[x] = quiet[np.uint32((smooth[x] if smooth[x] < one else one) * np.float32(_TONES - 0.01))]
        for x in range(len(factors)):
            t = (busy[x] / (factors[x] + tiny) - np.float32(_QUIET)) * np.float32(1 / (_CLEAR - _QUIET))
            step = amount * min(max(t, zero), one) * (own[x] - smooth[x])
            room = (high[x] - own[x] if step > 0 else own[x] - low[x]) + np.float32(_OVERSHOOT) * (high[x] - low[x])
            moved = max(own[x] + step * room / np.sqrt(room * room + step * step + tiny), zero)
            factors[x] = (moved * moved + dark) / (own[x] * own[x] + dark)
        for x in range(len(factors)):
            line[3 * x] *= factors[x]
            line[3 * x + 1] *= factors[x]
            line[3 * x + 2] *= factors[x]
