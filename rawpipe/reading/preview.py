"""The camera's own rendering, embedded in a raw."""

import contextlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from rawpipe.color.spaces import SPACES, ColorSpace
from rawpipe.compute.arrays import Array, Pixels
from rawpipe.metadata.exif import COLOR_SPACE
from rawpipe.metadata.ifd import Reader
from rawpipe.reading.libraw import libraw
from rawpipe.reading.raw import Shot, upright

_PREVIEW_COLOR_SPACE = 50970
_DNG_SPACES = {2: "srgb", 3: "adobe-rgb", 4: "prophoto"}
_PROFILE_WORDS = {b"Adobe RGB": "adobe-rgb", b"P3": "display-p3", b"ProPhoto": "prophoto", b"sRGB": "srgb"}


@dataclass(frozen=True, eq=False)
class Preview:
    """Upright 8-bit RGB codes and the space that they are in."""

    codes: Array
    space: ColorSpace

    def xyz(self) -> Pixels:
        """Give the display's linear XYZ."""
        light = self.space.transfer.decode(np.arange(256) / 255).astype(np.float32)
        return np.asarray(light[self.codes] @ self.space.to_xyz.T.astype(np.float32))


def read_preview(shot: Shot, long_edge: int | None = None) -> Preview | None:
    """Decode the largest embedded preview, if there is one. With `long_edge` it may come smaller, but no smaller."""
    image = _open(shot)
    if image is None:
        return None
    if long_edge:
        image.draft("RGB", tuple(max(1, long_edge * side // max(image.size)) for side in image.size))
    try:
        codes = np.asarray(image.convert("RGB"))
    except (OSError, ValueError):
        return None
    codes = np.ascontiguousarray(upright(codes, _orientation(shot, image)))
    return Preview(codes, SPACES[_space(shot, image.info.get("icc_profile") or b"")])


def preview_size(shot: Shot) -> tuple[int, int] | None:
    """Give the upright preview's width and height without decoding it."""
    image = _open(shot)
    if image is None:
        return None
    return (image.height, image.width) if _orientation(shot, image) > 4 else (image.width, image.height)


def _open(shot: Shot) -> Any:
    from PIL import Image

    with contextlib.suppress(Exception), libraw(shot.path) as raw:  # A broken preview is the same as none.
        data = raw.extract_thumb().data
        return Image.open(io.BytesIO(data)) if isinstance(data, bytes) else Image.fromarray(data.squeeze())
    return None


def _orientation(shot: Shot, image: Any) -> int:
    """Most previews are stored like the sensor, but some are already turned."""
    geometry = shot.geometry
    already_turned = geometry.orientation > 4 and (image.width > image.height) != (geometry.width > geometry.height)
    return 1 if already_turned else geometry.orientation


def _space(shot: Shot, icc: bytes) -> str:
    for word, name in _PROFILE_WORDS.items():
        if word in icc.replace(b"\0", b""):
            return name
    with shot.path.open("rb") as file:
        if Reader.fits(file.read(16)):
            reader = Reader(file)
            for directory in reader.directories():
                if stated := _DNG_SPACES.get(directory.integer(_PREVIEW_COLOR_SPACE)):
                    return stated
            details = reader.first.child(34665)
            if details and COLOR_SPACE in details:  # Cameras set to Adobe RGB call it uncalibrated.
                return (
                    "srgb" if details.integer(COLOR_SPACE) == 1 or shot.baseline_exposure is not None else "adobe-rgb"
                )
    return "adobe-rgb" if shot.path.name.startswith("_") else "srgb"  # The camera file system marks Adobe RGB so.
