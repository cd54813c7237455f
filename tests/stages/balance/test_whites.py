import numpy as np
import pytest

from rawpipe import Frame, RawpipeError, Recipe, Space, UsageError, develop
from rawpipe.color.science import colour
from support import CAMERA, D65, LAMP, SHADE, angle, two_lights, write_dng

ENDS = ["10,48,4", "118,48,4"]


@pytest.mark.parametrize("adaptation", ["bradford", "von-kries", "cat02", "cat16", "xyz", "camera"])
@pytest.mark.parametrize("half_size", [False, True])
def test_each_picked_white_comes_out_neutral(wall, adaptation, half_size):
    frame = develop(wall, wb="svwb", white=ENDS, adaptation=adaptation, half_size=half_size, linear=True, power=2)
    step = 2 if half_size else 1
    assert angle(frame.pixels[48 // step, [10 // step, 118 // step]], [1, 1, 1]).max() < 0.05
    assert angle([white.xyz for white in frame.whites], [LAMP, SHADE]).max() < 0.05


def test_balancing_leaves_luminance_alone(wall):
    before, after = (
        develop(wall, space="xyz", linear=True, **how).pixels for how in ({"wb": "none"}, {"white": "10,48"})
    )
    assert after[48, 10, 1] == pytest.approx(before[48, 10, 1], rel=1e-3)


def test_a_pick_survives_noise_and_hot_pixels():
    rng = np.random.default_rng(0)
    pixels = 0.1 * LAMP + rng.normal(0, 0.005, (41, 41, 3))
    pixels[rng.random((41, 41)) < 0.05, 2] = 5
    (white,) = Recipe(white="20,20,20").balance()(Frame(pixels, Space.XYZ_AS_LIT)).whites
    assert angle(white.xyz, LAMP) < 0.15


@pytest.mark.parametrize(
    ("spelling", "kelvin", "duv"), [("3200K", 3200, 0), ("5000 k -30", 5000, -0.01), ("9000K+15", 9000, 0.005)]
)
def test_stated_temperatures_match_colour_science(wall, spelling, kelvin, duv):
    (white,) = develop(wall, white=spelling).whites
    assert np.allclose(white.xy, colour.UCS_uv_to_xy(colour.temperature.CCT_to_uv_Ohno2013([kelvin, duv])), atol=1e-4)
    assert (white.kelvin, white.duv) == pytest.approx((kelvin, duv), rel=1e-4, abs=1e-6)


def test_percentages_run_from_the_first_pixel_to_the_last(wall):
    whites = develop(wall, wb="svwb", white=["0%,0%", "100%,100%", (64, 3)]).whites
    assert [white.position for white in whites] == [(0, 0), (127, 95), (64, 3)]


def test_each_white_may_have_its_own_target(wall):
    pixels = develop(wall, wb="svwb", white=["10,48,4=D50", "118,48,4"], space="xyz", linear=True).pixels
    assert angle(pixels[48, [10, 118]], [[0.9643, 1, 0.8251], D65]).max() < 0.05


def test_targets_are_read_from_a_reference(wall, tmp_path):
    truth = np.tile([0.2, 0.25, 0.2], (96, 128, 1))
    truth[:, 64:] = 0.3, 0.3, 0.4
    reference = write_dng(tmp_path / "reference.dng", truth @ CAMERA.T)
    ours = develop(wall, wb="svwb", white=ENDS, reference=reference, linear=True).pixels
    assert np.allclose(ours[48, [10, 118]], develop(reference, linear=True).pixels[48, [10, 118]], atol=1e-3)
    (stated,) = develop(wall, white="3000K@10,48", reference=reference).whites
    assert np.allclose(stated.target, [0.8, 1, 0.8], atol=1e-3)
    with pytest.raises(RawpipeError, match=r"the reference frame's size is 64x96"):
        develop(wall, white=ENDS, reference=write_dng(reference, truth[:, :64]))


def test_even_brightness(tmp_path):
    raw = write_dng(tmp_path / "a.dng", two_lights() * np.where(np.arange(128) < 64, 1, 0.5)[:, None])
    pixels = develop(raw, wb="svwb", white=ENDS, even_brightness=True, linear=True).pixels
    assert np.allclose(pixels[48, 10], pixels[48, 118], rtol=2e-3)


@pytest.mark.parametrize("method", ["single", "svwb", "multicolor", "guided"])
@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("128,5", "outside the picture, which is 128x96"),
        ("5000K@5,-3", "outside"),
        ("-5,3", "outside"),
        ("30,30,3", "clipped"),
        ("70,30,3", "black"),
    ],
)
def test_an_unusable_white_is_refused_by_number(cli, tmp_path, method, second, cause):
    rgb = two_lights()
    rgb[20:40, 20:40, 1], rgb[20:40, 60:80] = 1, 0
    raw = write_dng(tmp_path / "a.dng", rgb)
    ran = cli("develop", raw, "--wb", method, "--white", "5,80", "--white", second)
    assert (ran.code, ran.err.count("\n")) == (1, 1)
    assert f"white 2 ({second}) is {cause}" in ran.err
    assert list(tmp_path.iterdir()) == [raw]


@pytest.mark.parametrize("spelling", ["12", "1,2,3,4", "a,b", "50K", "xy:0.9,0.9", "1,2,-3", "1e999,2", "1,2=", ""])
def test_a_misspelt_white_is_a_wrong_call(spelling):
    with pytest.raises(UsageError, match="is not a white"):
        Recipe(white=spelling)


def test_a_stated_white_needs_a_place_among_several(wall):
    with pytest.raises(UsageError, match="white 2 needs a position"):
        develop(wall, wb="svwb", white=["3,3", "5000K"])


def test_the_550d_whites_come_out_neutral(data):
    places = [(813, 926), (129, 903), (426, 980)]
    raw = data / "raws/canon_550d_colorchecker.dng"
    frame = develop(raw, wb="svwb", white=[(x, y, 12) for x, y in places], linear=True)
    assert [white.kelvin for white in frame.whites] == pytest.approx([2900, 4500, 5900], rel=0.02)
    assert max(angle(frame.pixels[y - 3 : y + 4, x - 3 : x + 4].mean((0, 1)), [1, 1, 1]) for x, y in places) < 1.5
