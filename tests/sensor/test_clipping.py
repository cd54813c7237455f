import numpy as np
import pytest
from scipy.ndimage import maximum_filter

from rawpipe import develop
from rawpipe.sensor.clipping import map_clipping
from support import BAYER, CAMERA, D65, X_TRANS, mosaic, write_dng


def floats(path, rgb):
    return write_dng(path, rgb, samples=mosaic(rgb).astype(np.float32), black=0, white=1)


def ramp(peak):
    return np.tile(np.linspace(0.05, peak, 128)[:, None] * (CAMERA @ D65), (64, 1, 1))


@pytest.mark.parametrize("stray", [1.0, 1.01, 1.2, 30.0])
def test_a_float_sample_above_white_leaves_a_clipped_lamp_neutral(tmp_path, stray):
    rgb = np.minimum(ramp(5), 1)
    rgb[40, 120] = stray
    lamp = develop(floats(tmp_path / "a.dng", rgb), exposure=-2, linear=True).pixels[8:24, 110:120]
    assert np.ptp(lamp, axis=2).max() < 0.01 * lamp.mean()


def test_floats_that_go_on_through_white_are_not_clipped(tmp_path):
    assert develop(floats(tmp_path / "a.dng", ramp(5))).clipping is None


def test_a_sidecar_of_format_version_1_keeps_its_unmended_lamp(tmp_path):
    raw = floats(tmp_path / "a.dng", np.minimum(ramp(5), 1.01))
    assert develop(raw).clipping is not None
    assert develop(raw, legacy="exposure").clipping is None


def test_the_overshooting_lamp_is_neutral(data):
    picture = np.asarray(develop(data / "faults/float_overshoot.dng", exposure=-1).to_image())
    assert np.ptp(picture[48, 72]) <= 1


@pytest.mark.parametrize("pattern", [BAYER, X_TRANS])
def test_the_map_holds_each_colours_highest_neighbour_around_clipped_samples(pattern):
    band = np.random.default_rng(0).uniform(-0.1, 0.9, (40, 101, 1)).astype(np.float32)
    band[np.random.default_rng(1).random(band.shape) < 0.01] = 1.2
    colors = mosaic(np.indices((40, 101, 3))[2], pattern)
    planes = np.clip(band * np.float32(255), 0, 255).astype(np.uint8) * (colors[..., None] == np.arange(3))
    expected = maximum_filter(planes, (3, 3, 1), mode="constant")
    expected[expected.max(axis=2) < 248] = 0
    for top, left in ((0, 0), (3, 5)):
        levels = np.zeros_like(expected[top:, left:])
        map_clipping(band, pattern, 1.0, (top, left), levels)
        assert np.array_equal(levels, expected[top:, left:])
