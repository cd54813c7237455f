import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rawpipe
from rawpipe.color.science import colour
from support import D65, LAMP, SHADE

MATRICES = {
    "bradford": colour.adaptation.CAT_BRADFORD,
    "von-kries": colour.adaptation.CAT_VON_KRIES,
    "cat02": colour.adaptation.CAT_CAT02,
    "cat16": colour.adaptation.CAT_CAT16,
    "xyz": np.eye(3),
}


def equations(xyz, positions, whites, targets, m_a, power=1):
    """Equations 5 to 11 in float64, with one full matrix for each white and each pixel."""
    matrices = [np.linalg.inv(m_a) @ np.diag((m_a @ g) / (m_a @ s)) @ m_a for s, g in zip(whites, targets, strict=True)]
    result = np.empty(xyz.shape)
    for y, x in np.ndindex(xyz.shape[:2]):
        d = np.hypot(x - positions[:, 0], y - positions[:, 1])
        k = (d == 0).astype(float) if (d == 0).any() else d**-power
        result[y, x] = np.tensordot(k / k.sum(), matrices, 1) @ xyz[y, x]
    return result


def scene(seed, count):
    rng = np.random.default_rng(seed)
    share = rng.random((count, 1))
    whites = (share * LAMP + (1 - share) * SHADE) * rng.uniform(0.2, 0.9, (count, 1))
    positions = rng.uniform(0, 19, (count, 2))
    positions[::2] = positions[::2].round()
    return rng.random((20, 27, 3)), positions, whites, whites[:, 1:2] * D65 * rng.uniform(0.9, 1.1, (count, 3))


@given(
    st.integers(0, 999),
    st.sampled_from([1, 2, 3, 7, 300]),
    st.sampled_from(list(MATRICES)),
    st.sampled_from([1, 1, 0.5, 2, 4.5, 16]),
)
def test_matches_the_equations(seed, count, adaptation, power):
    xyz, positions, whites, targets = scene(seed, count)
    ours = rawpipe.svwb(xyz, positions, whites, targets, adaptation=adaptation, power=power)
    assert np.abs(ours - equations(xyz, positions, whites, targets, MATRICES[adaptation], power)).max() < 1e-5


def test_bands_join_in_a_large_picture():
    xyz = np.tile(LAMP, (700, 400, 1))
    positions = np.array([[10.0, 20], [390, 650]])
    ours = rawpipe.svwb(xyz, positions, [LAMP, SHADE])
    expected = equations(xyz[:, :1], positions, [LAMP, SHADE], [D65, D65], MATRICES["bradford"])
    assert np.abs(ours[:, :1] - expected).max() < 1e-5


def test_the_order_of_whites_does_not_matter():
    xyz, *whites = scene(1, 9)
    assert np.allclose(rawpipe.svwb(xyz, *whites), rawpipe.svwb(xyz, *(each[::-1] for each in whites)), atol=2e-6)


@pytest.mark.parametrize("power", [1, 3, 0.3])
def test_coinciding_whites_share_their_pixel(power):
    xyz, positions = scene(2, 1)[0], np.array([[5.0, 5], [5, 5], [9, 9]])
    whites = [LAMP, SHADE, LAMP]
    expected = equations(xyz, positions, whites, [D65] * 3, MATRICES["bradford"], power)
    assert np.abs(rawpipe.svwb(xyz, positions, whites, power=power) - expected).max() < 1e-5


def test_the_callers_array_is_left_alone():
    xyz = np.ones((4, 4, 3), np.float32)
    assert (rawpipe.svwb(xyz, [(0, 0)], [LAMP]) != 1).all()
    assert (xyz == 1).all()


def test_memory_does_not_grow_with_whites_times_pixels():
    xyz, (_, positions, whites, _) = np.ones((600, 600, 3), np.float32), scene(3, 300)
    rawpipe.svwb(xyz[:2], positions, whites)
    tracemalloc.start()
    rawpipe.svwb(xyz, positions, whites)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * xyz.nbytes


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"xyz": np.ones((4, 4))}, "height, width, 3"),
        ({"positions": [(0, 0), (1, 1)]}, "positions"),
        ({"whites": [(0, 0, 0)]}, "white 1 is black"),
        ({"targets": [D65, D65]}, "targets"),
        ({"adaptation": "magic"}, "bradford"),
        ({"power": 0}, "power"),
    ],
)
def test_wrong_arguments_are_named(changes, cause):
    with pytest.raises(rawpipe.UsageError, match=cause):
        rawpipe.svwb(**{"xyz": np.ones((4, 4, 3)), "positions": [(0, 0)], "whites": [LAMP]} | changes)
