import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from rawpipe import develop
from support import BAYER, CAMERA, D65, LAMP, XYZ_TO_SRGB, gain_map, opcodes, write_dng

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
STRIPES = np.array([[0.05] * 3, [0.3] * 3, [0.18] * 3, [0.35, 0.1, 0.1], [0.08, 0.25, 0.1]])
SCENE = np.tile(gaussian_filter1d(np.repeat(STRIPES, 96, axis=0), 0.7, axis=0), (256, 1, 1))
LOW, MEDIUM, HIGH = (5e-5, 2e-7), (5e-4, 2e-6), (3e-3, 4e-5)
"""A sample's variance: so many times its signal, and a floor."""


def photograph(path, scene, *, light=LAMP, photons=5e-4, floor=2e-6, profile=None, **options):
    """Linear sRGB, as a noisy camera sees it under a light."""
    neutral = light @ CAMERA.T / (light @ CAMERA.T).max()
    rgb = scene @ np.linalg.inv(XYZ_TO_SRGB).T @ CAMERA.T / (CAMERA @ D65) * neutral
    rgb += np.random.default_rng(0).normal(size=rgb.shape) * np.sqrt(photons * rgb + floor)
    tags = [*options.pop("tags", ()), *([(51041, "d", 2, profile)] if profile else [])]
    return write_dng(path, rgb, neutral=neutral.reshape(-1, 3)[0], tags=tags, **options)


def pair(raw, strength=1, **settings):
    return [develop(raw, linear=True, denoise=each, **settings).pixels for each in (0, strength)]


def color_noise(pixels):
    return np.hypot(*(pixels[..., ::2] - pixels[..., 1:2]).std(axis=(0, 1)))


def left(before, after, columns):
    return color_noise(after[8:-8, columns]) / color_noise(before[8:-8, columns])


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize(
    ("pattern", "demosaic", "noise"),
    [(None, "ahd", MEDIUM), *((BAYER, name, noise) for name in ("ahd", "native") for noise in (LOW, MEDIUM, HIGH))],
)
def test_a_third_of_the_colour_noise_is_left_and_edges_keep_their_slope(tmp_path, pattern, demosaic, noise, stated):
    options = {"photons": noise[0], "floor": noise[1], "profile": noise if stated else None}
    before, after = pair(photograph(tmp_path / "a.dng", SCENE, pattern=pattern, **options), demosaic=demosaic)
    for start in range(0, 480, 96):
        flat = slice(start + 20, start + 76)
        assert left(before, after, flat) < 1 / 3
        assert 0.4 < (after[:, flat] @ LUMINANCE).std() / (before[:, flat] @ LUMINANCE).std() < 0.75
        assert np.abs((after - before)[:, flat].mean(axis=(0, 1))).max() < (0.003 if noise == HIGH else 0.002)
    for edge, weights in ((96, LUMINANCE), (192, LUMINANCE), (288, [1, -1, 0]), (384, [1, -1, 0])):
        slopes = [
            np.abs(np.diff(each[:, edge - 6 : edge + 6].mean(axis=0) @ weights)).max() for each in (before, after)
        ]
        assert slopes[1] > 0.85 * slopes[0]


@pytest.mark.parametrize("demosaic", ["ahd", "native"])
def test_saturated_colours_are_cleaned_too(tmp_path, demosaic):
    colors = [[0.3, 0.3, 0.3], [0.5, 0.03, 0.02], [0.02, 0.04, 0.5], [0.6, 0.4, 0.02], [0.1, 0.1, 0.1]]
    raw = photograph(tmp_path / "a.dng", np.tile(np.repeat(colors, 96, axis=0), (256, 1, 1)))
    before, after = pair(raw, demosaic=demosaic)
    assert max(left(before, after, slice(start + 20, start + 76)) for start in range(0, 480, 96)) < 1 / 3


def test_a_soft_edge_loses_grain_too(tmp_path):
    scene = gaussian_filter1d(np.tile(np.repeat([0.02, 0.4], 128)[:, None], (256, 1, 3)), 3, axis=1)
    before, after = ((each @ LUMINANCE).std(axis=0) for each in pair(photograph(tmp_path / "a.dng", scene)))
    assert (after / before)[121:135].mean() < 0.85


def test_it_allows_for_the_local_gains_of_the_balance(tmp_path):
    share = np.clip(np.linspace(-0.5, 1.5, 480), 0, 1)[:, None]
    light = (1 - share) * np.array([1.2, 1, 0.14]) + share * np.array([0.95, 1, 1.4])
    raw = photograph(tmp_path / "a.dng", np.full((256, 480, 3), 0.2), light=light)
    before, after = pair(raw, wb="guided", white=["40,128,20", "440,128,20"])
    lamp, window = slice(10, 100), slice(380, 470)
    assert color_noise(before[:, lamp]) > 1.5 * color_noise(before[:, window])
    assert left(before, after, lamp) < 0.25
    assert left(before, after, window) < 0.25


def test_it_allows_for_a_gain_map(tmp_path):
    gains = np.tile(np.array([1, 1, 6, 6.0])[:, None], (2, 1, 3))
    scene = np.full((256, 480, 3), 0.3) / np.interp(np.arange(480) + 0.5, [160, 320], [1, 6])[:, None]
    tags = [opcodes(3, gain_map((0, 0, 256, 480, 0, 3, 1, 1), gains))]
    assert left(*pair(photograph(tmp_path / "a.dng", scene, tags=tags)), slice(340, 470)) < 0.2


def test_the_files_profile_tells_texture_from_noise(tmp_path):
    texture = np.random.default_rng(1).normal(0.2, 0.01, (128, 128, 3))
    quiet = {"photons": 1e-7, "floor": 0, "pattern": None}
    assert left(*pair(photograph(tmp_path / "a.dng", texture, profile=(1e-7, 0), **quiet)), slice(None)) > 0.99
    assert left(*pair(photograph(tmp_path / "b.dng", texture, **quiet)), slice(None)) < 0.5


def test_a_clean_picture_with_detail_everywhere_is_kept(tmp_path):
    noise = np.random.default_rng(1).normal(size=(256, 256, 4))
    logs = sum(gaussian_filter(noise, (size, size, 0)) * size for size in (1, 2, 4, 8, 16))
    scene = 0.15 * np.exp(0.4 * logs[..., :1] + 0.1 * logs[..., 1:])
    before, after = pair(photograph(tmp_path / "a.dng", scene, photons=1e-6, floor=0), demosaic="native")
    assert np.sqrt(np.mean((after / before - 1) ** 2)) < 0.01


def test_more_strength_leaves_less(tmp_path):
    raw = photograph(tmp_path / "a.dng", SCENE[:, :96])
    grain = [(pair(raw, strength)[1] @ LUMINANCE).std() for strength in (0, 0.3, 1, 2, 3)]
    assert (np.diff(grain) < 0).all()


@pytest.mark.parametrize("mode", ["RGB", "L"])
def test_a_developed_picture_is_cleaned(tmp_path, mode):
    codes = np.random.default_rng(0).normal(110, 6, (200, 200, 3)).astype(np.uint8)
    Image.fromarray(codes).convert(mode).save(tmp_path / "a.jpg", quality=95)
    before, after = pair(tmp_path / "a.jpg")
    assert after.std() < 0.7 * before.std()
    assert color_noise(after) < color_noise(before) / 3 + 1e-6


def test_a_real_sky_loses_its_colour_noise(data):
    before, after = pair(data / "raws/canon_30d.cr2", demosaic="native", crop="1800,100,200,60")
    before, after = (each - gaussian_filter(each, (8, 8, 0)) for each in (before, after))
    assert left(before, after, slice(None)) < 1 / 3


def test_half_size_is_cleaned_alike(tmp_path):
    raw = photograph(tmp_path / "a.dng", SCENE)
    full, half = pair(raw)[1].reshape(128, 2, 240, 2, 3).mean(axis=(1, 3)), pair(raw, half_size=True)[1]
    assert 0.6 < half[:, 106:134].std() / full[:, 106:134].std() < 1.5
