import cv2
import numpy as np
import pytest

from rawpipe.color.science import colour
from rawpipe.color.spaces import SPACES
from rawpipe.frame import Frame, Space
from rawpipe.reading.preview import Preview
from rawpipe.report.camera_jpeg import examine
from rawpipe.whites import White
from support import D65, XYZ_TO_SRGB, angle

_random = np.random.default_rng(0)
_tiles = np.exp(_random.normal(0, 0.5, (14, 20, 1)) + _random.normal(0, 0.17, (14, 20, 3))) * 0.12
RGB = cv2.resize(_tiles, (480, 336), interpolation=cv2.INTER_NEAREST)
XYZ = RGB @ np.linalg.inv(XYZ_TO_SRGB).T
AS_SHOT = Frame(XYZ, Space.XYZ_D65, whites=(White.to_neutral(D65, None, "as shot"),))
NAMES = {"srgb": "sRGB", "adobe-rgb": "Adobe RGB (1998)"}


def examined(white=D65, saturation=1.0, curve=lambda x: x, space="srgb"):
    """Render as a camera would for this white, and compare that with a colorimetric development for D65."""
    xyz = colour.adaptation.chromatic_adaptation_VonKries(XYZ, white, D65, "Bradford")
    grey = xyz[..., 1:2] * D65
    rgb = curve(np.maximum(colour.XYZ_to_RGB(grey + saturation * (xyz - grey), NAMES[space]), 0))
    codes = np.rint(255 * colour.RGB_COLOURSPACES[NAMES[space]].cctf_encoding(np.clip(rgb, 0, 1))).astype(np.uint8)
    return examine(Preview(codes, SPACES[space]), AS_SHOT, Frame(RGB, Space.OUTPUT))


def punchy(x):
    return x**1.5 / (x**1.5 + 0.08)


@pytest.mark.parametrize("space", NAMES)
def test_the_same_picture_differs_in_nothing_whatever_its_colour_space(space):
    jpeg, greys = examined(space=space)
    assert greys.cast(AS_SHOT).degrees < 0.1
    assert (jpeg.tone.stops, jpeg.tone.contrast, jpeg.tone.saturation) == pytest.approx((0, 1, 1), abs=0.02)


def test_tone_and_saturation_are_not_taken_for_balance():
    jpeg, greys = examined(saturation=1.3, curve=punchy)
    assert greys.cast(AS_SHOT).degrees < 0.3
    assert jpeg.tone.contrast > 1.2 and jpeg.tone.saturation > 1.2
    assert jpeg.tone.stops == pytest.approx(np.log2(punchy(0.12) / 0.12), abs=0.2)


@pytest.mark.parametrize("space", NAMES)
@pytest.mark.parametrize(("kelvin", "warmer"), [(5000, True), (9000, False)])
def test_the_jpegs_white_is_recovered_through_its_tone_curve(kelvin, warmer, space):
    white = colour.xy_to_XYZ(colour.temperature.CCT_to_xy_CIE_D(kelvin))
    jpeg, greys = examined(white, 1.2, punchy, space)
    cast = greys.cast(AS_SHOT)
    assert angle(jpeg.white.xyz, white) < 0.4
    assert cast.degrees == pytest.approx(angle(white, D65), abs=0.4)
    assert (cast.mired > 0) == warmer
    matched = Frame(colour.adaptation.chromatic_adaptation_VonKries(XYZ, white, D65, "Bradford"), Space.XYZ_D65)
    assert greys.cast(matched).degrees < 0.4


def test_a_black_and_white_jpeg_has_tone_but_no_balance():
    jpeg, greys = examined(saturation=0)
    assert (jpeg.problem, jpeg.white, greys) == ("it is black and white", None, None)
    assert jpeg.tone.stops == pytest.approx(0, abs=0.02)
