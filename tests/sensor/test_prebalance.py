import numpy as np
import pytest

from rawpipe import develop
from support import CAMERA, D65, LAMP, X_TRANS, write_dng

LIGHT = CAMERA @ LAMP * [1.2, 1, 0.7]


def plate(path, neutral, **options):
    y, x = np.indices((120, 160)) - 40
    grey = 0.3 + 0.25 * np.cos((x * x + y * y) / 110)
    grey[:30, :30] = 0.4
    return write_dng(path, grey[..., None] * LIGHT, neutral=neutral, **options)


def false_colour(raw, **settings):
    pixels = develop(raw, linear=True, adaptation="camera", **settings).pixels[8:-8, 8:-8]
    return (pixels[..., ::2] - pixels[..., 1:2]).std(axis=(0, 1)).mean() / pixels.mean()


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"white": "14,14,6"}, {}),
        ({"white": ["10,10,4", "20,20,4"], "wb": "svwb"}, {}),
        ({"white": "105,14,6"}, {"tags": [(274, "H", 1, 6)]}),
        ({"white": "105,14,6", "orientation": 90}, {}),
        ({"estimate": "grey-world"}, {}),
        ({"white": "14,14,6"}, {"pattern": X_TRANS}),
    ],
)
def test_false_colour_does_not_depend_on_the_cameras_white(tmp_path, settings, options):
    right, wrong = plate(tmp_path / "a.dng", LIGHT, **options), plate(tmp_path / "b.dng", CAMERA @ D65, **options)
    least = false_colour(right, **settings)
    assert false_colour(wrong, **settings) == pytest.approx(least, rel=0.05)
    assert false_colour(wrong, legacy="prebalance", **settings) > 1.3 * least


def test_a_white_close_to_the_cameras_changes_no_pixel(tmp_path):
    raw = plate(tmp_path / "a.dng", LIGHT * [1.05, 1, 0.97])
    new, old = (develop(raw, white="14,14,6", legacy=legacy).pixels for legacy in ((), "prebalance"))
    assert np.array_equal(new, old)


def test_the_zone_plate_on_daylight_matches_the_one_shot_right(data):
    right, wrong = (data / "faults" / f"zone_plate{name}.dng" for name in ("", "_on_daylight"))
    assert false_colour(wrong, white="14,14,6") == pytest.approx(false_colour(right, white="14,14,6"), rel=0.03)
