import numpy as np
import pytest
import rawpy
from PIL import Image, ImageOps

from rawpipe import Chain, develop
from rawpipe.compute.parallel import use_threads
from rawpipe.stages.demosaic import Demosaic
from support import CAMERA, D65, LAMP, X_TRANS, angle, mosaic, rational, two_lights, write_dng


def camera_rgb(raw, **settings):
    return Chain(Demosaic(**settings)).run(raw).pixels


@pytest.mark.parametrize("algorithm", ["ahd", "native", "linear", "vng", "ppg", "dcb", "dht", "aahd"])
@pytest.mark.parametrize("pattern", [[[0, 1], [1, 2]], [[1, 2], [0, 1]], X_TRANS])
@pytest.mark.filterwarnings("ignore:the native demosaic is for Bayer")
def test_a_smooth_scene_comes_back(tmp_path, algorithm, pattern):
    raw = write_dng(tmp_path / "a.dng", two_lights(), pattern=np.array(pattern))
    limit = 0.005 if algorithm == "vng" and pattern is X_TRANS else 0.003
    assert np.abs(camera_rgb(raw, demosaic=algorithm) - two_lights())[8:-8, 8:-8].max() < limit


def test_bands_match_libraw_on_the_whole_picture(tmp_path):
    neutral = CAMERA @ D65 / (CAMERA @ D65).max()
    y, x = np.indices((700, 200))
    rgb = (0.3 + 0.2 * np.sin((x * x + y * y) / 900))[..., None] * neutral
    raw = write_dng(tmp_path / "a.dng", rgb)
    with rawpy.imread(str(raw)) as file:
        settings = {"gamma": (1, 1), "output_bps": 16, "no_auto_bright": True, "adjust_maximum_thr": 0}
        theirs = file.postprocess(output_color=rawpy.ColorSpace.raw, use_camera_wb=True, **settings) / 65535 * neutral
    difference = np.abs(camera_rgb(raw) - theirs)[8:-8, 8:-8]
    assert np.median(difference) < 1e-4
    assert difference.mean(axis=(1, 2)).max() < 2e-3  # A seam would be one bad row.


@pytest.mark.parametrize(
    ("algorithm", "colors"),
    [(name, 3) for name in ("ahd", "native", "linear", "vng", "ppg", "dcb", "dht", "aahd")] + [("ahd", 4)],
)
def test_threads_do_not_change_the_result(tmp_path, algorithm, colors):
    options = (
        {"pattern": np.array([[0, 1], [3, 2]]), "matrix": np.vstack([CAMERA, [-0.2, 0.7, 0.4]])} if colors == 4 else {}
    )
    raw = write_dng(tmp_path / "a.dng", np.random.default_rng(0).uniform(0.1, 0.5, (1400, 64, colors)), **options)
    with use_threads(4):
        together = [camera_rgb(raw, demosaic=algorithm) for _ in range(8)]
    with use_threads(1):
        alone = camera_rgb(raw, demosaic=algorithm)
    assert all(np.array_equal(each, alone) for each in together)


def test_x_trans_bands_join(tmp_path):
    rgb = two_lights(1100, 540)
    raw = write_dng(
        tmp_path / "a.dng", rgb, pattern=X_TRANS, tags=[(50719, "I", 2, (1, 2)), (50720, "I", 2, (530, 1090))]
    )
    assert np.abs(camera_rgb(raw) - rgb[2:1092, 1:531]).max() < 0.003


def test_nothing_is_scaled_by_the_content(tmp_path):
    bright = two_lights()
    bright[5:7, 5:7] = 0.8
    a, b = (develop(write_dng(tmp_path / "a.dng", rgb), linear=True).pixels for rgb in (two_lights(), bright))
    assert np.array_equal(a[20:], b[20:])


def test_noise_below_black_averages_to_zero(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.002, (128, 128, 3))
    pixels = camera_rgb(write_dng(tmp_path / "a.dng", noise))
    assert pixels.min() < -0.002
    assert abs(pixels.mean()) < 1e-4


def test_half_size_averages_each_block(tmp_path):
    rgb = np.random.default_rng(0).uniform(0.1, 0.4, (64, 64, 3))
    m = mosaic(rgb)
    expected = np.dstack([m[::2, ::2], (m[::2, 1::2] + m[1::2, ::2]) / 2, m[1::2, 1::2]])
    assert np.allclose(camera_rgb(write_dng(tmp_path / "a.dng", rgb), half_size=True), expected, atol=1e-4)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("half_size", [False, True])
def test_a_white_lands_on_the_same_object_in_every_orientation(tmp_path, orientation, half_size):
    rgb = np.tile(0.2 * CAMERA @ D65, (100, 140, 1))
    rgb[20:33, 30:43] = 0.4 * CAMERA @ LAMP
    crop = [(50719, "I", 2, (7, 5)), (50720, "I", 2, (120, 90)), (274, "H", 1, orientation)]
    marker = Image.fromarray(np.uint8(rgb[5:95, 7:127, 1] > 0.3))
    marker.getexif()[274] = orientation
    shown = np.asarray(ImageOps.exif_transpose(marker))
    y, x = np.argwhere(shown).mean(axis=0)

    frame = develop(write_dng(tmp_path / "a.dng", rgb, tags=crop), white=(x, y, 2), half_size=half_size, linear=True)
    assert frame.size == shown.shape[::-1]
    assert angle(frame.whites[0].xyz, LAMP) < 0.1
    found = frame.to_full(np.argwhere(frame.pixels[..., 1] > 0.3).mean(axis=0)[::-1])
    assert np.abs(found - (x, y)).max() < (1.1 if half_size else 0.2)


def test_an_odd_active_area_keeps_its_colours(tmp_path):
    samples = np.zeros((101, 135), np.uint16)
    samples[3:99, 5:133] = np.rint(512 + mosaic(two_lights()) * (16383 - 512))
    raw = write_dng(tmp_path / "a.dng", two_lights(), samples=samples, tags=[(50829, "I", 4, (3, 5, 99, 133))])
    assert np.abs(camera_rgb(raw) - two_lights()).max() < 0.004


def test_wide_pixels_are_made_square(tmp_path):
    raw = write_dng(tmp_path / "a.dng", two_lights(), tags=[rational(50718, (2, 1), False)])
    assert camera_rgb(raw).shape == (96, 256, 3)


def test_monochrome_is_grey(tmp_path):
    ramp = np.tile(np.linspace(0, 0.9, 64), (48, 1))
    raw = write_dng(tmp_path / "a.dng", ramp, pattern=None, matrix=None)
    assert np.allclose(develop(raw, linear=True).pixels, ramp[..., None], atol=2e-4)


def test_four_colours_give_the_same_xyz(tmp_path):
    matrix = np.vstack([CAMERA, [-0.2, 0.7, 0.4]])
    xyz = np.linspace([0.2, 0.15, 0.1], [0.15, 0.2, 0.3], 96)[None].repeat(96, axis=0)
    options = {"pattern": np.array([[0, 1], [3, 2]]), "matrix": matrix, "tags": [(50710, "B", 4, (0, 1, 2, 3))]}
    raw = write_dng(tmp_path / "a.dng", xyz @ matrix.T, **options)
    assert angle(develop(raw, space="xyz", linear=True).pixels, xyz)[8:-8, 8:-8].max() < 0.2


@pytest.mark.parametrize(("given", "tag"), [*((n, n) for n in range(1, 9)), (0, 1), (90, 6), (180, 3), (270, 8)])
def test_a_forced_orientation_replaces_the_files(tmp_path, given, tag):
    rgb = np.random.default_rng(0).uniform(0.1, 0.4, (64, 96, 3))
    tagged = write_dng(tmp_path / "a.dng", rgb, tags=[(274, "H", 1, tag)])
    flipped = write_dng(tmp_path / "b.dng", rgb, tags=[(274, "H", 1, 8)])
    assert np.array_equal(camera_rgb(flipped, orientation=given), camera_rgb(tagged))


def test_the_orientation_flag_turns_clockwise_and_refuses_other_angles(cli, wall, tmp_path):
    assert cli("develop", wall, "--orientation", "90", "-o", tmp_path / "a.png").code == 0
    assert np.array_equal(Image.open(tmp_path / "a.png"), develop(wall).to_image().rotate(-90, expand=True))
    code, _, error = cli("develop", wall, "--orientation", "45", "-o", tmp_path / "b.png")
    assert (code, error.count("\n")) == (2, 1)
    assert "270" in error
