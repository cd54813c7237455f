"""Dark frames and flat fields. Both are kept in the sensor's orientation, whichever way the camera was held."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.compute.pixels import resize
from rawpipe.errors import RawpipeError, warn
from rawpipe.metadata import exif as tags
from rawpipe.reading.opcodes import Area, GainMap
from rawpipe.reading.raw import Sensor, Shot
from rawpipe.reading.reader import naming, read_raw
from rawpipe.sensor.clipping import saturation_level
from rawpipe.sensor.levels import bin_mosaic, normalise

_GRID = 96  # Cells along the flat's longer side.
_SMOOTHING = 0.04  # The radius of the local fit, as a fraction of that side.
_DARK_SETTINGS = {tags.ISO: "ISO", tags.EXPOSURE_TIME: "exposure time"}
_FLAT_SETTINGS = {
    tags.ISO: "ISO",
    tags.LENS_MODEL: "lens",
    tags.F_NUMBER: "aperture",
    tags.FOCAL_LENGTH: "focal length",
}

_Stamps = tuple[tuple[Path, int, int], ...]
_Layout = tuple[tuple[int, int], int, bytes]


def dark_frame(paths: Sequence[Path], shot: Shot, sensor: Sensor) -> Pixels:
    """Give the mean of the darks, normalised like the samples from which it is subtracted."""
    dark, shots = _mean_dark(_stamps(paths), _layout(sensor))
    _compare(shots, shot, "dark", _DARK_SETTINGS)
    return dark


def flat_field(paths: Sequence[Path], shot: Shot, sensor: Sensor, *, brightness: bool) -> GainMap:
    """Give the gains that make the flats even. Each channel's gain is 1 where the flat has its mean."""
    light, shots = _mean_flat(_stamps(paths), _layout(sensor))
    _compare(shots, shot, "flat", _FLAT_SETTINGS)
    gains = light.mean(axis=(0, 1)) / light
    if not brightness:
        gains /= gains[..., 1:2] if sensor.colors > 1 else gains.copy()
    # Cells have their values at their centres, so the grid is extended by one cell to reach the edges.
    spacing = 1 / len(gains), 1 / gains.shape[1]
    padded = np.exp(np.pad(np.log(gains), ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd"))
    return GainMap(Area(), padded.astype(np.float32), spacing, (-spacing[0] / 2, -spacing[1] / 2))


def _stamps(paths: Sequence[Path]) -> _Stamps:
    """Identify files by size and time as well, so that a batch reads them once but sees a change."""
    stamps = []
    for path in paths:
        with naming(path):
            stamps.append((path, path.stat().st_size, path.stat().st_mtime_ns))
    return tuple(stamps)


def _layout(sensor: Sensor) -> _Layout:
    return sensor.shape, sensor.colors, b"" if sensor.pattern is None else sensor.pattern.tobytes()


def _read(path: Path, layout: _Layout, role: str) -> tuple[Shot, Sensor, Array]:
    shot, sensor = read_raw(path)
    with naming(path):
        if _layout(sensor) != layout:
            (height, width), (wanted_height, wanted_width) = sensor.shape, layout[0]
            if sensor.shape == layout[0]:
                raise RawpipeError(f"this {role} has another colour layout than the raw; use the same camera and mode")
            raise RawpipeError(
                f"this {role}'s size is {width}x{height} but the raw's is {wanted_width}x{wanted_height}; "
                "use the same camera and mode"
            )
        return shot, sensor, sensor.unpack()


@functools.lru_cache(maxsize=1)
def _mean_dark(stamps: _Stamps, layout: _Layout) -> tuple[Pixels, list[Shot]]:
    total, shots = np.zeros(1, np.float32), []
    for path, _, _ in stamps:
        shot, sensor, samples = _read(path, layout, "dark")
        dark = normalise(sensor, samples, slice(0, None))
        if dark.mean() > 0.1:
            raise RawpipeError(f"{path}: this dark is {dark.mean():.0%} of full scale; shoot it with the lens capped")
        total = total + dark / np.float32(len(stamps))
        shots.append(shot)
    return total, shots


@functools.lru_cache(maxsize=1)
def _mean_flat(stamps: _Stamps, layout: _Layout) -> tuple[Array, list[Shot]]:
    lights, shots = [], []
    for path, _, _ in stamps:
        shot, sensor, samples = _read(path, layout, "flat")
        flat = normalise(sensor, samples, slice(0, None))
        saturation = saturation_level(
            sensor, samples, np.ones(4) if shot.as_shot is None else shot.as_shot, search=True
        )
        if saturation is not None and np.count_nonzero(flat >= saturation) > flat.size / 200:
            raise RawpipeError(f"{path}: this flat is clipped; shoot it darker")
        # The raw's own corrections go on the flat too, or the shading would be taken out twice.
        for opcode in sensor.opcodes_before_demosaic:
            opcode.apply(flat, 0, len(flat))
        if sensor.pattern is not None:
            flat = bin_mosaic(flat[..., 0], sensor.pattern)
        for opcode in sensor.opcodes_after_demosaic:
            area = Area(plane=opcode.area.plane, planes=opcode.area.planes)  # Binning has moved its rectangle.
            replace(opcode, area=area).apply(flat, 0, len(flat))
        shrink = min(1, _GRID / max(flat.shape[:2]))
        light = np.atleast_3d(resize(flat, (max(3, round(flat.shape[1] * shrink)), max(3, round(len(flat) * shrink)))))
        if np.median(light, axis=(0, 1)).min() < 0.004:
            raise RawpipeError(f"{path}: this flat is too dark to measure; expose it to about half of full scale")
        lights.append(light / light.mean(axis=(0, 1)))
        shots.append(shot)
    return np.exp(_smooth(np.log(np.maximum(np.mean(lights, axis=0), 0.02)))), shots


def _smooth(values: Array) -> Array:
    """Fit a quadratic around each cell, which follows fall-off to the edges. Refit with dust replaced by the fit."""
    down, across = (_local_fit(count, _SMOOTHING * max(*values.shape[:2], 40)) for count in values.shape[:2])
    cleaned = values
    for _ in range(12):
        fit = np.einsum("ij,jkc,lk->ilc", down, cleaned, across, optimize=True)
        residual = (values - fit).mean(axis=2, keepdims=True)
        cleaned = np.where(np.abs(residual) > max(0.003, 5 * np.median(np.abs(residual))), fit, values)
    return np.asarray(fit)


def _local_fit(count: int, radius: float) -> Array:
    """Give the matrix that replaces each of `count` values by a Gaussian-weighted quadratic fit around it."""
    rows = []
    for centre in range(count):
        offsets = (np.arange(count) - centre) / radius
        weights = np.exp(-(offsets**2) / 4)
        rows.append(np.linalg.pinv(np.vander(offsets, 3, increasing=True) * weights[:, None])[0] * weights)
    return np.array(rows)


def _compare(others: list[Shot], shot: Shot, role: str, settings: dict[int, str]) -> None:
    for other in others:
        for code, name in settings.items():
            theirs, ours = (_setting(each, code) for each in (other, shot))
            if theirs and ours and theirs != ours:
                warn(f"the {role} {other.path.name} was shot with {name} {theirs}, and this raw with {ours}")


def _setting(shot: Shot, code: int) -> str:
    if code == tags.LENS_MODEL:
        return shot.exif.text(code)
    number = shot.exif.number(code)
    return f"{number:g}" if number else ""
