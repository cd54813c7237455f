import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from lighting import ENDS, HEIGHT, WIDTH, X, Y, blended, disc, in_daylight, lit, shadowed, textured
from rawpipe import Frame, Recipe, Space, UsageError, develop
from rawpipe.light.picking import pick
from rawpipe.measure.chart import measure_chart
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.still_life import still_life
from rawpipe.whites import parse_white
from support import D65, LAMP, SHADE, angle


def balance(frame, white=ENDS, wb="guided", adaptation="camera", **settings):
    return Recipe(wb=wb, white=white, adaptation=adaptation, **settings).balance()(frame)


def noisy(frame, amount=0.02):
    return frame.replace(pixels=frame.pixels * np.random.default_rng(0).normal(1, amount, frame.pixels.shape))


@pytest.mark.parametrize("adaptation", ["bradford", "von-kries", "cat02", "cat16", "xyz", "camera"])
def test_a_wall_between_two_lights_becomes_neutral_at_its_own_luminance(adaptation):
    frame = lit(blended())
    pixels = balance(frame, adaptation=adaptation).pixels
    assert angle(pixels, D65).max() < 0.6
    assert np.allclose(pixels[..., 1], frame.pixels[..., 1], rtol=0.01)


def test_the_light_follows_shadows_that_were_not_picked():
    frame = lit(shadowed(gaussian_filter(1.0 * (disc(70, 60, 35) | disc(220, 140, 35)), 4)))
    whites = ["70,60,4", "200,40,4"]
    assert angle(balance(frame, whites, "svwb").pixels[140, 220], D65) > 10
    errors = angle(balance(frame, whites).pixels, D65)
    assert errors[disc(220, 140, 25)].max() < 1
    assert errors.mean() < 0.4


def test_a_hard_edge_gets_no_halo():
    errors = angle(balance(lit(shadowed(1.0 * (X + Y / 3 > 180)))).pixels, D65)
    assert np.percentile(errors, 99.5) < 1


def test_three_lights():
    green = np.array([0.85, 1.0, 0.6])
    shares = np.exp(-(np.dstack([np.hypot(X - x, Y - y) for x, y in [(20, 20), (280, 20), (150, 190)]]) ** 2) / 9000)
    frame, whites = lit(shares / shares.sum(-1, keepdims=True) @ [LAMP, SHADE, green]), ["20,20", "280,20", "150,190"]
    guided, svwb = (angle(balance(frame, whites, wb).pixels, D65).mean() for wb in ("guided", "svwb"))
    assert guided < svwb / 3


@pytest.mark.parametrize(("x", "color"), [(60, (0.15, 0.22, 0.33)), (240, (0.36, 0.24, 0.14))], ids=["blue", "orange"])
def test_an_object_with_the_other_lights_colour_keeps_most_of_it(x, color):
    paint = np.where(disc(x, 50, 25)[..., None], color, 0.3)
    truth, pixels = in_daylight(paint)[50, x], balance(noisy(lit(blended(), paint), 0.005)).pixels
    assert angle(pixels[disc(x, 50, 20)].mean(axis=0), truth) < 0.25 * angle(truth, D65)


@pytest.mark.parametrize("adaptation", ["bradford", "camera"])
def test_each_pick_lands_on_its_target(adaptation):
    whites = ["20,100,4=4000K", "150,30,12", "160,150,0", "299,199,3", "280,100=D50"]
    balanced = balance(noisy(lit(blended(), textured())), whites, adaptation=adaptation)
    for text, white in zip(whites, balanced.whites, strict=True):
        assert np.allclose(pick(balanced, parse_white(text).place), white.target, rtol=2e-5)


def test_a_target_goes_wherever_its_light_goes():
    frame = lit(shadowed(gaussian_filter(1.0 * (disc(70, 60, 35) | disc(220, 140, 35)), 4)))
    balanced = balance(frame, ["70,60,4", "200,40,4=4500K"])
    assert angle(balanced.pixels[160, 60], balanced.whites[1].target) < 0.5
    assert angle(balanced.pixels[140, 220], D65) < 1


def test_even_brightness():
    frame = lit(blended() * np.linspace(1, 0.5, WIDTH)[:, None])
    luminance = balance(frame, even_brightness=True).pixels[100, :, 1]
    assert luminance[20] == pytest.approx(luminance[280], rel=1e-3)
    assert luminance.max() / luminance.min() < 1.25


def test_no_noise_is_added():
    frame = noisy(lit(blended()), 0.03)
    gains = balance(frame).pixels / frame.pixels
    assert (
        np.diff(np.log(gains), axis=0).std()
        < 1.1 * np.diff(np.log(balance(frame, wb="svwb").pixels / frame.pixels), axis=0).std()
    )


def test_a_preview_agrees_with_full_size_and_runs_repeat():
    frame = noisy(lit(shadowed(gaussian_filter(1.0 * disc(40, 100, 60), 3)), textured()), 0.005)
    full, small = balance(frame), balance(frame.reduced(WIDTH // 2))
    assert angle(full.reduced(WIDTH // 2).pixels, small.pixels).mean() < 0.15
    assert np.array_equal(full.pixels, balance(frame).pixels)


@pytest.mark.parametrize("whites", [["3000K"], ["3000K@3,4", "3000K@3,4"], ["3000K@3,4", "3000K@100%,100%"]])
def test_one_light_is_single(whites):
    frame = noisy(lit(blended()), 0.3)
    assert np.allclose(balance(frame, whites).pixels, balance(frame, "3000K", "single").pixels, atol=1e-5)


def test_hundreds_of_whites():
    whites = [f"{x},{y},2" for x in range(5, WIDTH, 12) for y in range(5, HEIGHT, 15)]
    assert angle(balance(lit(blended()), whites).pixels, D65).max() < 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (2, 2), (3, 900), (40, 30)])
@pytest.mark.parametrize("fill", ["black", "clipped", "noise"])
def test_awkward_pictures_stay_finite(shape, fill):
    values = np.random.default_rng(0).normal(0.1, 1, (*shape, 3)) if fill == "noise" else np.full((*shape, 3), 1.0)
    clipping = np.full((*shape, 3), 255, np.uint8) if fill == "clipped" else None
    frame = Frame(values * (fill != "black"), Space.XYZ_AS_LIT, clipping=clipping)
    gains = balance(frame, ["2000K@0,0", "20000K@100%,100%", "5000K+40@0,0"], adaptation="bradford").correction.gains
    assert np.isfinite(gains).all()
    assert gains.min() > 0


def test_several_whites_need_positions():
    with pytest.raises(UsageError, match="white 2 needs a position"):
        balance(lit(blended()), ["20,100", "3000K"])


@pytest.mark.parametrize("lamp", [2900, "FL2"])
def test_a_spectral_chart_is_better_than_with_svwb(tmp_path, lamp):
    setup = still_life(480, lamp)
    raw = photograph(setup.scene, tmp_path / "scene.dng", as_shot=4300, preview=False)
    errors = {}
    for wb in ("guided", "svwb"):
        xyz = develop(raw, wb=wb, white=setup.whites, space="xyz", linear=True).replace(space=Space.XYZ_D65)
        errors[wb] = measure_chart(xyz, setup.grid).angle_summary.mean
    assert errors["guided"] < errors["svwb"]
