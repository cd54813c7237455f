import subprocess

import numpy as np
import pytest
import tifffile

from rawpipe import RawpipeError, RawpipeWarning, develop, raw_info
from rawpipe.color.science import colour
from support import CAMERA, D65, LAMP, angle, rational, write_dng

WARM = CAMERA + np.array([[0.10, -0.08, 0.04], [0.03, -0.05, 0.05], [0.02, -0.05, 0.10]])
FORWARD = [
    np.array([[0.72, 0.12, 0.1243], [0.26, 0.82, -0.08], [0.03, -0.30, 1.0951]]),
    np.array([[0.66, 0.22, 0.0843], [0.29, 0.88, -0.17], [0.01, -0.18, 0.9951]]),
]
BODY, ANALOG = np.diag([1.04, 1, 0.95]), np.array([1.2, 1, 1.1])
D50 = colour.xy_to_XYZ([0.3457, 0.3585])
RGB = np.random.default_rng(0).uniform(0.05, 0.4, (32, 32, 3))


def linear_dng(path, rgb=RGB, **options):
    return write_dng(path, rgb, pattern=None, black=0, white=65535, **options)


def bradford(source, target):
    return colour.adaptation.matrix_chromatic_adaptation_VonKries(source, target, "Bradford")


@pytest.mark.parametrize("kelvin", [2500, 4000, 9000])
@pytest.mark.parametrize("forward", [False, True])
@pytest.mark.parametrize("stated", ["neutral", "xy"])
def test_as_shot_is_the_specifications_rendering(tmp_path, kelvin, forward, stated):
    xy = colour.UCS_uv_to_xy(colour.temperature.CCT_to_uv_Ohno2013([kelvin, 0]))
    white = colour.xy_to_XYZ(xy)
    warm = np.clip((1 / kelvin - 1 / 6500) / (1 / 2850 - 1 / 6500), 0, 1)
    body = np.diag(ANALOG) @ BODY
    to_camera = body @ (warm * WARM + (1 - warm) * CAMERA)
    neutral = to_camera @ white / (to_camera @ white).max()
    if forward:
        to_reference = np.linalg.inv(body)
        to_d50 = (warm * FORWARD[0] + (1 - warm) * FORWARD[1]) @ np.diag(1 / (to_reference @ neutral)) @ to_reference
    else:
        to_d50 = bradford(white, D50) @ np.linalg.inv(to_camera / (to_camera @ white).max())

    # The cooler light comes first here, as the specification allows.
    tags = [rational(50722, WARM), (50779, "H", 1, 17), rational(50723, BODY), rational(50724, BODY)]
    tags += [rational(50727, ANALOG, False)]
    tags += [rational(50964, FORWARD[1]), rational(50965, FORWARD[0])] if forward else []
    tags += [rational(50729, xy, False)] if stated == "xy" else []
    raw = linear_dng(tmp_path / "a.dng", neutral=neutral if stated == "neutral" else None, tags=tags)
    ours = develop(raw, space="xyz", linear=True).pixels
    assert np.abs(ours - RGB @ (bradford(D50, D65) @ to_d50).T).max() < 5e-4


def test_the_matrix_follows_the_chosen_white(tmp_path):
    tags = [rational(50722, WARM), (50779, "H", 1, 17)]
    raw = linear_dng(tmp_path / "a.dng", np.tile(0.3 * WARM @ LAMP, (32, 32, 1)), tags=tags)
    assert develop(raw, white="9,9").whites[0].kelvin == pytest.approx(2856, abs=10)


def test_a_body_calibration_for_another_profile_is_ignored(tmp_path):
    plain = develop(linear_dng(tmp_path / "a.dng")).pixels
    tags = [rational(50723, BODY), (50931, "s", 0, "com.example")]
    assert np.array_equal(develop(linear_dng(tmp_path / "b.dng", tags=tags)).pixels, plain)


def test_baseline_exposure_applies_unless_linear(tmp_path):
    plain, lifted = linear_dng(tmp_path / "a.dng"), linear_dng(tmp_path / "b.dng", tags=[rational(50730, 1.0)])
    assert np.allclose(develop(lifted, tone="none").pixels, 2 * develop(plain, tone="none").pixels, atol=1e-6)
    assert np.array_equal(develop(lifted, linear=True).pixels, develop(plain, linear=True).pixels)


def test_the_hue_and_saturation_map_acts_in_prophoto_hsv(tmp_path):
    table = np.tile([12.0, 0.8, 1.0], (6, 2, 1))
    tags = [(50937, "I", 3, (6, 2, 1)), (50938, "f", table.size, tuple(table.ravel()))]
    rgb = np.random.default_rng(0).uniform(0.1, 0.3, (32, 32, 3)) * (CAMERA @ D65)
    before = develop(linear_dng(tmp_path / "a.dng", rgb), space="prophoto", linear=True).pixels
    after = develop(linear_dng(tmp_path / "b.dng", rgb, tags=tags), space="prophoto", linear=True).pixels
    hsv = colour.RGB_to_HSV(before) * [1, 0.8, 1] + [12 / 360, 0, 0]
    hsv[..., 0] %= 1
    assert np.abs(after - colour.HSV_to_RGB(hsv)).max() < 1e-4


def test_a_missing_white_or_matrix_is_said(tmp_path):
    with pytest.warns(RawpipeWarning, match="no usable as-shot white; using a shades-of-grey estimate"):
        frame = develop(linear_dng(tmp_path / "a.dng", np.tile(0.3 * CAMERA @ LAMP, (32, 32, 1)), neutral=None))
    assert angle(frame.pixels[5, 5], [1, 1, 1]) < 0.05
    with pytest.warns(RawpipeWarning, match="no colour matrix.*--profile"):
        develop(linear_dng(tmp_path / "b.dng", matrix=None, neutral=np.ones(3)))


def test_real_profiles_are_read_as_exiftool_reads_them(data, tool, wall):
    profiles = sorted((data / "raws/profiles").glob("*.dcp"))
    assert profiles
    for path in profiles:
        text = subprocess.check_output([tool("exiftool"), "-b", "-ColorMatrix1", path], text=True)
        info = raw_info(wall, profile=path)
        assert np.allclose(np.ravel(info["matrix"]["xyz_to_camera"][0]), np.array(text.split(), float), atol=1e-5)
        with pytest.warns(RawpipeWarning, match="is for another camera"):
            assert angle(develop(wall, profile=path, white="10,48").pixels[48, 10], [1, 1, 1]) < 0.1


def test_a_file_that_is_no_profile_is_refused(wall):
    with pytest.raises(RawpipeError, match="not a DCP"):
        develop(wall, profile=wall)


def test_the_cr2_matches_dcraw_emu(data, tool, tmp_path):
    raw, theirs = data / "raws/canon_30d.cr2", tmp_path / "theirs.tif"
    subprocess.run([tool("dcraw_emu"), "-w", "-4", "-T", "-Z", theirs, raw], check=True)
    ours = develop(raw, wb="camera", adaptation="camera", linear=True).pixels
    assert ours.shape == (2336, 3504, 3)
    cropped = tifffile.imread(theirs)[7 : 7 + 2336, 10 : 10 + 3504]
    assert np.median(angle(ours[::5, ::5], cropped[::5, ::5])) < 0.5
