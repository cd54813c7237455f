"""A camera profile's hue and saturation map."""

import numpy as np

from rawpipe.color.spaces import SPACES
from rawpipe.compute.arrays import Pixels
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.compute.pixels import transform


def apply_hue_sat_map(xyz: Pixels, table: Pixels, srgb_encoded: bool) -> None:
    """Correct XYZ under D65 in place. The table acts on HSV of linear ProPhoto RGB, as the DNG specification says."""
    prophoto = SPACES["prophoto"]
    encoded = srgb_encoded and len(table) > 1
    transform(xyz, prophoto.from_xyz)
    in_bands(lambda rows: _look_up(xyz[rows].reshape(-1, 3), table, encoded), len(xyz), band_rows(xyz.shape[1]))
    transform(xyz, prophoto.to_xyz)


@kernel("void(f4[:, ::1], f4[:, :, :, ::1], b1)")
def _look_up(rgb: Pixels, table: Pixels, encoded: bool) -> None:
    values, hues, saturations = table.shape[:3]
    for n in range(len(rgb)):
        r, g, b = rgb[n, 0], rgb[n, 1], rgb[n, 2]
        value = max(r, g, b)
        span = value - min(r, g, b)
        if not (value > 0 and 0 < span < np.inf):
            continue
        if r == value:
            hue = (g - b) / span + (6 if g < b else 0)
        else:
            hue = 2 + (b - r) / span if g == value else 4 + (r - g) / span
        saturation = span / value
        if encoded:
            value = value * 12.92 if value < 0.0031308 else 1.055 * value ** (1 / 2.4) - 0.055

        v, h, s = min(value, 1) * (values - 1), hue * hues / 6, min(saturation, 1) * (saturations - 1)
        v0, h0, s0 = int(v), min(int(h), hues - 1), min(int(s), saturations - 2)
        shift, saturation_gain, value_gain = 0.0, 0.0, 0.0
        for k in range(min(values, 2)):
            for j in range(2):
                plane_weight = (v - v0 if k else 1 - v + v0) * (h - h0 if j else 1 - h + h0)
                vi, hi = min(v0 + k, values - 1), h0 + j if h0 + j < hues else 0
                for i in range(2):
                    weight = plane_weight * (s - s0 if i else 1 - s + s0)
                    shift += weight * table[vi, hi, s0 + i, 0]
                    saturation_gain += weight * table[vi, hi, s0 + i, 1]
                    value_gain += weight * table[vi, hi, s0 + i, 2]

        hue += shift / 60
        saturation = min(saturation * saturation_gain, max(saturation, 1))
        value *= value_gain
        if encoded:
            value = value / 12.92 if value < 0.04045 else ((value + 0.055) / 1.055) ** 2.4
        for channel in range(3):
            turn = 5 - 2 * channel + hue
            turn -= 6 * np.floor(turn / 6)
            rgb[n, channel] = value * (1 - saturation * max(0, min(turn, 4 - turn, 1)))
