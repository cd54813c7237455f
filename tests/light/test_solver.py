import numpy as np
import pytest
from scipy.optimize import nnls

from rawpipe.light.cells import OPPONENTS, area_mean
from rawpipe.light.gamut import Gamut
from rawpipe.light.solver import Links, Ties, solve_field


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


@pytest.mark.parametrize("shape", [(4, 6), (6, 4), (1, 1)])
def test_ties_are_those_of_all_pairs(shape):
    rng, count = np.random.default_rng(0), shape[0] * shape[1]
    groups, values, goal = rng.random((count, 5)), rng.normal(size=(count, 2)), rng.normal(size=(count, 2))
    pairs = groups / groups.sum(axis=0) @ groups.T
    laplacian = np.diag(pairs.sum(axis=1)) - pairs
    unlinked = (Links(np.zeros(s), np.zeros((*s, 2))) for s in np.subtract(shape, np.eye(2, dtype=int)))
    ties = Ties(groups.reshape(*shape, 5), values.reshape(*shape, 2))
    field = solve_field(*unlinked, np.ones(shape), goal.reshape(*shape, 2), ties)
    assert np.allclose(field.reshape(-1, 2), np.linalg.solve(laplacian + np.eye(count), goal + laplacian @ values))


def test_cells_share_the_pixels_that_straddle_them():
    pixels = np.random.default_rng(0).random((7, 11, 3), np.float32)
    expected = pixels.repeat(3, axis=0).repeat(4, axis=1).reshape(3, 7, 4, 11, 3).mean(axis=(1, 3))
    assert np.allclose(area_mean(pixels, 3, 4), expected, atol=1e-6)


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_a_gamut_holds_the_mixtures_of_its_lights_and_no_more(count):
    rng = np.random.default_rng(0)
    lights = rng.uniform(0.4, 1, (count, 3))
    gamut, mixtures = (
        Gamut.of(np.log(lights) @ OPPONENTS.T),
        np.log(rng.random((50, count)) ** 4 @ lights) @ OPPONENTS.T,
    )
    assert np.allclose(gamut.nearest(mixtures), mixtures, atol=1e-5)
    for rgb in np.exp(gamut.nearest(rng.normal(size=(20, 2))) @ OPPONENTS):
        assert nnls(lights.T, rgb)[1] < 1e-5
