import numpy as np
import pytest
from PIL import Image

from rawpipe import RawpipeWarning, develop, measure_raw
from rawpipe.errors import collect_warnings
from support import CAMERA, D65, angle, rational, write_dng

LIGHTS = {
    "stage": [0.5, 0.367, 1],
    "aquarium": [0.06, 0.32, 1],
    "royal blue": [0.02, 0.15, 1],
    "grow": [0.9, 0.2, 1],
    "sodium": [1, 0.7, 0.03],
    "low-pressure sodium": [1, 0.55, 0.008],
    "red": [1, 0.12, 0.03],
}
FORWARD = rational(50964, np.linalg.inv(CAMERA) * (CAMERA @ D65))


def lit(path, light, **options):
    """A grey at 0.4 of the sensor's range, and beside it one that reflects half as much red."""
    rgb = np.tile(0.4 * np.array(light), (64, 96, 1))
    rgb[:, 64:, 0] /= 2
    return write_dng(path, rgb, pattern=None, black=0, white=65535, **options)


@pytest.mark.filterwarnings("ignore::rawpipe.RawpipeWarning")
@pytest.mark.parametrize("tags", [[], [FORWARD]], ids=["colour matrix", "forward matrix"])
@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_a_grey_is_neutral_and_as_bright_as_the_sensor_had_it(tmp_path, light, tags):
    as_shot = lit(tmp_path / "a.dng", light, neutral=np.array(light), tags=tags)
    daylight = lit(tmp_path / "b.dng", light, tags=tags)
    picked = develop(daylight, linear=True, white="20,20")
    runs = [
        develop(as_shot, linear=True),
        develop(as_shot, linear=True, white="20,20"),
        picked,
        develop(daylight, linear=True, white=["20,20", "40,40"], wb="svwb"),
        develop(daylight, linear=True, estimate="max-rgb"),
        develop(daylight, linear=True, white=picked.whites),
    ]
    for frame in runs:
        assert frame.pixels[30, 30] == pytest.approx([0.4] * 3, rel=0.15)
        assert angle(frame.pixels[30, 30], np.ones(3)) < 0.1
    assert runs[-1].pixels == pytest.approx(picked.pixels, abs=1e-4)


@pytest.mark.filterwarnings("ignore::rawpipe.RawpipeWarning")
@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_auto_keeps_a_grey_neutral(tmp_path, light):
    raw = lit(tmp_path / "a.dng", light, neutral=np.array(light))
    assert angle(develop(raw, linear=True, wb="auto").pixels[30, 20], np.ones(3)) < 3


def test_the_cameras_channels_are_scaled_and_the_run_says_so(tmp_path):
    raw = lit(tmp_path / "a.dng", LIGHTS["royal blue"], neutral=np.array(LIGHTS["royal blue"]))
    with pytest.warns(RawpipeWarning, match="too saturated for the bradford"):
        xyz = develop(raw, linear=True, space="xyz").pixels[30, 80]
    assert xyz == pytest.approx(0.4 * np.linalg.solve(CAMERA, CAMERA @ D65 * [0.5, 1, 1]), rel=0.01)


@pytest.mark.filterwarnings("ignore::rawpipe.RawpipeWarning")
def test_the_sample_files(data):
    def grey(name, **settings):
        return np.asarray(develop(data / "faults" / name, **settings).to_image())[50, 50].astype(int)

    for name in ("stage.dng", "reef.dng"):
        assert np.ptp(grey(name)) <= 1 and np.ptp(grey(name, white="50,50")) <= 1
    assert grey("blue_on_daylight.dng", white="50,50") == pytest.approx([213] * 3, abs=1)
    chart = measure_raw(data / "faults/underwater_chart.dng", chart_whites=True)
    assert chart.grid.centers[0] == pytest.approx([100, 72], abs=2)


@pytest.mark.parametrize(
    ("surface", "white", "flagged"),
    [
        ([1, 1, 1], "20,20", False),
        ([1.5, 1, 0.5], "20,20", False),
        ([0.5, 1, 0.5], "20,20", True),
        ([1, 0.3, 0.2], "20,20", True),
        ([0.3, 0.5, 1], "20,20", True),
        ([0.5, 1, 0.5], "20,20=xy:0.3,0.45", False),
    ],
)
def test_a_pick_on_a_coloured_surface_is_flagged(tmp_path, surface, white, flagged):
    raw = lit(tmp_path / "a.dng", CAMERA @ D65 * surface)
    with collect_warnings() as warnings:
        develop(raw, white=white)
    assert any("picked at 20,20" in warning for warning in warnings) == flagged


@pytest.mark.parametrize("method", [None, "svwb", "guided"])
def test_with_one_white_the_masks_black_stays_as_shot(wall, tmp_path, method):
    Image.fromarray(np.tile(np.uint8([255, 255, 0, 0]).repeat(32), (96, 1))).save(tmp_path / "mask.png")
    picked = {"white": "10,48", "legacy": "prebalance"}  # The demosaic is then the same as without a pick.
    masked = develop(wall, **picked, mask=tmp_path / "mask.png", wb=method).pixels
    assert masked[:, :60] == pytest.approx(develop(wall, **picked).pixels[:, :60], abs=1e-4)
    assert masked[:, 68:] == pytest.approx(develop(wall).pixels[:, 68:], abs=1e-4)
