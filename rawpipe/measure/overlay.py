"""A picture of what was sampled."""

from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Array, Vector
from rawpipe.frame import Frame, Space
from rawpipe.measure.chart import Measurement, profiled
from rawpipe.stages.encode import Encode

_LONG_SIDE = 1200
_MARGIN = 1.5  # patch spacings shown round the chart
_SHIFT = 4  # bits of sub-pixel precision in OpenCV's drawing
_WHITE, _BLACK, _RED = (255, 255, 255), (0, 0, 0), (255, 40, 40)


def save_overlay(frame: Frame, measurement: Measurement, path: Path, *, overwrite: bool = False) -> None:
    """Write `draw_overlay`'s picture in the format that the extension names."""
    linear = SRGB.transfer.decode(draw_overlay(frame, measurement) / 255)
    Encode(output=path, overwrite=overwrite)(Frame(np.asarray(linear, np.float32), Space.OUTPUT, encoding=SRGB))


def draw_overlay(frame: Frame, measurement: Measurement) -> NDArray[np.uint8]:
    """Give an sRGB close-up of the chart on the frame that was measured, at the measurement's exposure.

    Each sampled area is outlined, in red if it is clipped or blemished. A disc in it has the reference colour, so it
    vanishes where the colour is right, and the number is the CIEDE2000.
    """
    xyz, grid = frame.pixels, measurement.grid.on(frame)
    margin, size = _MARGIN * grid.spacing, xyz.shape[1::-1]
    low, high = np.clip([grid.centers.min(axis=0) - margin, grid.centers.max(axis=0) + margin + 1], 0, size).astype(int)
    scale = _LONG_SIDE / (high - low).max()
    crop = xyz[low[1] : high[1], low[0] : high[0]]
    resized = cv2.resize(
        crop, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    )
    picture = _srgb(profiled(frame, resized) * measurement.gain)

    quads = (grid.quads - low + 0.5) * scale - 0.5
    flagged = measurement.clipped | measurement.blemished
    patches = zip(
        quads, grid.radii * scale, _srgb(measurement.reference_xyz), measurement.delta_e, flagged, strict=True
    )
    for quad, radius, reference, error, flag in patches:
        x, y = quad.mean(axis=0)
        center = tuple(_fixed(np.array([x, y])).tolist())
        cv2.circle(picture, center, int(0.7 * radius * 2**_SHIFT), reference.tolist(), -1, cv2.LINE_AA, _SHIFT)
        for color, thickness in ((_BLACK, 3), (_RED, 2) if flag else (_WHITE, 1)):
            cv2.polylines(picture, [_fixed(quad)], True, color, thickness, cv2.LINE_AA, _SHIFT)
        _label(picture, f"{error:.1f}", x, y + 0.4 * grid.spacing * scale, grid.spacing * scale / 260)
    return picture


def _srgb(xyz: Array) -> NDArray[np.uint8]:
    return np.asarray(np.rint(255 * SRGB.transfer.encode(np.clip(xyz @ SRGB.from_xyz.T, 0, 1))), np.uint8)


def _fixed(points: Vector) -> NDArray[np.int32]:
    return np.asarray(np.rint(points * 2**_SHIFT), np.int32)


def _label(picture: NDArray[np.uint8], text: str, x: float, y: float, size: float) -> None:
    size = min(max(size, 0.45), 0.8)
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, 1)
    left, bottom = int(x - width / 2), int(y + height / 2)
    cv2.rectangle(picture, (left - 2, bottom - height), (left + width + 2, bottom + 3), _BLACK, -1)
    cv2.putText(picture, text, (left, bottom), cv2.FONT_HERSHEY_SIMPLEX, size, _WHITE, 1, cv2.LINE_AA)
