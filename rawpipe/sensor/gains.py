"""Gain maps and flats for the native demosaic, applied to the mosaic, where they are a third of the work."""

from dataclasses import replace

import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.compute.kernels import kernel
from rawpipe.reading.opcodes import Area, GainMap, Opcode
from rawpipe.reading.raw import Sensor


def gains_on_the_mosaic(sensor: Sensor) -> Sensor:
    """Move whole-picture gain maps, such as a flat's, ahead of the demosaic, and have a kernel apply all there."""
    assert sensor.pattern is not None
    before, after = list(sensor.opcodes_before_demosaic), list(sensor.opcodes_after_demosaic)
    height, width = sensor.shape
    while after and isinstance(opcode := after[0], GainMap) and _covers_all(opcode.area, height, width):
        for (y, x), color in np.ndenumerate(sensor.pattern):
            gains = opcode.gains[..., min(color, opcode.gains.shape[2] - 1), None]
            before.append(replace(opcode, area=Area(y, x, height, width, 0, 1, 2, 2), gains=gains))
        del after[0]
    quick: list[Opcode] = [_MosaicGains(**vars(each)) if isinstance(each, GainMap) else each for each in before]
    return replace(sensor, opcodes_before_demosaic=quick, opcodes_after_demosaic=after)


def _covers_all(area: Area, height: int, width: int) -> bool:
    whole = (area.bottom, area.right) == (0, 0) or (area.bottom >= height and area.right >= width)
    return whole and area.planes >= 3 and replace(area, bottom=0, right=0, planes=4) == Area()


class _MosaicGains(GainMap):
    def apply(self, band: Pixels, top: int, height: int) -> None:
        view, rows, columns = self.area.select(band, top)
        if view.size:
            lines = self._interpolate(self.gains[..., :1], (rows + 0.5) / height, 0)[..., 0]
            places = ((columns + 0.5) / band.shape[1] - self.origin[1]) / max(self.spacing[1], 1e-9)
            shares, nodes = np.modf(np.clip(places, 0, lines.shape[1] - 1))
            padded = np.ascontiguousarray(np.pad(lines, ((0, 0), (0, 1)), "edge"), np.float32)
            _multiply(view[..., 0], padded, np.nan_to_num(nodes).astype(np.uint32), shares.astype(np.float32))


@kernel("void(f4[:, :], f4[:, ::1], u4[::1], f4[::1])")
def _multiply(samples: Pixels, lines: Pixels, nodes: Array, shares: Pixels) -> None:
    for y in range(len(samples)):
        row, left, right = samples[y], lines[y], lines[y, 1:]
        for x in range(len(row)):
            row[x] *= left[nodes[x]] + shares[x] * (right[nodes[x]] - left[nodes[x]])
