import numpy as np
import pytest

from rawpipe import Frame, Space, develop
from rawpipe.color.science import colour
from rawpipe.stages.warmth import Warmth
from support import CAMERA, D65, angle, write_dng


@pytest.mark.parametrize(("warmth", "tint"), [(40, 0), (-100, 0), (0, 30), (100, -100), (0.01, 0)])
def test_grey_moves_by_mireds_and_tint_and_keeps_its_luminance(warmth, tint):
    xyz = Warmth(warmth=warmth, tint=tint)(Frame(0.2 * D65[None, None], Space.XYZ_D65)).pixels[0, 0]
    kelvin, duv = colour.temperature.uv_to_CCT_Robertson1968(colour.xy_to_UCS_uv(colour.XYZ_to_xy(xyz)))
    assert 1e6 / kelvin - 1e6 / 6504 == pytest.approx(warmth, abs=1)
    assert duv - 0.0032 == pytest.approx(-tint / 3000, abs=3e-4)
    assert xyz[1] == pytest.approx(0.2, rel=1e-3)


def test_what_is_blown_stays_white(tmp_path):
    rgb = np.full((64, 64, 3), 0.2) * (CAMERA @ D65)
    rgb[:, 32:] = 1
    pixels = develop(write_dng(tmp_path / "a.dng", rgb), warmth=50, linear=True).pixels
    assert pixels[32, 8, 0] > 1.3 * pixels[32, 8, 2]
    assert angle(pixels[32, 56], [1, 1, 1]) < 0.1
