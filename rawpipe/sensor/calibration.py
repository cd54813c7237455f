"""Dark frames and flat fields. Both are kept in the sensor's orientation, whichever way the camera was held."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rawpipe.compute.arrays import Array, Pixels
from rawpipe.compute.pixels import resize
from rawpipe.errors import RawpipeError, warn
from rawpipe.frame import Frame
from rawpipe.metadata import exif as tags
from rawpipe.reading.opcodes import Area, GainMap
from rawpipe.reading.raw import Sensor, Shot
from rawpipe.reading.reader import naming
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


@dataclass(frozen=True)
class Exposures:
    """Some darks or flats. Sets are equal if their files' sizes and times are, so a batch reads each set once."""

    stamps: tuple[tuple[Path, int, int], ...]
    layout: object
    load: Callable[[Path], Frame] = field(compare=False)

    @classmethod
    def of(cls, paths: Sequence[Path], sensor: Sensor, load: Callable[[Path], Frame]) -> "Exposures":
        """Take files for a sensor. `load` opens one, and refuses it unless it fits."""
        stamps = []
        for path in paths:
            with naming(path):
                stamps.append((path, path.stat().st_size, path.stat().st_mtime_ns))
        return cls(tuple(stamps), sensor.layout, load)

    def __iter__(self) -> Iterator[tuple[Shot, Sensor, Array]]:
        for path, _, _ in self.stamps:
            frame = self.load(path)
            assert frame.shot and frame.sensor
            with naming(path):
                samples = frame.sensor.unpack()
            yield frame.shot, frame.sensor, samples


def dark_frame(darks: Exposures, shot: Shot) -> Pixels:
    """Give the mean of the darks, normalised like the samples from which it is subtracted."""
    dark, shots = _mean_dark(darks)
    _compare(shots, shot, "dark", _DARK_SETTINGS)
    return dark


def flat_field(flats: Exposures, shot: Shot, sensor: Sensor, *, brightness: bool, mean_color: bool) -> GainMap:
    """Give the gains that make the flats even, at their mean brightness.

    The centre keeps its colour, since the camera's white and matrix hold there, unless all is to take the `mean_color`.
    """
    light, shots = _mean_flat(flats)
    _compare(shots, shot, "flat", _FLAT_SETTINGS)
    gains = light.mean(axis=(0, 1)) / light
    if not mean_color and sensor.colors > 1:
        gains = _at_tile_centres(gains, sensor)
        centre = gains[(len(gains) - 1) // 2 : len(gains) // 2 + 1, (gains.shape[1] - 1) // 2 : gains.shape[1] // 2 + 1]
        gains *= centre[..., 1].mean() / centre.mean(axis=(0, 1))
    if not brightness:
        gains /= gains[..., 1:2] if sensor.colors > 1 else gains.copy()
    # Cells have their values at their centres, so the grid is extended by one cell to reach the edges.
    spacing = 1 / len(gains), 1 / gains.shape[1]
    padded = np.exp(np.pad(np.log(gains), ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd"))
    return GainMap(Area(), padded.astype(np.float32), spacing, (-spacing[0] / 2, -spacing[1] / 2))


def _at_tile_centres(gains: Array, sensor: Sensor) -> Array:
    """Red and blue were read half a pixel off their tile's centre, which would tint a steep fall-off."""
    if sensor.pattern is None or gains.shape[2] != sensor.colors:
        return gains
    sites = [np.argwhere(sensor.pattern == color).mean(axis=0) for color in range(sensor.colors)]
    cells = (np.array(sites) - (np.array(sensor.pattern.shape) - 1) / 2) * gains.shape[:2] / sensor.shape
    down, across = np.gradient(gains, axis=(0, 1))
    return np.asarray(gains - down * cells[:, 0] - across * cells[:, 1])


@functools.lru_cache(maxsize=1)
def _mean_dark(darks: Exposures) -> tuple[Pixels, list[Shot]]:
    total, shots = np.zeros(1, np.float32), []
    for shot, sensor, samples in darks:
        dark = normalise(sensor, samples, slice(0, None))
        if dark.mean() > 0.1:
            raise RawpipeError(
                f"{shot.path}: this dark is {dark.mean():.0%} of full scale; shoot it with the lens capped"
            )
        total = total + dark / np.float32(len(darks.stamps))
        shots.append(shot)
    return total, shots


@functools.lru_cache(maxsize=1)
def _mean_flat(flats: Exposures) -> tuple[Array, list[Shot]]:
    lights, shots = [], []
    for shot, sensor, samples in flats:
        flat = normalise(sensor, samples, slice(0, None))
        saturation = saturation_level(
            sensor, samples, np.ones(4) if shot.as_shot is None else shot.as_shot, search=True
        )
        if saturation is not None and np.count_nonzero(flat >= saturation) > flat.size / 200:
            raise RawpipeError(f"{shot.path}: this flat is clipped; shoot it darker")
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
            raise RawpipeError(f"{shot.path}: this flat is too dark to measure; expose it to about half of full scale")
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
