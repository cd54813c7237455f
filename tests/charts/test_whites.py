import numpy as np
import pytest
from charts.painting import clutter, lit, paint, photograph, pose

from rawpipe.charts.reference import load_chart
from rawpipe.charts.whites import chart_whites
from rawpipe.errors import RawpipeError
from rawpipe.pipeline import develop
from support import D65, LAMP, SHADE, angle, write_dng

CLASSIC, SG = load_chart("colorchecker24"), load_chart("digital-sg")


def two_charts():
    image = np.full((200, 480, 3), 0.3 * CLASSIC.xyz[19], np.float32)
    left = paint(image, CLASSIC, pose((110, 100), 26, CLASSIC, 5), CLASSIC.xyz)
    right = paint(image, CLASSIC, pose((370, 100), 22, CLASSIC, 190), CLASSIC.xyz)
    return image, left, right


def test_each_colorchecker_gives_its_second_grey():
    image, left, right = two_charts()
    whites = chart_whites(photograph(image))
    assert [(white.chart, white.name) for white in whites] == [(0, "neutral 8"), (1, "neutral 8")]
    np.testing.assert_allclose([white[:2] for white in whites], [left[19], right[19]], atol=1)


def test_only_a_chart_in_mixed_light_gives_all_its_neutrals():
    share = np.clip(np.linspace(0, 2.2, 480), 0, 1)[:, None]
    image = photograph(lit(two_charts()[0], (1 - share) * LAMP + share * SHADE))
    assert [white.chart for white in chart_whites(image, any_lightness=True)] == [0, 0, 0, 0, 0, 1]
    assert [white.chart for white in chart_whites(image)] == [0, 1]


def test_a_clipped_grey_moves_every_chart_to_the_same_darker_one():
    image, _, _ = two_charts()
    clipped = (image[..., 1] > 0.5) & (np.arange(480) < 240)
    assert [white.name for white in chart_whites(photograph(image), clipped)] == ["neutral 6.5"] * 2


def test_a_patch_under_a_finger_is_passed_over():
    image, left, _ = two_charts()
    x, y = left[19].astype(int)
    image[y : y + 30, x - 8 : x + 8] = [0.3, 0.2, 0.1]
    assert chart_whites(photograph(image))[0].name == "neutral 6.5"


def test_a_digital_sg_gives_equal_greys_on_all_four_sides():
    image = clutter(0)
    paint(image, SG, pose((240, 180), 24, SG))
    chosen = [SG.names.index(white.name) for white in chart_whites(photograph(image))]
    assert np.ptp(SG.lab[chosen, 0]) < 3
    assert np.ptp(SG.cells[chosen], axis=0).tolist() == [13, 9]


def test_refusals():
    with pytest.raises(RawpipeError, match="no colour chart found"):
        chart_whites(clutter(0, 120, 160))
    with pytest.raises(RawpipeError, match="no neutral patch that is unclipped"):
        chart_whites(photograph(two_charts()[0]), np.ones((200, 480), bool))


@pytest.mark.parametrize("half_size", [False, True])
def test_two_charts_balance_two_lights(tmp_path, half_size):
    image, left, right = two_charts()
    light = np.where(np.arange(480)[:, None] < 240, LAMP, SHADE)
    raw = write_dng(tmp_path / "a.dng", 0.5 * lit(image, light))
    frame = develop(raw, chart_whites=True, wb="svwb", power=4, half_size=half_size, space="xyz", linear=True)
    np.testing.assert_allclose([white.position for white in frame.whites], [left[19], right[19]], atol=1.5)
    for x, y in frame.to_own([left[21], right[21]]).round().astype(int):
        assert angle(frame.pixels[y, x], D65) < 1


def test_the_real_passport(data):
    [white] = develop(data / "raws/canon_550d_colorchecker.dng", chart_whites=True, size=64).whites
    np.testing.assert_allclose(white.position, (813, 926), atol=5)
    assert 2700 < white.kelvin < 3000
