import numpy as np
import pytest

from rawpipe import Frame, RawpipeWarning, Recipe, Space
from support import LAMP, SHADE


def stripes(colors):
    return Frame(np.tile(np.repeat(colors, 10, axis=0), (10, 1, 1)), Space.XYZ_AS_LIT)


@pytest.mark.filterwarnings("error")
def test_it_is_the_least_squares_matrix():
    sources = np.array([[0.5, 0.3, 0.1], [0.2, 0.5, 0.1], [0.2, 0.1, 0.6], [0.5, 0.5, 0.3]])
    targets = np.array([[0.4, 0.3, 0.15], [0.2, 0.45, 0.2], [0.25, 0.1, 0.9], [0.47, 0.5, 0.55]])
    whites = [f"{10 * n + 5},5,2=xyY:{t[0] / t.sum()},{t[1] / t.sum()},{t[1]}" for n, t in enumerate(targets)]
    ours = Recipe(wb="multicolor", white=whites).balance()(stripes(sources)).pixels[0, ::10]
    matrix = targets.T @ sources @ np.linalg.inv(sources.T @ sources)
    assert np.allclose(ours, sources @ matrix.T, atol=1e-5)


@pytest.mark.parametrize("colors", [[LAMP, SHADE], [LAMP, SHADE, (LAMP + SHADE) / 2 + [0, 0.001, 0]]])
def test_rank_deficiency_is_reported_with_its_condition_number(colors):
    balance = Recipe(wb="multicolor", white=[f"{10 * n + 5},5,2" for n in range(len(colors))]).balance()
    with pytest.warns(RawpipeWarning, match=r"rank deficient \(condition number (inf|\d)"):
        assert np.isfinite(balance(stripes(colors)).pixels).all()
