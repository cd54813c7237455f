"""The demo's scene: a table between a tungsten lamp and a north window."""

from dataclasses import dataclass

import numpy as np

from rawpipe.charts.grid import Grid
from rawpipe.charts.reference import load_chart
from rawpipe.compute.arrays import Array, Vector
from rawpipe.simulate.props import Board, grey_card, white_on
from rawpipe.simulate.scene import Light, Scene, View, ramp
from rawpipe.simulate.shapes import Ball, Drum, Point, Shape, Slab, column
from rawpipe.simulate.spectra import grey, pigment

_LAMP, _WINDOW = (-0.72, 0.62, 0.85), (0.95, 0.6, 0.95)


@dataclass(frozen=True, eq=False)
class Setup:
    """A scene, and what is known about its picture."""

    scene: Scene
    whites: tuple[str, ...]
    """Neutrals to balance on, as `--white` takes them."""
    grid: Grid
    """Where the chart's patches are."""


def still_life(width: int = 1200, lamp: str | float = 2900, window: str | float = 7500) -> Setup:
    """Arrange a ColorChecker, grey cards, pottery and fruit, with a lamp on the left and a window on the right."""
    view = View((0, 0.42, 1.5), (0, 0.125, 0.1), 0.64, (width, width // 3 * 2))
    wall = Slab((0, 0.5, -0.05), (2, 1, 0.05), grey(0.42))
    oak = 0.3 * pigment("South Asian") + 0.12 * pigment("Banana") + grey(0.02)
    table = Slab((0, -0.05, 0.5), (2, 0.05, 0.6), oak, grain=_planks)
    board = Board(load_chart("colorchecker24"), (0, 0, 0.1), 0.068, lean=14)
    cards = grey_card((-0.265, 0, 0.42), 0.105, 22), grey_card((0.265, 0, 0.42), 0.105, 22)
    things = (board.shape(), *cards, *_pottery(), *_fruit())
    lights = (
        Light(lamp, _LAMP, 0.62, width=0.1, bounce=0.13, beam=_lampshade),
        Light(window, _WINDOW, 0.74, width=0.14, bounce=0.13, beam=_window_frame),
    )
    whites = (*(white_on(card, view) for card in cards), *(white_on(wall, view, x, -0.17) for x in (-0.15, 0.15)))
    return Setup(Scene((wall, table), things, lights, view), whites, board.grid(view))


def _pottery() -> list[Shape]:
    china, glaze = grey(0.8), 0.3 * pigment("Bluish Green")
    books = [(0.5 * pigment("Unitary red"), 0.085, 8.0), (0.4 * pigment("Blue Sky"), 0.075, -6.0)]
    return [
        Ball((-0.335, 0.085, 0.13), (0.075, 0.095, 0.075), china, gloss=0.25),
        Drum((-0.335, 0.21, 0.13), (0.021, 0.055, 0.021), china, gloss=0.25),
        Ball((-0.335, 0.265, 0.13), (0.029, 0.007, 0.029), china, gloss=0.25),
        Drum((0.275, 0.085, 0.08), (0.04, 0.085, 0.04), glaze, gloss=0.3),
        Ball((0.275, 0.17, 0.08), (0.04, 0.05, 0.04), glaze, gloss=0.3),
        Drum((0.275, 0.245, 0.08), (0.013, 0.04, 0.013), glaze, gloss=0.3),
        Drum((0.275, 0.292, 0.08), (0.011, 0.008, 0.011), pigment("South Asian")),
        *(_book((0.375, 0.014 + 0.028 * n, 0.22), *book) for n, book in enumerate(books)),
        Ball((0.37, 0.096, 0.22), (0.04, 0.04, 0.04), china, gloss=0.25),
    ]


def _book(center: Point, cover: Vector, half_width: float, turn: float) -> Slab:
    surfaces = np.array([grey(0.75), cover])
    half = (half_width, 0.014, 0.06)
    return Slab(center, half, surfaces, turn=turn, pattern=lambda own: (np.abs(own[1]) > 0.68).astype(int))


def _fruit() -> list[Shape]:
    return [
        Ball((-0.135, 0.037, 0.39), (0.039, 0.037, 0.039), pigment("Orange"), gloss=0.08),
        Ball((-0.055, 0.025, 0.47), (0.035, 0.025, 0.025), pigment("Unitary yellow"), turn=25, gloss=0.1),
        Ball((0.055, 0.02, 0.48), (0.027, 0.02, 0.02), grey(0.78), turn=-30),
        Ball((0.14, 0.034, 0.4), (0.037, 0.034, 0.037), pigment("Green Apple"), gloss=0.2),
        Drum((0.141, 0.073, 0.4), (0.0016, 0.009, 0.0016), pigment("African"), lean=20, turn=-70),
    ]


def _planks(own: Array) -> Array:
    along, across = 2 * own[0], 0.6 * own[2] / 0.13
    plank = np.floor(across)
    rings = across + 0.05 * np.sin(7 * along + 5 * plank) + 0.02 * np.sin(19 * along + 3 * plank + 9 * across)
    figure = 1 + 0.06 * np.sin(47 * rings) + 0.05 * np.sin(83 * rings + 2 * along) + 0.1 * np.sin(2.4 * plank)
    return np.asarray(figure * (0.6 + 0.4 * ramp((0.5 - np.abs(across - plank - 0.5)) / 0.012 - 1)))


def _lampshade(points: Array) -> Array:
    return 0.04 + 0.96 * ramp(-points[0] / 0.36)


def _window_frame(points: Array) -> Array:
    """Cast the shadow of glazing bars, which is drawn where the rays meet the wall."""
    origin = column(_WINDOW)
    x, y = origin[:2] + (points - origin)[:2] * origin[2] / np.maximum(origin[2] - points[2], 0.01)
    bar = np.minimum(np.abs(x - 0.36), np.abs(y - 0.27 - 0.3 * x))
    return np.asarray((0.04 + 0.96 * ramp(points[0] / 0.36)) * (0.75 + 0.25 * ramp(bar / 0.014 - 1)))
