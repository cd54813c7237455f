"""Photographing a scene: a lens, a Bayer sensor with its noise, and a DNG with the camera's own JPEG inside."""

import os
from pathlib import Path

import cv2
import numpy as np

from rawpipe.color.adaptation import adaptation_matrix
from rawpipe.color.chromaticity import D65
from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import SRGB
from rawpipe.color.tone import standard_curve
from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.metadata import exif
from rawpipe.metadata.ifd import LONG, SHORT, SUB_IFDS, Entry, Tags
from rawpipe.simulate.scene import Scene
from rawpipe.simulate.spectra import CAMERA, SENSITIVITIES, camera_profile, illuminant
from rawpipe.writing.atomic import check_output, write_bytes
from rawpipe.writing.dng import dng_bytes
from rawpipe.writing.images import jpeg_bytes
from rawpipe.writing.tiff import STRIP_LENGTHS, STRIP_OFFSETS, layout_tags

BLACK, WHITE = 512, 16383
FULL_WELL, READ_NOISE = 30_000, 3.0
"""In electrons: an APS-C sensor at its lowest ISO."""

_RGGB = np.array([[0, 1], [1, 2]])
_LENS_BLUR = 0.7
_YCBCR, _JPEG = 6, 7


def photograph(
    scene: Scene,
    path: str | os.PathLike[str],
    *,
    as_shot: str | float = 5500,
    preview: bool = True,
    seed: int = 0,
    overwrite: bool = False,
) -> Path:
    """Write a scene as a 14-bit Bayer DNG. `as_shot` is the light for which the camera's white balance is set."""
    return write_raw(scene.camera_rgb(), path, as_shot=as_shot, preview=preview, seed=seed, overwrite=overwrite)


def write_raw(
    rgb: Pixels,
    path: str | os.PathLike[str],
    *,
    as_shot: str | float,
    preview: bool,
    seed: int,
    overwrite: bool,
    gain: float = 1.0,
    details: dict[int, Entry] | None = None,
) -> Path:
    """Photograph camera RGB. `gain` is the ISO over the lowest, and `details` are the Exif tags of the exposure."""
    path = Path(path)
    check_output(path, overwrite=overwrite)
    rgb = np.asarray(cv2.GaussianBlur(rgb, (0, 0), _LENS_BLUR), np.float32)
    samples, neutral = _sensed(rgb, seed, FULL_WELL / gain), SENSITIVITIES @ illuminant(as_shot)
    neutral /= neutral.max()
    jpeg = _in_camera_jpeg(rgb, neutral) if preview else b""

    def pack(jpeg_offset: int) -> bytes:
        names = {exif.MAKE: Entry.of_text("rawpipe"), exif.MODEL: Entry.of_text(CAMERA)}
        tags = exif.Exif(names, details or {}).tags()
        if jpeg:
            tags[SUB_IFDS] = _preview_tags(rgb.shape, jpeg_offset, len(jpeg))
        return dng_bytes(samples, camera_profile(), pattern=_RGGB, neutral=neutral, levels=(BLACK, WHITE), tags=tags)

    write_bytes(path, pack(len(pack(0))) + jpeg)
    return path


def _sensed(rgb: Pixels, seed: int, full_well: float) -> Array:
    """Sample one colour at each pixel, with the noise of counting photons and of reading them out."""
    mosaic = np.empty(rgb.shape[:2])
    for (y, x), channel in np.ndenumerate(_RGGB):
        mosaic[y::2, x::2] = rgb[y::2, x::2, channel]
    random = np.random.default_rng(seed)
    electrons = random.poisson(mosaic * full_well) + random.normal(0, READ_NOISE, mosaic.shape)
    return np.asarray(np.clip(np.rint(BLACK + electrons / full_well * (WHITE - BLACK)), 0, WHITE), np.uint16)


def _in_camera_jpeg(rgb: Pixels, neutral: Vector) -> bytes:
    """Render as cameras do: a little brighter, and with a curve on each channel, which adds saturation."""
    white = camera_profile().white(neutral)
    matrix = SRGB.from_xyz @ adaptation_matrix(white, D65) @ camera_profile().camera_to_xyz(white)
    linear = np.minimum(rgb, neutral.astype(np.float32)) @ (1.15 * matrix / (matrix @ neutral)[1]).T.astype(np.float32)
    toned = np.asarray(standard_curve(np.maximum(linear, 0)), np.float32)
    return jpeg_bytes(quantise(toned, SRGB.transfer, 8), b"", exif.Exif().tags(), 88)


def _preview_tags(shape: tuple[int, ...], offset: int, length: int) -> Tags:
    return {
        **layout_tags(shape, 8, _YCBCR, shape[0]),
        254: Entry.of(LONG, 1),  # It is a preview.
        259: Entry.of(SHORT, _JPEG),
        STRIP_OFFSETS: Entry.of(LONG, offset),
        STRIP_LENGTHS: Entry.of(LONG, length),
    }
