"""Which part of a picture is kept, and at what angle."""

import math
import re
from dataclasses import dataclass

import numpy as np

from rawpipe.compute.arrays import Matrix, Vector
from rawpipe.errors import RawpipeError
from rawpipe.finish.mesh import Mesh, inverse, moved

_NUMBER = r"(\d{1,9}(?:\.\d*)?|\.\d+)"
_BOX = re.compile(",".join([_NUMBER + "(%?)"] * 4), re.ASCII)
_SHAPE = re.compile(f"{_NUMBER}:{_NUMBER}", re.ASCII)


def checked_crop(text: str) -> str:
    """Give a crop without its spaces, or refuse it."""
    plain = "".join(text.lower().split())
    if box := _BOX.fullmatch(plain):
        numbers, percent = np.array(box.groups()[::2], float), np.array(box.groups()[1::2]) == "%"
        if not numbers[2:].all():
            raise ValueError(f"{text!r} has no width or no height")
        if (numbers[2:] < 1)[~percent[2:]].any():
            raise ValueError(f"{text!r} is less than a pixel; write a share of the picture in percent, as in 80%")
        if ((numbers * percent).reshape(2, 2).sum(axis=0) > 100.5).any():
            raise ValueError(f"{text!r} reaches beyond the picture; the last two numbers are its width and height")
    elif plain != "none" and not ((shape := _SHAPE.fullmatch(plain)) and all(map(float, shape.groups()))):
        raise ValueError(f"write LEFT,TOP,WIDTH,HEIGHT in pixels or with %, or a shape such as 3:2, not {text!r}")
    return plain


@dataclass(frozen=True)
class Distortion:
    """Where the corrected picture's pixels lie in the frame. It is carried until the frame is cropped."""

    source: Mesh


@dataclass(frozen=True, eq=False)
class Framing:
    """How a cropped, turned and undistorted picture lies in the whole one: a frame's `view`."""

    size: tuple[int, int]
    to_corrected: Matrix
    """From this picture to the whole one without its distortion."""
    distortion: Mesh | None = None

    @classmethod
    def of(cls, whole: tuple[int, int], crop: str, degrees: float, distortion: Mesh | None = None) -> "Framing":
        """Turn a picture clockwise, trim its empty corners, and take a `checked_crop` from what is left."""
        cos, sin = (round(function(math.radians(degrees)), 12) for function in (math.cos, math.sin))
        turn = np.array([[cos, sin], [-sin, cos]])
        shape = _SHAPE.fullmatch(crop)
        sides = np.array(shape.groups() if shape else whole[:: 1 if abs(cos) >= abs(sin) else -1], float)
        trimmed = np.maximum(np.floor(sides * (whole / (np.abs(turn) @ sides)).min() + 1e-6), 1)
        corner, size = _box(crop, trimmed)
        origin = (np.array(whole) - 1) / 2 + turn @ (corner - (trimmed - 1) / 2)
        if not cos * sin:  # Whole pixels need no resampling.
            origin = np.floor(origin)
        return cls((int(size[0]), int(size[1])), np.vstack([np.column_stack([turn, origin]), [0, 0, 1]]), distortion)

    def backward(self, positions: Vector) -> Vector:
        """Say where points have come from."""
        corrected = moved(self.to_corrected, np.asarray(positions, float))
        return self.distortion(corrected) if self.distortion else corrected

    def forward(self, positions: Vector) -> Vector:
        """Say where points of the whole picture have gone."""
        corrected = inverse(self.distortion, positions) if self.distortion else np.asarray(positions, float)
        return moved(np.asarray(np.linalg.inv(self.to_corrected), float), corrected)


def _box(crop: str, picture: Vector) -> tuple[Vector, Vector]:
    box = _BOX.fullmatch(crop)
    if box is None:
        return np.zeros(2), picture
    units = np.where(np.array(box.groups()[1::2]).reshape(2, 2) == "%", picture / 100, 1)
    corner, size = np.array(box.groups()[::2], float).reshape(2, 2) * units
    # Percentages that were rounded may overshoot a little.
    if (corner + size > picture + np.where((units != 1).any(axis=0), 0.005 * picture, 0.5)).any():
        raise RawpipeError(
            f"the crop {crop} reaches beyond the {picture[0]:.0f}x{picture[1]:.0f} picture; "
            "its numbers are LEFT,TOP,WIDTH,HEIGHT"
        )
    corner = np.minimum(np.rint(corner), picture - 1)
    return corner, np.clip(np.rint(size), 1, picture - corner)
