"""Reading a developed picture as if it came from a sensor whose channels are its own linear red, green and blue."""

import functools
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.color.spaces import SPACES, SRGB
from rawpipe.compute.arrays import Array, Pixels
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.errors import RawpipeError
from rawpipe.metadata.containers import find_blocks
from rawpipe.metadata.exif import COLOR_SPACE, ORIENTATION, X_RESOLUTION, read_exif
from rawpipe.metadata.ifd import Directory
from rawpipe.metadata.maker_notes import EXIF_IFD
from rawpipe.reading.picture_color import Coloring, of_profile, of_space
from rawpipe.reading.picture_formats import CHANNELS, READERS, Stored
from rawpipe.reading.raw import Geometry, Sensor, Shot, check_size, damaged, decoding

_RESOLUTION_UNIT, _INTEROPERABILITY_IFD = 296, 40965
_BRIGHTEST = 65504


def read_picture(path: Path, kind: str) -> tuple[Shot, Sensor]:
    """Read the header of a picture in this format. The pixels are decoded only when the sensor is unpacked."""
    if kind not in READERS:
        raise RawpipeError(f"{kind} pictures are not supported; export it as TIFF, PNG or JPEG")
    with path.open("rb") as file:
        stored = _header(path, file, kind)
        first = next(iter(find_blocks(file).exif), None)
        orientation = 1 if stored.upright or first is None else first.integer(ORIENTATION, 1)
        dpi = stored.dpi or (_dpi(first) if first else 0)
        coloring, notes = _coloring(stored, first)
    exif = read_exif(path)
    shot = Shot(
        path,
        exif.camera,
        exif,
        Geometry(0, 0, stored.width, stored.height, orientation if 1 <= orientation <= 8 else 1),
        CameraProfile((Calibration(np.linalg.inv(coloring.to_xyz).astype(float)),), origin=coloring.origin),
        np.ones(3),
        baseline_exposure=0.0,
        developed=True,
        unapplied=(*stored.notes, *notes),
        alpha=functools.partial(_alpha, path, kind) if stored.alpha else None,
        dpi=dpi if 1 < dpi < 65536 else None,
    )
    shape, black = (stored.height, stored.width), np.zeros((1, 1, 3))
    return shot, Sensor(lambda: _linear(stored, coloring), shape, 3, None, black, np.ones(3), stored.floating)


def _header(path: Path, file: BinaryIO, kind: str) -> Stored:
    with decoding("header"):
        stored = READERS[kind](path, file)
    check_size(stored.width, stored.height)
    if min(stored.width, stored.height) < 1:
        raise damaged(f"its header declares {stored.width}x{stored.height} pixels")
    return stored


def _dpi(first: Directory) -> float:
    return first.number(X_RESOLUTION) * {2: 1, 3: 2.54}.get(first.integer(_RESOLUTION_UNIT, 2), 0)


def _coloring(stored: Stored, first: Directory | None) -> tuple[Coloring, tuple[str, ...]]:
    if stored.icc and (coloring := of_profile(stored.icc, stored.model)):
        return coloring, ()
    if stored.model == "cmyk":
        raise RawpipeError("CMYK with no usable ICC profile has no known colours; export the picture as RGB")
    notes = ("its ICC profile is damaged or for other channels, so its colours are taken as sRGB",) * bool(stored.icc)
    details = first and first.child(EXIF_IFD)
    index = details and details.integer(COLOR_SPACE) != 1 and details.child(_INTEROPERABILITY_IFD)
    if index and index.text(1) == "R03":  # How cameras mark a JPEG, in place of a profile.
        return of_space(SPACES["adobe-rgb"], "Adobe RGB, as its Exif says"), ()
    return stored.coloring or of_space(SRGB, "none; sRGB is assumed"), notes


def _codes(stored: Stored) -> Array:
    with decoding("image data"):
        codes = np.atleast_3d(stored.decode())
        if codes.shape[:2] != (stored.height, stored.width) or codes.shape[2] < CHANNELS[stored.model]:
            raise ValueError
    return codes


def _fractions(codes: Array) -> Pixels:
    if codes.dtype.kind != "f":
        return np.asarray(codes / np.float32(np.iinfo(codes.dtype).max), np.float32)
    return np.nan_to_num(codes.clip(-_BRIGHTEST, _BRIGHTEST).astype(np.float32))


def _linear(stored: Stored, coloring: Coloring) -> Pixels:
    codes, count = _codes(stored), CHANNELS[stored.model]
    linear = np.empty((stored.height, stored.width, 3), np.float32)
    premultiplied = stored.premultiplied and codes.shape[2] > count
    tables = None
    if codes.dtype.kind == "u" and coloring.curves_only and not premultiplied:
        ramp = _fractions(np.arange(np.iinfo(codes.dtype).max + 1, dtype=codes.dtype))
        curves = coloring.to_linear(np.repeat(ramp[None, :, None], count, axis=2))[0]
        tables = np.broadcast_to(curves.T, (3, len(ramp))).astype(np.float32)

    def convert(rows: slice) -> None:
        if tables is not None:
            for channel, table in enumerate(tables):
                linear[rows, :, channel] = table.take(codes[rows, :, min(channel, count - 1)])
            return
        values = _fractions(codes[rows])
        if premultiplied:
            alpha = values[..., count : count + 1]
            np.divide(values[..., :count], alpha, out=values[..., :count], where=alpha > 1e-6)
        linear[rows] = np.clip(coloring.to_linear(values[..., :count]), -_BRIGHTEST, _BRIGHTEST)

    in_bands(convert, stored.height, band_rows(stored.width))
    return linear


def _alpha(path: Path, kind: str) -> Pixels:
    """Decoding again costs less than holding the plane through the whole chain."""
    with path.open("rb") as file:
        stored = _header(path, file, kind)
    codes, count = _codes(stored), CHANNELS[stored.model]
    return _fractions(codes[..., count]).clip(0, 1) if codes.shape[2] > count else np.ones(codes.shape[:2], np.float32)
