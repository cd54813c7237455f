from dataclasses import replace

import numpy as np
import pytest
from charts.painting import BRADFORD, D50, chart_raw
from measure import spectral
from measure.spectral import CHART, MATRIX, OTHERS, PATCHES, seen

from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.errors import RawpipeError, RawpipeWarning
from rawpipe.measure.calibration import calibrate
from rawpipe.measure.raw import measure_raw
from rawpipe.measure.shot_fit import fit_shot
from rawpipe.pipeline import develop
from support import D65, rational, write_dng

ALL = np.ones(24, bool)
OWN = CameraProfile((Calibration(MATRIX),))
TO_D50 = np.linalg.inv(BRADFORD) @ np.diag(BRADFORD @ D50 / (BRADFORD @ D65)) @ BRADFORD


def shoot(path, light, uneven=1.0, flare=0.0, **options):
    chart_raw(path, colors=seen(PATCHES, light) * uneven + flare, **{"matrix": MATRIX} | options)
    return path


def error_on_other_colours(folder, light, profile, matrix=MATRIX):
    """Develop 190 reflectances that are not on the chart, balanced on a perfect white."""
    white = seen(np.ones(OTHERS.shape[1]), light)
    picture = np.tile(0.5 * np.vstack([seen(OTHERS, light), white]), (4, 1, 1))
    raw = write_dng(folder / "others.dng", picture, pattern=None, matrix=matrix, neutral=white, white=65535)
    xyz = develop(raw, profile=profile, space="xyz", linear=True).pixels[0]
    return spectral.delta_e(xyz[:-1] / xyz[-1, 1] @ TO_D50.T, spectral.true_xyz(OTHERS)).mean()


def test_uneven_light_and_flare_stay_out_of_the_profile(tmp_path):
    ramp = (1 - 0.06 * CHART.cells[:, :1]) * (1 + 0.05 * CHART.cells[:, 1:])
    for name, options in {"even": {}, "uneven": {"uneven": ramp, "flare": 0.004}}.items():
        calibrate(shoot(tmp_path / "a.dng", "A", **options), chart=CHART).save(tmp_path / f"{name}.dcp")
    own, even, uneven = (
        error_on_other_colours(tmp_path, "A", profile)
        for profile in ("embedded", tmp_path / "even.dcp", tmp_path / "uneven.dcp")
    )
    assert even < 0.8 * own
    assert uneven < even + 0.1


@pytest.mark.parametrize("lights", [("A", "D65"), ("D75", "FL3")])
def test_two_lights_each_render_as_reported(tmp_path, lights):
    """The raws carry an AnalogBalance, and the lights are not quite the illuminants that they are filed under."""
    analog = np.array([1.1, 1.0, 0.8])
    options = {"matrix": MATRIX / analog[:, None], "tags": [rational(50727, analog, signed=False)]}
    raws = [shoot(tmp_path / f"{light}.dng", light, **options) for light in lights]
    fitted = calibrate(raws, chart=CHART)
    fitted.save(tmp_path / "two.dcp")
    assert fitted.profile.calibrations[0].kelvin < 3300 < 6000 < fitted.profile.calibrations[1].kelvin
    for raw, (_, grid, fit) in zip(raws, fitted.shots, strict=True):
        after = measure_raw(raw, chart=CHART, corners=grid.corners, chart_whites=True, profile=tmp_path / "two.dcp")
        np.testing.assert_allclose(after.delta_e, fit.as_shot.after, atol=0.1)
        assert fit.as_shot.after.mean() < fit.as_shot.leave_one_out.mean() < fit.as_shot.before.mean()


def test_a_camera_with_no_matrix(tmp_path):
    raw = shoot(tmp_path / "a.dng", "D65", matrix=None)
    with pytest.warns(RawpipeWarning, match="state it with --light"):
        calibrate(raw, chart=CHART, matrix_only=True)
    fitted = calibrate(raw, chart=CHART, lights=["D65"])
    fitted.save(tmp_path / "a.dcp")
    assert fitted.profile.calibrations[0].illuminant == 21
    assert error_on_other_colours(tmp_path, "D65", tmp_path / "a.dcp", matrix=None) < 1.5


def test_a_left_out_patch_has_no_say_in_its_own_error():
    rgb = seen(PATCHES, "D65")
    fit = fit_shot(CHART, rgb, ALL, OWN)
    without = fit_shot(CHART, rgb, np.arange(24) != 14, OWN, matrix_only=True)
    xyz = without.matrix @ (rgb[14] / rgb[19] * CHART.xyz[19, 1])
    expected = spectral.delta_e(xyz, CHART.xyz[14])
    assert fit_shot(CHART, rgb, ALL, OWN, matrix_only=True).as_shot.leave_one_out[14] == pytest.approx(
        expected, abs=0.05
    )
    np.testing.assert_allclose(fit.matrix.sum(axis=1), D50)


def test_clipped_patches_are_left_out(tmp_path):
    with pytest.warns(RawpipeWarning, match="left out.*: white$"):
        fitted = calibrate(shoot(tmp_path / "a.dng", "D65", uneven=2.5), chart=CHART, matrix_only=True)
    assert fitted.shots[0].fit.as_shot.after.mean() < 1.5


@pytest.mark.filterwarnings("ignore:.*no better")
def test_refusals(tmp_path):
    rgb = seen(PATCHES, "D65")
    with pytest.raises(RawpipeError, match="too few"):
        fit_shot(CHART, rgb, np.arange(24) > 15, OWN)
    with pytest.raises(RawpipeError, match="do not match"):
        fit_shot(replace(CHART, lab=CHART.lab[::-1]), rgb, ALL, OWN)
    day = shoot(tmp_path / "day.dng", "D65")
    with pytest.raises(RawpipeError, match="too alike"):
        calibrate([day, shoot(tmp_path / "b.dng", "D55")], chart=CHART, matrix_only=True)
    other = shoot(tmp_path / "other.dng", "A", tags=[(50708, "s", 0, "Other Body"), (272, "s", 0, "Body")])
    with pytest.raises(RawpipeError, match="use one camera"):
        calibrate([day, other], chart=CHART, matrix_only=True)
