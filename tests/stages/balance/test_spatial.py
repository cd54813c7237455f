"""What the spatial methods share: strength, masks and estimated whites."""

import numpy as np
import pytest
from PIL import Image

from lighting import ENDS, HEIGHT, WIDTH, blended, lit, textured
from rawpipe import RawpipeError, Recipe
from support import D65, LAMP, SHADE, angle

FRAME = lit(blended(), textured())
METHODS = [{"wb": "svwb", "white": ENDS}, {"wb": "guided", "white": ENDS}, {"wb": "auto"}]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method["wb"])
ESTIMATORS = ["grey-world", "max-rgb", "shades-of-grey", "grey-edge", "pca"]


def balance(frame=FRAME, **settings):
    return Recipe(**settings).balance()(frame)


@each_method
def test_strength_goes_from_one_white_to_full_correction(method):
    none, half, full = (balance(**method, strength=strength) for strength in (0, 0.5, 1))
    assert np.allclose(none.pixels, balance(wb="single", white=full.whites).pixels, atol=1e-5)
    assert np.allclose(half.pixels, (none.pixels + full.pixels) / 2, atol=1e-5)


@each_method
def test_a_mask_of_any_size_keeps_an_area_out(method, tmp_path):
    mask = np.zeros((HEIGHT // 2, WIDTH // 2), np.uint8)
    mask[HEIGHT // 4 :] = 255
    Image.fromarray(mask).save(tmp_path / "mask.png")
    masked = balance(**method, mask=tmp_path / "mask.png").pixels
    assert np.allclose(masked[:95], balance(**method, strength=0).pixels[:95], atol=1e-5)
    assert np.allclose(masked[105:], balance(**method).pixels[105:], atol=1e-5)


def test_a_mask_of_another_shape_is_refused(tmp_path):
    Image.new("L", (50, 100)).save(tmp_path / "mask.png")
    with pytest.raises(RawpipeError, match="not the shape of the picture"):
        balance(wb="auto", mask=tmp_path / "mask.png")


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_estimator_serves_single(estimator):
    assert angle(balance(lit(LAMP, textured()), wb="single", estimate=estimator).pixels, D65).max() < 0.01


@pytest.mark.parametrize("wb", ["svwb", "guided"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_grid_gives_a_white_at_the_centre_of_each_block(estimator, wb):
    whites = balance(wb=wb, estimate=estimator, grid="5x2").whites
    assert [white.position for white in whites] == [(x + 29.5, y + 49.5) for y in (0, 100) for x in range(0, 300, 60)]
    assert max(angle(whites[0].xyz, LAMP), angle(whites[-1].xyz, SHADE)) < 0.01


def test_the_grid_is_3x3_and_black_blocks_give_no_white():
    paint = textured()
    paint[:, :100] = 0
    assert len(balance(lit(blended(), paint), wb="svwb", estimate="grey-world").whites) == 6
