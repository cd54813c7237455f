import numpy as np
import pytest

from lighting import ENDS, blended, disc, in_daylight, textured
from rawpipe import Recipe, UsageError, develop
from support import CAMERA, D65, LAMP, SHADE, angle, write_dng

LIGHTS = ["xy:{:.5f},{:.5f}".format(*xyz / xyz.sum()) for xyz in (LAMP, SHADE)]
LINEAR = {"adaptation": "camera", "space": "xyz", "linear": True}
MEAN = (LAMP + SHADE) / 2


def shoot(path, light, paint, white):
    return write_dng(path, light @ CAMERA.T * paint, pattern=None, neutral=CAMERA @ white)


@pytest.mark.parametrize("preset", [None, MEAN, D65], ids=["automatic", "between the lights", "daylight"])
@pytest.mark.parametrize("view", [np.s_[:], np.s_[:60], np.s_[100:200], np.s_[240:]], ids=str)
def test_lights_picked_once_give_a_wall_one_colour_from_every_view(tmp_path, view, preset):
    picked = Recipe(white=ENDS, **LINEAR)
    whites = develop(shoot(tmp_path / "all.dng", blended(), textured(), MEAN), recipe=picked).whites
    picked.with_lights(whites).save(tmp_path / "house.toml")
    light = blended()[:, view]
    raw = shoot(
        tmp_path / "view.dng", light, textured()[:, view], light.mean(axis=(0, 1)) if preset is None else preset
    )
    assert angle(develop(raw, recipe=tmp_path / "house.toml").pixels, D65).mean() < 1


@pytest.mark.parametrize("light", [LAMP, SHADE], ids=["lamp", "shade"])
def test_an_absent_light_does_no_harm(tmp_path, light):
    paint = textured() * np.where(disc(150, 100, 50)[..., None], (1.4, 1, 0.75), 1)
    balanced = develop(shoot(tmp_path / "a.dng", light, paint, light), known_light=[*LIGHTS, "2000K"], **LINEAR)
    errors = angle(balanced.pixels, in_daylight(paint))
    assert errors.mean() < 0.5
    assert errors[100, 150] < 0.15 * angle(in_daylight(paint)[100, 150], D65)


def test_one_known_light_is_that_white(wall):
    assert np.allclose(develop(wall, known_light="3200K").pixels, develop(wall, white="3200K").pixels, atol=1e-3)


@pytest.mark.parametrize("text", ["10,20", "2700K@3,4", "warm"])
def test_a_light_is_a_colour_with_no_place(text):
    with pytest.raises(UsageError, match="is not a light's colour"):
        Recipe(known_light=text).balance()
