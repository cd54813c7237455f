"""Building a room: its walls, window and lamps, and where the furniture goes."""

from typing import NamedTuple

import numpy as np

from rawpipe.simulate import furniture
from rawpipe.simulate.layout import Layout, Place, Point
from rawpipe.simulate.materials import one_of

WINDOW, LAMPS, CEILING, EXTRA = range(4)
"""The lamps of a room. The last is left for a flash or the sun."""

_WALL = 0.16


class Interior(NamedTuple):
    """A room that reaches from the origin to `size`. Its window is in the wall at x = 0."""

    layout: Layout
    size: Point


def interior(random: np.random.Generator, *, tidy: bool = True) -> Interior:
    """Furnish a living room. If it is not `tidy`, it may be any room, with anything along its walls."""
    room = Place(Layout(random))
    spread = 0.2 if tidy else 1.3
    width, depth = (room.between(4.9 - spread, 4.9 + 1.5 * spread) for _ in range(2))
    height = room.between(2.5, 2.7 if tidy else 3.3)
    back, left = room.at(width / 2), room.at(0, 0, depth / 2, 90)
    right, front = room.at(width, 0, depth / 2, -90), room.at(width / 2, 0, depth, 180)
    paint, trim = room.material("wall", "white:plain" if tidy else None), room.material("white")
    accent = room.material("accent", "paint:plain" if tidy else None) if tidy or room.chance(0.4) else paint
    floor = room.material("floor", "wood:planks" if tidy else None)
    ceiling = trim if room.chance(0.6) or tidy else room.material("case")
    for material, y in ((floor, -_WALL), (ceiling, height)):
        room.box(material, (width / 2, y, depth / 2), (width + 2 * _WALL, _WALL, depth + 2 * _WALL))
    for wall, length, material in ((back, width, paint), (right, depth, accent), (front, width, paint)):
        wall.box(material, (0, 0, -_WALL / 2), (length + 2 * _WALL, height, _WALL))
    for wall, length in ((back, width), (left, depth), (right, depth), (front, width)):
        wall.box(trim, (0, 0, 0.01), (length, 0.11, 0.02))
        wall.box(trim, (0, height - 0.07, 0.02), (length, 0.07, 0.04))
    _window_wall(left, (depth, height), paint, trim, tidy)

    middle = room.at(width / 2, 0, 1.9 if tidy else depth / 2)
    if tidy or room.chance(0.6):
        middle.box(room.material("rug"), (0, 0, -0.1), (2.6, 0.015, 1.8))
    furniture.table(middle, 1.15, 0.62, 0.42 if tidy or room.chance(0.5) else 0.75, 3 if tidy else 6)
    _ceiling_lights(middle.at(y=height), pendant=tidy or room.chance(0.5))
    furniture.plant(room.at(0.62, 0, 0.5), room.between(1.3, 1.7))
    if tidy:
        furniture.sofa(back.at(-0.1), 2.2)
        for x in (-0.55, 0.35):
            furniture.picture(back.at(x, 1.6), 0.7, 0.85)
        _lamp(back.at(1.45, 0, 0.42), 1.65)
        furniture.cabinet(right.at(1.45 - depth / 2), 1.3, 0.78, 0)
        furniture.clutter(right.at(1.2 - depth / 2, 0.78, 0.24), 0.7, 0.1, 2)
        _lamp(right.at(1.85 - depth / 2, 0.78, 0.25), 0.58)
        furniture.sofa(room.at(0.45, 0, 2.2, 100), 0.9)
        furniture.shelves(front, 1.6, 2.0)
    else:
        for wall, length in ((back, width), (right, depth), (front, width)):
            _line_wall(wall, length)
        _lamp(room.at(width - 0.7, 0, room.between(0.6, depth - 0.6)), room.between(1.2, 1.8))
        if room.chance(0.3):
            furniture.figure(middle.at(-1, 0, room.between(-1, 1), room.between(0, 180)), 1.7)
    return Interior(room.layout, (width, height, depth))


def _line_wall(wall: Place, length: float) -> None:
    x = wall.between(0.2, 0.8) - length / 2
    while (free := length / 2 - 0.3 - x) > 0.7:
        kind = one_of(wall.layout.random, ("sofa", "sofa", "bed", "cabinet", "cabinet", "shelves", "desk", "door", ""))
        width = min(free, wall.between(0.8, 2.2))
        place = wall.at(x + width / 2)
        if kind == "sofa":
            furniture.sofa(place, width)
        elif kind == "bed":
            furniture.bed(place, width)
        elif kind == "cabinet":
            furniture.cabinet(place, width, top := wall.between(0.5, 1.0), round(width * wall.between(1, 5)))
            if wall.chance(0.4):
                _lamp(place.at(width / 2 - 0.2, top, 0.25), 0.55)
        elif kind == "shelves":
            furniture.shelves(place, min(width, 1.3), wall.between(1.2, 2.2))
        elif kind == "desk":
            furniture.table(place.at(z=0.36), width, 0.7, 0.75, round(width * 5))
        elif kind == "door":
            place.box(wall.material("case"), (0, 0, 0.02), (0.85, 2.05, 0.05), 0.01)
        if kind not in ("shelves", "door") and wall.chance(0.55):
            furniture.picture(place.at(y=1.7), wall.between(0.4, width), wall.between(0.4, 0.9))
        x += width + wall.between(0.05, 0.6)


def _window_wall(wall: Place, size: tuple[float, float], paint: int, trim: int, tidy: bool) -> None:
    length, height = size
    width = wall.between(1.5, 1.7) if tidy else wall.between(0.9, length - 1.2)
    sill, top = wall.between(0.75 if tidy else 0.15, 0.95), height - 0.35
    x = length / 2 - width / 2 - (0.65 if tidy else wall.between(0.4, length - width - 0.4))
    for start, end in ((-length / 2, x - width / 2), (x + width / 2, length / 2)):
        wall.box(paint, ((start + end) / 2, 0, -_WALL / 2), (end - start, height, _WALL))
    window = wall.at(x)
    for start, end in ((0, sill), (top, height)):
        window.box(paint, (0, start, -_WALL / 2), (width, end - start, _WALL))
    window.box(trim, (0, sill - 0.02, -0.04), (width + 0.1, 0.04, 0.22))
    for across in np.linspace(-width / 2, width / 2, round(width / 0.55) + 1):
        window.box(trim, (across, sill, -0.11), (0.05, top - sill, 0.04))
    for y in (sill + 0.02, 0.35 * sill + 0.65 * top, top - 0.05):
        window.box(trim, (0, y, -0.11), (width, 0.05, 0.036))
    window.box(wall.material("outdoors", lamp=WINDOW, glow=2.0), (0, -5.5, -2), (40, 14, 0.1))
    window.at(0, (sill + top) / 2, -0.14 + 0.06 * tidy).shine(WINDOW, (width, top - sill), 5.0, focus=1)
    if tidy or wall.chance(0.6):
        cloth = wall.material("cloth")
        window.box(wall.material("metal"), (0, top + 0.14, 0.1), (width + 0.8, 0.025, 0.025), 0.012)
        for fold in range(12):
            across = (-1) ** fold * (width / 2 - 0.02 + 0.06 * (fold // 2))
            window.cone(cloth, (across, 0.04, wall.between(0.08, 0.12)), (wall.between(0.08, 0.11), 0.06), top + 0.1)


def _lamp(place: Place, height: float) -> None:
    metal, width = place.material("metal"), 0.24 + 0.13 * height
    place.cone(metal, (0, 0, 0), (0.6 * width, 0.55 * width), 0.025)
    place.cone(metal, (0, 0, 0), (0.022, 0.022), height - 0.62 * width)
    shade = place.material("white", lamp=LAMPS, glow=1.0)
    place.cone(shade, (0, height - 0.7 * width, 0), (width, 0.72 * width), 0.7 * width, hollow=True)
    place.at(y=height - 0.35 * width, lean=90).shine(LAMPS, (0.06, 0.06), 0.15 + 0.25 * height, shade=0.4)


def _ceiling_lights(ceiling: Place, *, pendant: bool) -> None:
    glass = ceiling.material("white", lamp=CEILING, glow=3.0)
    if pendant:
        ceiling.cone(ceiling.material("metal"), (0, -0.3, 0), (0.012, 0.012), 0.3)
        ceiling.ball(glass, (0, -0.56, 0), (0.28, 0.27, 0.28))
        ceiling.at(y=-0.45, lean=90).shine(CEILING, (0.18, 0.18), 0.5)
        return
    focus = ceiling.between(1, 6)
    for _ in range(3):
        spot = ceiling.at(ceiling.between(-1.6, 1.6), -0.02, ceiling.between(-1.6, 1.6))
        spot.cone(glass, (0, 0, 0), (0.16, 0.16), 0.02)
        spot.at(lean=-90).shine(CEILING, (0.14, 0.14), 0.5, focus)
