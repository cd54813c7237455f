import numpy as np
import pytest

from rawpipe import Frame, RawpipeWarning, Recipe, Space, develop
from rawpipe.color.science import colour
from support import CAMERA, D65, LAMP, SHADE, angle, write_dng

TRANSFORMS = {
    "bradford": "Bradford",
    "von-kries": "Von Kries",
    "cat02": "CAT02",
    "cat16": "CAT16",
    "xyz": "XYZ Scaling",
}
PICTURE = Frame(np.random.default_rng(0).random((30, 40, 3)), Space.XYZ_AS_LIT)


@pytest.mark.parametrize("adaptation", TRANSFORMS)
def test_matches_colour_science(adaptation):
    ours = Recipe(white="xy:0.44,0.40", adaptation=adaptation).balance()(PICTURE).pixels
    source = colour.xy_to_XYZ([0.44, 0.40])
    theirs = colour.adaptation.chromatic_adaptation_VonKries(PICTURE.pixels, source, D65, TRANSFORMS[adaptation])
    assert np.abs(ours - theirs).max() < 1e-5


@pytest.mark.parametrize("whites", [["3000K"], ["3000K@3,4"], ["3000K@3,4", "3000K@30,20", "3000K@100%,0%"]])
def test_svwb_with_one_light_is_single(whites):
    single = Recipe(wb="single", white="3000K").balance()(PICTURE).pixels
    assert np.abs(Recipe(wb="svwb", white=whites).balance()(PICTURE).pixels - single).max() < 1e-5


def test_several_whites_are_averaged_whatever_their_brightness():
    pixels = np.tile((LAMP + SHADE) / 2, (20, 60, 1))
    pixels[:, :20], pixels[:, 40:] = 0.9 * LAMP, 0.1 * SHADE
    balanced = Recipe(wb="single", white=["5,5,2", "55,5,2"]).balance()(Frame(pixels, Space.XYZ_AS_LIT))
    assert np.allclose(balanced.pixels[10, 30], D65, atol=1e-5)


def test_the_camera_adaptation_scales_the_sensors_channels(tmp_path):
    rgb = np.random.default_rng(1).uniform(0.1, 0.4, (32, 32, 3))
    neutral = CAMERA @ LAMP
    raw = write_dng(tmp_path / "a.dng", rgb, pattern=None, neutral=neutral, black=0, white=65535)
    ours = develop(raw, adaptation="camera", space="camera", linear=True).pixels
    assert np.allclose(ours, rgb / (neutral / neutral.max()), atol=1e-4)


def test_none_leaves_the_light_in(wall):
    pixels = develop(wall, wb="none", space="xyz", linear=True).pixels
    assert angle(pixels[40, 10], LAMP) < 0.05


def test_whites_that_a_method_cannot_use_are_reported(wall):
    with pytest.warns(RawpipeWarning, match="white is ignored: --wb camera"):
        given = develop(wall, wb="camera", white="10,10")
    assert np.array_equal(given.pixels, develop(wall).pixels)
