import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from rawpipe import Frame
from rawpipe.compute import parallel
from rawpipe.finish.bands import filter_in_place
from rawpipe.stages.crop import Crop
from rawpipe.stages.denoise import Denoise
from rawpipe.stages.local_tone import LocalTone
from rawpipe.stages.sharpen import Sharpen

STAGES = [Denoise(denoise=1), LocalTone(shadows=1, hold_highlights=1), Crop(rotate=3), Sharpen(sharpen=1)]


def picture(height, width):
    rng = np.random.default_rng(0)
    blocks = np.kron(rng.uniform(0.05, 0.8, (height // 20 + 1, width // 20 + 1, 1)), np.ones((20, 20, 3)))
    return (blocks[:height, :width] * rng.normal(1, 0.03, (height, width, 3))).astype(np.float32)


@pytest.mark.parametrize("height", [1, 7, 25, 49, 131])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_band_sees_the_picture_as_it_was(monkeypatch, height, threads):
    monkeypatch.setattr(parallel, "BAND_PIXELS", 1)
    pixels = picture(height, 5)
    expected = uniform_filter1d(pixels, 7, axis=0)

    def blur(source, top, rows):
        pixels[rows] = uniform_filter1d(source, 7, axis=0)[rows.start - top : rows.stop - top]

    with parallel.use_threads(threads):
        filter_in_place(pixels, 3, blur)
    assert np.allclose(pixels, expected, atol=1e-6)


@pytest.mark.parametrize("stage", STAGES, ids=repr)
def test_bands_leave_no_seams(monkeypatch, stage):
    frame = Frame(picture(301, 163), stage.takes)
    with parallel.use_threads(1):
        whole = stage(frame).pixels
    monkeypatch.setattr(parallel, "BAND_PIXELS", 500)
    with parallel.use_threads(3):
        assert np.abs(stage(frame).pixels - whole).max() < 1e-4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stage", STAGES, ids=repr)
@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (90, 2), (9, 9), (40, 33)])
@pytest.mark.parametrize("level", [0, -0.01, 0.2, 1e5])
def test_an_even_picture_of_any_shape_stays_even(stage, shape, level):
    pixels = stage(Frame(np.full((*shape, 3), level), stage.takes)).pixels
    assert np.allclose(pixels, pixels[0, 0], rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("stage", STAGES, ids=repr)
def test_black_and_blinding_areas_do_no_harm(stage):
    pixels = picture(200, 200)
    pixels[:60], pixels[150:, 150:] = 0, 3e4
    assert np.isfinite(stage(Frame(pixels, stage.takes)).pixels).all()


@pytest.mark.parametrize("degrees", [2, -9, 178])
def test_resampling_in_place_reads_no_row_that_it_has_written(monkeypatch, degrees):
    monkeypatch.setattr(parallel, "BAND_PIXELS", 1)
    y, x = np.indices((400, 300))
    frame = Crop(rotate=degrees)(Frame(np.dstack([x, y, y]), Crop.takes))
    places = np.indices(frame.size).T
    assert np.abs(frame.pixels[..., :2] - frame.to_full(places))[3:-3, 3:-3].max() < 0.01
