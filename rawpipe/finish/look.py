"""Applying a DNG's gain table, the local tone mapping with which phones brighten their raws."""

import numpy as np

from rawpipe.color.spaces import SPACES
from rawpipe.compute.arrays import Pixels
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.errors import warn
from rawpipe.finish.views import origins, whole_size
from rawpipe.frame import Frame


def apply_look(frame: Frame) -> None:
    """Apply the file's gain table, if it has one, in place: to XYZ under D65 that is not yet exposed."""
    shot = frame.shot
    if shot is None or shot.look is None:
        return
    if shot.look.unapplied:
        warn(f"part of the DNG's look is not applied: its {' and '.join(shot.look.unapplied)}")
    if (table := shot.look.gain_table) is None:
        return
    width, height = whole_size(frame)
    to_sensor = shot.geometry.to_sensor() @ [[width, 0, -0.5], [0, height, -0.5], [0, 0, 1]]
    to_sensor[:2, 2] += 0.5 - table.origin
    to_grid = np.ascontiguousarray(to_sensor[:2] / table.spacing[:, None], np.float32)
    to_rgb = np.ascontiguousarray(SPACES["prophoto"].from_xyz * 2 ** shot.baseline(tone_curve=True), np.float32)
    weights, places = np.array([*table.weights, table.gamma], np.float32), origins(frame)

    def brighten(rows: slice) -> None:
        x, y = (np.ascontiguousarray(each, np.float32).ravel() for each in places.band(rows, frame.pixels.shape))
        _gain(frame.pixels[rows].reshape(-1, 3), x, y, to_grid, to_rgb, weights, table.gains)

    in_bands(brighten, len(frame.pixels), band_rows(frame.pixels.shape[1]))


@kernel("void(f4[:, ::1], f4[::1], f4[::1], f4[:, ::1], f4[:, ::1], f4[::1], f4[:, :, ::1])")
def _gain(xyz: Pixels, x: Pixels, y: Pixels, to_grid: Pixels, m: Pixels, weights: Pixels, gains: Pixels) -> None:
    def between(place: float, count: int) -> tuple[int, int, float]:
        inside = min(place, count - 1.0) if place > 0 else 0.0
        return int(inside), min(int(inside) + 1, count - 1), inside - int(inside)

    rows, columns, steps = gains.shape
    for n in range(len(xyz)):
        red = m[0, 0] * xyz[n, 0] + m[0, 1] * xyz[n, 1] + m[0, 2] * xyz[n, 2]
        green = m[1, 0] * xyz[n, 0] + m[1, 1] * xyz[n, 1] + m[1, 2] * xyz[n, 2]
        blue = m[2, 0] * xyz[n, 0] + m[2, 1] * xyz[n, 1] + m[2, 2] * xyz[n, 2]
        level = weights[0] * red + weights[1] * green + weights[2] * blue
        level += weights[3] * min(red, green, blue) + weights[4] * max(red, green, blue)
        if weights[5] != 1 and level > 0:
            level **= weights[5]
        darker, lighter, share = between(level * steps, steps)
        left, right, across = between(to_grid[0, 0] * x[n] + to_grid[0, 1] * y[n] + to_grid[0, 2], columns)
        top, bottom, down = between(to_grid[1, 0] * x[n] + to_grid[1, 1] * y[n] + to_grid[1, 2], rows)
        gain = 0.0
        for row, row_share in ((top, 1 - down), (bottom, down)):
            for column, column_share in ((left, 1 - across), (right, across)):
                low, high = gains[row, column, darker], gains[row, column, lighter]
                gain += row_share * column_share * (low + share * (high - low))
        for channel in range(3):
            xyz[n, channel] *= gain
