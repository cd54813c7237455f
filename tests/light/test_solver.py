import numpy as np
import pytest

from rawpipe.light.cells import OPPONENTS, area_mean
from rawpipe.light.gamut import Gamut
from rawpipe.light.solver import Links, mean_of_alike, solve_field


@pytest.mark.parametrize("shape", [(5, 8), (8, 5), (1, 6), (6, 1), (1, 1)])
def test_the_field_is_the_least_squares_solution(shape):
    rng, count = np.random.default_rng(0), shape[0] * shape[1]
    unknowns = np.eye(count).reshape(*shape, count)
    terms = [np.diff(unknowns, axis=0), np.diff(unknowns, axis=1), unknowns]
    weights, goals = [rng.random(t.shape[:2]) for t in terms], [rng.normal(size=(*t.shape[:2], 2)) for t in terms]
    roots = np.sqrt(np.concatenate([weight.ravel() for weight in weights]))[:, None]
    design, wanted = np.vstack([t.reshape(-1, count) for t in terms]), np.vstack([g.reshape(-1, 2) for g in goals])
    field = solve_field(Links(weights[0], goals[0]), Links(weights[1], goals[1]), weights[2], goals[2])
    assert np.allclose(field.reshape(-1, 2), np.linalg.lstsq(roots * design, roots * wanted)[0])


def test_only_alike_cells_are_averaged():
    kinds = np.zeros((12, 12, 1))
    kinds[:, 9:] = 10
    values = kinds + np.arange(12)[:, None, None] % 2
    mean, share = mean_of_alike(kinds, values, np.ones((12, 12)))
    assert np.allclose(mean, kinds + 0.5, atol=1e-4)
    assert np.allclose(share[0, [0, -1]], [0.75, 0.25])


def test_cells_share_the_pixels_that_straddle_them():
    pixels = np.random.default_rng(0).random((7, 11, 3), np.float32)
    expected = pixels.repeat(3, axis=0).repeat(4, axis=1).reshape(3, 7, 4, 11, 3).mean(axis=(1, 3))
    assert np.allclose(area_mean(pixels, 3, 4), expected, atol=1e-6)


def test_mixtures_of_two_lights_are_straight_in_their_gamut():
    mixtures = np.log(np.linspace([1.0, 1.0, 0.35], [0.45, 1.0, 0.8], 9)) @ OPPONENTS.T
    gamut = Gamut.of(mixtures[[0, -1]])
    assert np.ptp(mixtures @ gamut.axes[1]) > 0.06
    assert np.ptp(gamut.straighten(mixtures)[:, 1]) < 0.003
    assert np.allclose(gamut.chroma(gamut.straighten(mixtures)), mixtures)
