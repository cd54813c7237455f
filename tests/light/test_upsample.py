import numpy as np
import pytest

from lighting import lit
from rawpipe.light.cells import cells_of
from rawpipe.light.upsample import LARGE_CELL, along_edges
from support import LAMP, SHADE


@pytest.mark.parametrize("pitch", [5, LARGE_CELL + 1], ids=["small", "large"])
def test_gains_change_at_the_edge_in_any_band(pitch):
    def halves(height, width):
        return np.broadcast_to(np.arange(width)[:, None] < 0.6 * width, (height, width, 1))

    cells = cells_of(lit(np.where(halves(5, 5), LAMP, 0.3 * SHADE)))
    side = 5 * pitch
    pixels = lit(np.where(halves(side, side), LAMP, 0.3 * SHADE)).pixels
    spread = along_edges(cells, np.where(halves(5, 5), [1.0, 2, 3], [3.0, 2, 1]), (side, side))
    gains = np.concatenate([spread(pixels[top : top + 7], top) for top in range(0, side, 7)]).transpose(0, 2, 1)
    wrong = np.abs(gains - np.where(halves(side, side), [1, 2, 3], [3, 2, 1])).max(axis=(0, 2)) > 0.01
    assert set(np.flatnonzero(wrong)) <= {3 * pitch - 1, 3 * pitch}
