"""Raw file to camera RGB."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from rawpipe.color.camera import CameraProfile, srgb_profile
from rawpipe.color.chromaticity import D65
from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Matrix
from rawpipe.compute.pixels import resize
from rawpipe.errors import RawpipeError, warn
from rawpipe.frame import Frame, Legacy, Space
from rawpipe.loader import load_like
from rawpipe.reading.raw import Sensor, Shot
from rawpipe.sensor.assemble import Assembly
from rawpipe.sensor.calibration import Exposures, dark_frame, flat_field
from rawpipe.sensor.clipping import saturation_level
from rawpipe.sensor.interpolate import Algorithm
from rawpipe.stage import Many, Stage, setting


class Demosaic(Stage):
    """Decode, calibrate, demosaic, crop and turn upright.

    The result is unbalanced, with 1 at the white level.
    """

    takes = Space.RAW
    gives = Space.CAMERA
    help_group = "decoding"

    demosaic: Algorithm = setting("ahd", "LibRaw's demosaicing algorithm")
    half_size: bool = setting(False, "make one pixel of each 2x2 block, which is quicker")
    white_level: float | None = setting(None, "the raw value at which the sensor saturates", metavar="N", gt=0)
    dark: Many[Path] = setting((), "a dark frame to subtract; several are averaged", metavar="RAW")
    flat: Many[Path] = setting((), "a shot of an even surface; several are averaged", metavar="RAW")
    flat_mode: Literal["full", "color"] = setting("full", "let the flat correct brightness and colour, or colour only")
    legacy: Many[Legacy] = setting((), "a behaviour of format version 1 to keep, as its files do", metavar="NAME")

    def run(self, frame: Frame) -> Frame:
        assert frame.shot and frame.sensor
        shot, sensor = frame.shot, self._calibrated(frame, frame.shot, frame.sensor)
        if sensor.skipped_opcodes:
            warn(f"skipped DNG opcodes: {', '.join(sensor.skipped_opcodes)}")
        profile = shot.profile or srgb_profile("")
        if sensor.colors == 4 and shot.profile is None:
            raise RawpipeError("a four-colour sensor needs a colour matrix, and the file has none; convert it to DNG")
        neutral = profile.neutral(D65) if shot.as_shot is None else shot.as_shot

        samples = sensor.unpack()
        if sensor.black.min() > 0 and samples[:2].all() and not samples[-2:].any():
            warn("the last rows are blank, below even the black level; the file may not have been copied whole")
        pixels, clipping = Assembly(
            sensor,
            samples,
            shot.geometry,
            neutral,
            profile.xyz_to_camera(D65),
            self.demosaic,
            self.half_size,
            saturation_level(sensor, samples, neutral, search=self.white_level is None),
            dark_frame(_exposures(frame, self.dark, "dark"), shot) if self.dark else None,
            _projection(profile) if sensor.colors == 4 else None,
        ).run()
        if shot.geometry.pixel_aspect != 1:
            width, height = (side // 2 if self.half_size else side for side in frame.size)
            pixels = resize(pixels, (width, height))
            clipping = None if clipping is None else resize(clipping, (width, height))
        shot = _with_three_channels(shot, sensor)
        return frame.replace(pixels=pixels, clipping=clipping, shot=shot, sensor=None, legacy=self.legacy)

    def _calibrated(self, frame: Frame, shot: Shot, sensor: Sensor) -> Sensor:
        if self.white_level is not None:
            if self.white_level <= sensor.black.max():
                raise RawpipeError(f"--white-level must be above the black level, {sensor.black.max():g}")
            sensor = replace(sensor, white=np.full_like(sensor.white, self.white_level))
        if self.flat:
            flat = flat_field(_exposures(frame, self.flat, "flat"), shot, sensor, brightness=self.flat_mode == "full")
            sensor = replace(sensor, opcodes_after_demosaic=[*sensor.opcodes_after_demosaic, flat])
        return sensor


def _exposures(frame: Frame, paths: tuple[Path, ...], role: str) -> Exposures:
    assert frame.sensor
    return Exposures.of(paths, frame.sensor, lambda path: load_like(frame, path, role))


def _projection(profile: CameraProfile) -> Matrix:
    """Four colours become three that are linear sRGB in daylight, with the sensor's range kept."""
    projection = SRGB.from_xyz @ np.linalg.pinv(profile.xyz_to_camera(D65))
    return np.asarray(projection / (projection @ profile.neutral(D65)).max())


def _with_three_channels(shot: Shot, sensor: Sensor) -> Shot:
    if sensor.colors == 1:
        return replace(shot, profile=srgb_profile("none needed for monochrome"), as_shot=np.ones(3))
    if sensor.colors == 4 and shot.profile:
        projection = _projection(shot.profile)
        as_shot = None if shot.as_shot is None else projection @ shot.as_shot
        return replace(shot, profile=shot.profile.projected(projection), as_shot=as_shot)
    return shot
