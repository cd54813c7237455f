import numpy as np
import pytest
from PIL import Image

from rawpipe import RawpipeError, Recipe, UsageError, develop
from rawpipe.reading.raw import as_stored
from support import two_lights, write_dng


def shot(folder, orientation):
    light = two_lights() * np.linspace(1, 0.6, 96)[:, None, None]
    return write_dng(folder / f"{orientation}.dng", light, tags=[(274, "H", 1, orientation)])


@pytest.mark.parametrize(("first", "second"), [(1, 3), (1, 6), (6, 8), (8, 1), (2, 5), (7, 4)])
def test_saved_whites_and_masks_turn_with_the_sensor(cli, tmp_path, first, second):
    size = (96, 128) if first > 4 else (128, 96)
    Image.linear_gradient("L").resize(size).save(tmp_path / "mask.png")
    picks = ["--white", "10%,10%", "--white", "90%,80%", "--wb", "svwb", "--even-brightness"]
    cli("develop", shot(tmp_path, first), *picks, "--mask", tmp_path / "mask.png", "--save-recipe", tmp_path / "r.toml")
    one, other = (
        as_stored(develop(shot(tmp_path, turn), recipe=tmp_path / "r.toml").pixels, turn) for turn in (first, second)
    )
    assert other == pytest.approx(one, abs=1e-4)


def test_new_whites_are_in_the_picture_at_hand(tmp_path):
    recipe = Recipe(white="10,48", white_orientation=1)
    assert develop(shot(tmp_path, 3), recipe=recipe).whites[0].position == (117, 47)
    assert develop(shot(tmp_path, 3), recipe=recipe, white="10,48").whites[0].position == (10, 48)


def test_a_version_1_recipe_still_follows_the_picture(tmp_path):
    (tmp_path / "r.toml").write_text('version = 1\nwhite = ["10,48"]')
    assert develop(shot(tmp_path, 3), recipe=tmp_path / "r.toml").whites[0].position == (10, 48)


def test_too_many_whites_are_refused():
    with pytest.raises(UsageError, match="10001 whites are above the limit of 10000"):
        Recipe(white=["1,1"] * 10_001)


@pytest.mark.parametrize("side", [13_000, 40_000])
def test_too_large_a_mask_is_refused_unread(wall, tmp_path, side):
    (tmp_path / "mask.pgm").write_bytes(f"P5 {side} {side} 255 ".encode())
    with pytest.raises(RawpipeError, match="above the limit of 160 MP"):
        develop(wall, white="10,48", mask=tmp_path / "mask.pgm")
