"""What a raw holds, and what developing it will use."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from rawpipe.color.camera import CameraProfile
from rawpipe.errors import collect_warnings
from rawpipe.metadata import exif as tags
from rawpipe.reading.preview import preview_size
from rawpipe.reading.raw import Sensor, Shot
from rawpipe.reading.reader import naming, read_raw
from rawpipe.stages.camera_to_xyz import CameraToXYZ
from rawpipe.whites import White


def raw_info(raw: str | os.PathLike[str], *, profile: str | os.PathLike[str] | None = None) -> dict[str, Any]:
    """Describe a raw in JSON's types. What it lacks is None. A DNG is not decoded for this."""
    path, stage = Path(raw), CameraToXYZ.model_validate({"profile": profile})
    shot, sensor = read_raw(path)
    with naming(path), collect_warnings() as warnings:
        used = None if sensor.colors == 1 else stage.chosen_profile(shot)
    preview, exif = preview_size(shot), shot.exif
    lens = dict.fromkeys(opcode.name for opcode in shot.lens_opcodes)
    return {
        "version": 1,
        "file": str(path),
        "developed": shot.developed,
        "camera": shot.camera or None,
        "lens": exif.text(tags.LENS_MODEL) or None,
        "date": exif.text(tags.DATE_TAKEN) or None,
        "exposure_time": exif.number(tags.EXPOSURE_TIME),
        "f_number": exif.number(tags.F_NUMBER),
        "iso": exif.number(tags.ISO),
        "width": shot.geometry.size[0],
        "height": shot.geometry.size[1],
        "orientation": shot.geometry.orientation,
        "sensor": _sensor(shot, sensor),
        "black_level": np.unique(sensor.black).tolist(),
        "white_level": np.unique(sensor.white).tolist(),
        "baseline_exposure": shot.baseline_exposure,
        "underexposure": shot.underexposure,
        "gain_table": bool(shot.look and shot.look.gain_table),
        "as_shot": _as_shot(shot, used),
        "matrix": used and _matrix(used),
        "opcodes": {"applied": [*sensor.applied_opcodes, *lens], "skipped": sensor.skipped_opcodes},
        "preview": preview and {"width": preview[0], "height": preview[1]},
        "warnings": [*warnings, *shot.unapplied],
    }


def _sensor(shot: Shot, sensor: Sensor) -> dict[str, Any]:
    named = sensor.pattern if sensor.kind == "Bayer" else None
    return {
        "kind": sensor.kind,
        "pattern": None if named is None else "".join("RGB"[color] for color in named.ravel()),
        "float": sensor.floating,
        "width": sensor.shape[1],
        "height": sensor.shape[0],
        "crop_origin": [shot.geometry.left, shot.geometry.top],
    }


def _as_shot(shot: Shot, profile: CameraProfile | None) -> dict[str, Any] | None:
    if shot.as_shot is None or profile is None or profile.channels != len(shot.as_shot):
        return None
    white = White.to_neutral(profile.white(shot.as_shot), None, "as shot")
    return {"kelvin": white.kelvin, "duv": white.duv, "xy": list(white.xy), "neutral": shot.as_shot.tolist()}


def _matrix(profile: CameraProfile) -> dict[str, Any]:
    return {
        "source": profile.origin,
        "illuminants_kelvin": [each.kelvin for each in profile.calibrations],
        "xyz_to_camera": [each.color_matrix.round(6).tolist() for each in profile.calibrations],
        "forward_matrix": any(each.forward_matrix is not None for each in profile.calibrations),
        "hue_sat_map": any(each.hue_sat_map is not None for each in profile.calibrations),
    }
