import numpy as np
import pytest
from charts.painting import BRADFORD, D50, chart_raw, paint, pose
from measure import spectral

from rawpipe.charts.locate import locate_chart
from rawpipe.charts.reference import load_chart
from rawpipe.color.science import colour
from rawpipe.errors import UsageError
from rawpipe.frame import Frame, Space
from rawpipe.measure.chart import measure_chart
from rawpipe.measure.overlay import draw_overlay
from rawpipe.measure.raw import measure_raw
from rawpipe.measure.tolerances import check_tolerances
from support import D65, LAMP

CLASSIC = load_chart("colorchecker24")
TO_D65 = np.linalg.inv(BRADFORD) @ np.diag(BRADFORD @ D65 / (BRADFORD @ D50)) @ BRADFORD
PERFECT = CLASSIC.xyz @ TO_D65.T
CORNERS = [0, 5, 23, 18]


def placed(colors, **fields):
    image = np.zeros((200, 280, 3), np.float32)
    centers = paint(image, CLASSIC, pose((140, 100), 36, CLASSIC), colors)
    frame = Frame(image, Space.XYZ_D65, **fields)
    return frame, locate_chart(frame, corners=centers[CORNERS])


def test_errors_follow_the_equations():
    colors = 0.3 * PERFECT * np.random.default_rng(0).uniform(0.9, 1.1, (24, 3))
    measured = measure_chart(*placed(colors))
    cosines = (colors * PERFECT).sum(axis=1) / np.linalg.norm(colors, axis=1) / np.linalg.norm(PERFECT, axis=1)
    angles = np.degrees(np.arccos(cosines))
    exposed = colors * PERFECT[19, 1] / colors[19, 1]
    delta_e = spectral.delta_e(exposed @ np.linalg.inv(TO_D65).T, CLASSIC.xyz)
    np.testing.assert_allclose(measured.angles, angles, atol=1e-3)
    np.testing.assert_allclose(measured.delta_e, delta_e, atol=1e-3)
    np.testing.assert_allclose(measured.angle_summary, [f(angles[:23]) for f in (np.mean, np.std, np.max)], atol=1e-3)
    assert measured.delta_e_summary.mean == pytest.approx(delta_e.mean(), abs=1e-3)


def test_exposure():
    frame, grid = placed(PERFECT / 4)
    assert measure_chart(frame, grid).exposed_on == "neutral 8"
    assert measure_chart(frame, grid, "White").exposed_on == measure_chart(frame, grid, "19").exposed_on == "white"
    assert measure_chart(frame, grid, "none").delta_e_summary.mean > 10
    assert measure_chart(frame, grid, "none", exposure=2).delta_e_summary.max < 0.01
    with pytest.raises(UsageError, match="no patch 'teal'"):
        measure_chart(frame, grid, "teal")


def test_clipped_patches_are_flagged_left_out_and_fail_any_tolerance():
    frame, grid = placed(PERFECT)
    clipping = np.where(frame.pixels[..., 1:2] > 0.7, 255, 254).repeat(3, axis=2).astype(np.uint8)
    frame = frame.replace(pixels=np.minimum(frame.pixels, 0.75), clipping=clipping)
    measured = measure_chart(frame, grid)
    assert np.flatnonzero(measured.clipped).tolist() == [18]
    assert measured.delta_e_summary.max < 0.01 < measured.delta_e[18]
    assert [check.passed for check in check_tolerances(measured, {"delta_e": 1})] == [True, False]


def test_dust_does_not_count():
    frame, grid = placed(PERFECT)
    frame.pixels[::9, ::9] = 5
    assert measure_chart(frame, grid).delta_e_summary.max < 0.01


def test_an_unbalanced_frame_is_refused():
    frame, grid = placed(PERFECT)
    with pytest.raises(UsageError, match="after the balance"):
        measure_chart(frame.replace(space=Space.CAMERA), grid)


@pytest.mark.parametrize(("light", "axis", "drop"), [("D65", 0, 0), ("A", 0, 10), ("D65", 1, 5), ("A", 1, 40)])
def test_unevenness_is_told_from_a_real_cameras_errors(tmp_path, light, axis, drop):
    ramp = 1 - drop / 100 * CLASSIC.cells[:, axis] / CLASSIC.cells[-1, axis]
    colors = spectral.seen(spectral.PATCHES, light) * ramp[:, None]
    centers = chart_raw(tmp_path / "a.dng", colors=colors, matrix=spectral.MATRIX)
    measured = measure_raw(tmp_path / "a.dng", chart=spectral.CHART, corners=centers[CORNERS], chart_whites=True)
    assert measured.unevenness == pytest.approx(drop, abs=2)


def test_a_perfect_camera_under_a_lamp(tmp_path):
    chart_raw(tmp_path / "a.dng", light=LAMP)
    assert measure_raw(tmp_path / "a.dng").angle_summary.mean > 15
    assert measure_raw(tmp_path / "a.dng", white="A").delta_e_summary.max < 0.3


@pytest.mark.parametrize("long_edge", [280, 140])
def test_the_overlay_shows_the_reference_within_each_patch(long_edge):
    colors = PERFECT.copy()
    colors[8] = PERFECT[13]
    frame, grid = placed(colors)
    frame = frame.reduced(long_edge)
    picture = draw_overlay(frame, measure_chart(frame, grid))
    for patch in 8, 13:
        color = np.rint(255 * colour.XYZ_to_sRGB(PERFECT[patch]))
        share = (np.abs(picture - color).max(axis=-1) <= 2).mean()
        assert 0.001 < share < 0.003 if patch == 8 else share > 0.015
