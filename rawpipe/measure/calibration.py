"""Fits a camera profile to chart shots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rawpipe.arrays import Matrix, Vector
from rawpipe.charts.chart import ICC_D50, Chart, Mask
from rawpipe.color.adaptation import adaptation_matrix
from rawpipe.color.camera import ILLUMINANT_KELVIN, Calibration, CameraProfile
from rawpipe.color.chromaticity import D50, XYZ_to_xy, xy_to_kelvin
from rawpipe.errors import RawpipeError
from rawpipe.measure.chart import exposure_patch
from rawpipe.measure.hue_table import corrected, fit_hue_table, hue_sat_map
from rawpipe.measure.lighting import LitChart

#: The Exif LightSource codes that a calibration may be filed under: those whose temperature DNG readers agree on.
ILLUMINANT_NAMES = {
    17: "A",
    24: "ISO studio tungsten",
    14: "cool white fluorescent",
    23: "D50",
    20: "D55",
    21: "D65",
    22: "D75",
}
_MIN_PATCHES, _MIN_COLORED = 12, 8
_MIN_MIREDS_APART = 40


class Errors(NamedTuple):
    """Each usable patch's CIEDE2000 with the camera's own profile, with the new one, and with the patch left out."""

    before: Vector
    after: Vector
    leave_one_out: Vector


@dataclass(frozen=True, eq=False)
class ShotFit:
    """What one chart shot gave."""

    calibration: Calibration
    white: Vector
    """The XYZ of the shot's light."""
    used: Mask
    unevenness: float
    as_shot: Errors
    """Balanced and exposed on the second grey, as `rawpipe chart` measures."""
    evened: Errors
    """With the fitted unevenness and flare taken out."""

    @property
    def kelvin(self) -> float:
        """The temperature of the shot's light."""
        return xy_to_kelvin(XYZ_to_xy(self.white))[0]


def fit_shot(
    chart: Chart,
    rgb: Vector,
    use: Mask,
    camera: CameraProfile,
    white: Vector | None = None,
    *,
    matrix_only: bool = False,
) -> ShotFit:
    """Fit one calibration to the patches' unbalanced camera RGB, leaving out those not in `use`.

    `camera` is the profile that the camera came with. It is the start of the fit and the measure of "before", and it
    tells the light's XYZ unless `white` does.
    """
    use = use & (rgb.sum(axis=1) > 0)
    greys = use & chart.neutral & (rgb > 0).all(axis=1)
    if use.sum() < _MIN_PATCHES or (use & (chart.chroma > 10)).sum() < _MIN_COLORED or not greys.any():
        raise RawpipeError(
            f"{use.sum()} usable patches are too few: a profile needs {_MIN_PATCHES}, with a grey and {_MIN_COLORED} "
            "colours among them; shoot the chart again, unclipped and unobstructed"
        )
    anchor = exposure_patch(chart, greys)
    seen_white = camera.white(rgb[anchor])
    old = adaptation_matrix(seen_white, ICC_D50) @ camera.camera_to_xyz(seen_white) * rgb[anchor]
    old /= old[1].sum()
    balanced = rgb / rgb[anchor] * chart.xyz[anchor, 1]

    start = LitChart.of(chart, rgb, use, old)
    shot = start.fitted(use)
    table = _table(shot, use, matrix_only)
    errors = shot.target.errors
    patches = np.flatnonzero(use)
    held_out = np.empty((2, len(patches)))
    for position, patch in enumerate(patches):
        others = use & (np.arange(len(use)) != patch)
        fold = start.fitted(others)
        fold_table = _table(fold, others, matrix_only)
        held_out[:, position] = [errors(_render(values, fold, fold_table))[patch] for values in (balanced, fold.evened)]

    def compare(values: Vector, leave_one_out: Vector) -> Errors:
        before = _render_old(values @ old.T, camera, seen_white)
        return Errors(errors(before)[use], errors(_render(values, shot, table))[use], leave_one_out)

    white = camera.white(shot.neutral) if white is None else white
    calibration = _calibration(shot.matrix, shot.neutral, white)
    calibration = replace(calibration, hue_sat_map=None if table is None else hue_sat_map(table))
    return ShotFit(
        calibration, white, use, shot.unevenness, compare(balanced, held_out[0]), compare(shot.evened, held_out[1])
    )


def build_profile(fits: Sequence[ShotFit], embedded: CameraProfile, camera: str, name: str) -> CameraProfile:
    """Make a profile of one or two fits, for a camera whose raws carry the profile `embedded`."""
    fits = sorted(fits, key=lambda fit: fit.kelvin)
    if len(fits) == 2:
        warm, cool = fits
        too_close = 1e6 / warm.kelvin - 1e6 / cool.kelvin < _MIN_MIREDS_APART
        if too_close or warm.calibration.illuminant == cool.calibration.illuminant:
            raise RawpipeError(
                f"the lights of the two shots, {warm.kelvin:.0f} K and {cool.kelvin:.0f} K, are too alike to "
                "interpolate between; give one shot, or one under a lamp and one in daylight"
            )
    profile = CameraProfile(tuple(fit.calibration for fit in fits), camera=camera, name=name)
    # A reader applies the raw's AnalogBalance and CameraCalibration on top of a profile, so the profile must lack them.
    identity = replace(profile, calibrations=tuple(replace(c, color_matrix=np.eye(3)) for c in profile.calibrations))
    bodies = [identity.on_body(embedded).xyz_to_camera(fit.white) for fit in fits]
    return replace(profile, calibrations=tuple(_without(body, fit) for body, fit in zip(bodies, fits, strict=True)))


def _table(shot: LitChart, use: Mask, matrix_only: bool) -> Vector | None:
    return None if matrix_only else fit_hue_table(shot.target, shot.evened @ shot.matrix.T, use)


def _render(balanced: Vector, shot: LitChart, table: Vector | None) -> Vector:
    xyz = balanced @ shot.matrix.T
    return xyz if table is None else corrected(xyz, table)


def _render_old(xyz: Vector, camera: CameraProfile, white: Vector) -> Vector:
    """Apply the hue and saturation map of the camera's own profile, if it has one."""
    table = camera.hue_sat_map(white)
    if table is None:
        return xyz
    from rawpipe.color.hue_sat import apply_hue_sat_map
    from rawpipe.measure.metrics import D50_TO_D65, D65_TO_D50

    pixels = (xyz @ D50_TO_D65.T).astype(np.float32)[None]
    apply_hue_sat_map(pixels, table, camera.srgb_encoded_map)
    return np.asarray(pixels[0] @ D65_TO_D50.T)


def _calibration(forward: Matrix, neutral: Vector, white: Vector) -> Calibration:
    """Give the pair of DNG matrices that both render as `forward` does when the camera sees `white` as `neutral`."""
    mired = 1e6 / xy_to_kelvin(XYZ_to_xy(white))[0]
    illuminant = min(ILLUMINANT_NAMES, key=lambda code: abs(1e6 / ILLUMINANT_KELVIN[code] - mired))
    color_matrix = np.linalg.inv(adaptation_matrix(ICC_D50, white) @ forward / neutral)
    return Calibration(color_matrix / (color_matrix @ D50).max(), illuminant, forward)


def _without(body: Matrix, fit: ShotFit) -> Calibration:
    """Refer a calibration of one camera body to the reference camera."""
    calibration = fit.calibration
    assert calibration.forward_matrix is not None
    neutral = calibration.color_matrix @ fit.white
    color_matrix = np.linalg.solve(body, calibration.color_matrix)
    forward = (calibration.forward_matrix / neutral) @ body * np.linalg.solve(body, neutral)
    return replace(calibration, color_matrix=color_matrix / (color_matrix @ D50).max(), forward_matrix=forward)
