import numpy as np
import pytest

from rawpipe.simulate.scene import Light, Scene, View
from rawpipe.simulate.shapes import Ball, Drum, Slab
from rawpipe.simulate.spectra import grey

WALL = Slab((0, 0, -0.1), (5, 5, 0.1), grey(0.5))
VIEW = View((0, 0, 2), (0, 0, 0), 1.0, (101, 101))  # A pixel is 2/101 m of the wall.


def test_a_matte_wall_follows_the_inverse_square_and_cosine_laws():
    green = Scene((WALL,), (), (Light("D65", (0, 0, 1), 1.0, bounce=0),), VIEW).camera_rgb()[50, :, 1]
    x = (np.arange(101) - 50) * 2 / 101
    assert green == pytest.approx(0.5 / (1 + x**2) ** 1.5, rel=1e-3)


@pytest.mark.parametrize(("kind", "depth"), [(Ball, 0.15), (Drum, 0.15), (Slab, 0.01)])
def test_a_thing_is_seen_where_it_is_and_shades_the_wall_behind_it(kind, depth):
    thing = kind((0, 0, 0.5), (0.15, 0.15, depth), grey(0.0))
    light = Light("D65", (1, 0, 1.5), 1.0, width=0.02, bounce=0)
    row = Scene((WALL,), (thing,), (light,), VIEW).camera_rgb()[50, :, 1]
    assert row[41:60].max() == 0  # The thing: 0.15 m at 1.5 m is 10 pixels.
    assert row[25] == 0  # Its shadow, at x = -0.5.
    assert min(row[2], row[63]) > 0.03
