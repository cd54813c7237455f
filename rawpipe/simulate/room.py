"""A furnished room between a window and lamps, with the true light at every pixel, and raws of it."""

import os
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from rawpipe.color.chromaticity import D65
from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.metadata import exif
from rawpipe.metadata.ifd import RATIONAL, SHORT, Entry
from rawpipe.simulate.camera import write_raw
from rawpipe.simulate.interior import CEILING, EXTRA, LAMPS, WINDOW, interior
from rawpipe.simulate.layout import Place
from rawpipe.simulate.radiance import Radiance
from rawpipe.simulate.scene import View
from rawpipe.simulate.spectra import SENSITIVITIES, camera_profile, illuminant
from rawpipe.simulate.textures import shares

_MOST_TRACED = 1800  # Wider pictures are enlarged from this width.
_MEDIAN = 0.16  # The green of a well exposed room.
_SHUTTER = 1 / 15
_BETWEEN = 4300
_FLASH_TAG = 37385
_NOON = datetime(2024, 5, 4, 12)


@dataclass(frozen=True, eq=False)
class Room:
    """A view of a room. The lights' colours are Kelvin or CIE names; `dataclasses.replace` changes them."""

    layers: Pixels
    """`(lamps, height, width, 3)`: the picture under each lamp alone, as camera RGB over that of the lamp."""
    neutral: Array
    """Where the picture shows white paint."""
    lamp: str | float = 2900
    window: str | float = 7000
    flash: str | float = 5600

    def under(self, color: str | float) -> "Room":
        """Give the room with every light of one colour. Under `D65` it is what a perfect balance would give."""
        return replace(self, lamp=color, window=color, flash=color)

    def camera_rgb(self, ambient: float = 1.0, flash: float = 0.0) -> Pixels:
        """Give the picture, free of noise and not clipped. A `flash` of 1 is about as bright as the other lights."""
        colors = np.zeros((len(self.layers), 3), np.float32)
        colors[WINDOW], colors[[LAMPS, CEILING]] = ambient * _seen(self.window), ambient * _seen(self.lamp)
        colors[EXTRA] = flash * _seen(self.flash)
        return np.asarray(np.einsum("lyxc,lc->yxc", self.layers, colors))

    def light(self) -> Pixels:
        """Give the colour of the room's own light at each pixel, in camera RGB with a green of 1."""
        light = (self.camera_rgb() + 1e-9) / (self.under("D65").camera_rgb() + 1e-9) * _seen("D65")
        return np.asarray(light / light[..., 1:2], np.float32)

    def truth(self) -> Pixels:
        """Give the XYZ of a perfect balance."""
        return np.asarray(self.under("D65").camera_rgb() @ camera_profile().camera_to_xyz(D65).T, np.float32)

    def whites(self, count: int = 4) -> tuple[str, ...]:
        """Choose places on white paint, from the window's light to the lamps', as `--white` takes them."""
        radius, ambient = max(1, self.neutral.shape[1] // 200), self.layers[:EXTRA].sum(axis=0)
        usable = self.neutral & (self.camera_rgb().max(axis=-1) < 0.7) & (ambient[..., 1] > _MEDIAN / 2)
        y, x = np.nonzero(cv2.erode(usable.view(np.uint8), np.ones((2 * radius + 3,) * 2, np.uint8), borderValue=[0]))
        daylight, tint = self.layers[WINDOW, y, x, 1] / ambient[y, x, 1], np.log(ambient[y, x]).std(axis=1)
        best = (part[tint[part].argmin()] for part in np.array_split(np.argsort(-daylight), count))
        return tuple(f"{x[n]},{y[n]},{radius}" for n in best)

    def photograph(
        self,
        path: str | os.PathLike[str],
        *,
        stops: float = 0.0,
        flash: float = 0.0,
        iso: int = 100,
        shift: tuple[float, float] = (0, 0),
        taken: datetime = _NOON,
        as_shot: str | float | None = None,
        preview: bool = True,
        seed: int = 0,
        overwrite: bool = False,
    ) -> Path:
        """Write a Bayer DNG with Exif.

        `stops` lengthens the exposure, which leaves the flash as it is. A higher `iso` shortens it, and so adds noise.
        `shift` moves the picture right and down, in pixels. `seed` is that of the noise. Without `as_shot`, the camera
        balances for the flash if it fires, and else between the lamps and the window.
        """
        as_shot = as_shot or (self.flash if flash else _BETWEEN)
        rgb = self.camera_rgb(2.0**stops, flash)
        if any(shift):
            move = np.column_stack([np.eye(2), shift])
            rgb = np.asarray(cv2.warpAffine(rgb, move, rgb.shape[1::-1], borderMode=cv2.BORDER_REFLECT), np.float32)
        details = {
            exif.EXPOSURE_TIME: Entry.of(RATIONAL, _SHUTTER * 2.0**stops * 100 / iso),
            exif.F_NUMBER: Entry.of(RATIONAL, 8),
            exif.ISO: Entry.of(SHORT, iso),
            exif.DATE_TAKEN: Entry.of_text(f"{taken:%Y:%m:%d %H:%M:%S}"),
            _FLASH_TAG: Entry.of(SHORT, int(flash > 0)),
        }
        return write_raw(
            rgb, path, as_shot=as_shot, preview=preview, seed=seed, overwrite=overwrite, gain=iso / 100, details=details
        )


@lru_cache(maxsize=4)
def room(width: int = 1200, seed: int = 0, *, height: int | None = None, pan: float = 0.0) -> Room:
    """Trace a living room, with the window on the left and lamps on the right.

    `seed` chooses the furnishings. `pan` turns the camera to the right, in degrees, for another view of the same room.
    """
    size = (width, height or width // 3 * 2)
    layout, extent = interior(np.random.default_rng(seed))
    camera = Place(layout).at(extent[0] * 0.56, 1.35, extent[2] - 0.45, 184 - pan)
    camera.at(-0.55, 0.4, 0).shine(EXTRA, (0.06, 0.06), 1.0, focus=0.7)
    traced = min(max(width, min(2 * width, 800)), _MOST_TRACED)
    eye, aim = (tuple(camera.point(own)) for own in ((0, 0, 0), (0, -0.04, 1)))
    view = View(eye, aim, 1.55, (traced, round(traced * size[1] / width)))
    radiance = Radiance(layout, extent, min(25 * traced, 20_000))
    seen = radiance.see(view)
    diffuse, glints = radiance.light(view, seen, (max(2, round(traced / 550)), max(4, traced // 220)), (2, 16))

    _, colors, texture, metres, gloss, _, lamp, _ = (np.array(each) for each in zip(*layout.materials, strict=True))
    mix = shares(texture[seen.material], seen.uv / metres.astype(np.float32)[seen.material, None])
    to_camera = np.linalg.inv(SRGB.from_xyz @ camera_profile().camera_to_xyz(D65))
    to_camera /= to_camera.sum(axis=1, keepdims=True)
    surface = np.einsum("yxk,yxkc->yxc", mix, (colors @ to_camera.T).astype(np.float32)[seen.material])
    glints = glints * gloss.astype(np.float32)[seen.material, None]
    layers = np.array([surface * diffuse[:, :, n] + glints[:, :, n, None] for n in range(EXTRA + 1)])
    layers[CEILING] *= 0.3
    layers[:EXTRA] *= _MEDIAN / np.median(layers[:EXTRA, ::3, ::3, 1].sum(axis=0))
    layers[EXTRA] *= _MEDIAN / np.median(layers[EXTRA, ::3, ::3, 1])
    how = cv2.INTER_AREA if traced > width else cv2.INTER_LINEAR
    white = (np.ptp(colors[:, 0], axis=1) == 0) & (colors[:, 0, 0] > 0.7) & (lamp < 0)
    neutral = cv2.resize(white[seen.material].astype(np.float32), size, interpolation=how) > 0.99
    return Room(np.array([cv2.resize(layer, size, interpolation=how) for layer in layers]), neutral)


def _seen(light: str | float) -> Vector:
    """Give the camera RGB of a light of luminance 1. That of D65 has a green of 1."""
    return np.asarray(SENSITIVITIES @ illuminant(light) / (SENSITIVITIES[1] @ illuminant("D65")))
