"""Views of generated scenes, traced once with each lamp apart, so that they can be painted and lit again and again."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.simulate import furniture
from rawpipe.simulate.interior import EXTRA, interior
from rawpipe.simulate.layout import Layout, Place, Point
from rawpipe.simulate.materials import ROLES, one_of
from rawpipe.simulate.radiance import Radiance
from rawpipe.simulate.scene import View
from rawpipe.simulate.textures import PATTERNS, VARIANTS, Random, shares

SIZE = (112, 76)
LAMPS = EXTRA + 1
INDOORS = ("room", "corner")
KINDS = (*INDOORS, "table", "object", "street")

Staged = tuple[Layout, Point, list[tuple[str, View]]]


class Traced(NamedTuple):
    """One view, before its materials and lamps have colours."""

    kind: str
    material: Array
    layers: Array
    """`(height, width, n)`: the shares of the material's three colours, each lamp's glints, and each lamp's RGB."""
    colors: Array
    """The three colours that each material had when the light bounced off it."""
    traits: Array
    """Each material's index in `ROLES` and in `PATTERNS`, and whether it glows."""


def traced_views(seed: int, number: int) -> Iterator[Traced]:
    """Make a scene, and trace some views of it."""
    stagings: list[Callable[[Random], Staged]] = [*[_indoors] * 6, _table, _table, _object, _street]
    layout, size, views = stagings[number % len(stagings)](np.random.default_rng([seed, number]))
    radiance, materials = Radiance(layout, size, 2500), layout.materials
    colors, textures = np.array([each.colors for each in materials]), np.array([each.texture for each in materials])
    traits = np.array([(list(ROLES).index(each.role), each.texture // VARIANTS, each.lamp >= 0) for each in materials])
    for kind, view in views:
        seen = radiance.see(view)
        if kind != "object" and np.bincount(seen.material.ravel()).max() > 0.85 * seen.material.size:
            continue
        diffuse, glints = radiance.light(view, seen, (1, 4), (1, 10))
        metres = np.array([each.metres for each in materials]) * layout.random.uniform(0.6, 2, len(materials))
        mix = shares(textures[seen.material], seen.uv / metres[seen.material, None])
        layers = np.dstack([mix, glints, diffuse.reshape(*glints.shape[:2], -1)])
        yield Traced(kind, seen.material.astype(np.int16), layers.astype(np.float16), colors.astype(np.float32), traits)


def _view(eye: Array | Point, aim: Array | Point, spread: float) -> View:
    return View((eye[0], eye[1], eye[2]), (aim[0], aim[1], aim[2]), spread, SIZE)


def _indoors(random: Random) -> Staged:
    """A room with sun in it or a spotlight, seen whole from near its walls, and from close to its furniture."""
    layout, size = interior(random, tidy=False)
    room, middle = Place(layout), np.array(size) / 2
    if room.chance(0.35):
        sun = room.at(0, 1.5, middle[2], room.between(55, 125), -room.between(15, 45)).at(z=-30)
        sun.shine(EXTRA, (0.4, 0.4), 900)
    else:
        spot = room.at(*middle * random.uniform(0.4, 1.6, 3), room.between(0, 360), room.between(-40, 60))
        spot.shine(EXTRA, (0.2, 0.2), 2, focus=room.between(0.5, 6))
    views = []
    for _ in range(5):
        angle = room.between(0, 2 * np.pi)
        eye = middle * (1 + room.between(0.45, 0.8) * np.array([np.cos(angle), 0, np.sin(angle)]))
        eye[1] = room.between(1, 1.7) if room.chance(0.75) else size[1] - 0.3
        aim = middle * random.uniform(0.7, 1.3, 3)
        aim[1] = room.between(0.3, 1.4)
        views.append(("room", _view(eye, aim, room.between(0.8, 2))))
    for _ in range(3):
        aim = one_of(random, layout.sights) + random.normal(0, 0.08, 3)
        way = (middle - aim) * [1, 0, 1] + random.normal(0, 0.5, 3) * [1, 0, 1]
        way = way / np.linalg.norm(way) + np.array([0, room.between(0.05, 0.9), 0])
        views.append(("corner", _view(aim + way * room.between(0.5, 1.2), aim, room.between(0.5, 1))))
    return layout, size, views


def _studio(random: Random) -> Place:
    """The middle of a space three metres wide, with lamps around its front."""
    stage = Place(Layout(random)).at(1.5, 0.3, 1.2)
    for lamp in range(LAMPS):
        stand = stage.at(turn=(-1) ** lamp * stage.between(5, 85), lean=stage.between(5, 60))
        width = one_of(random, (0.03, 0.1, 0.3, 0.8))
        stand = stand.at(z=stage.between(0.8, 1.6), turn=180 + stage.between(-20, 20))
        stand.shine(lamp, (width, width), 1, focus=one_of(random, (0.5, 1, 4, 15)))
    return stage


def _from_the_front(stage: Place, kind: str, count: int, height: float, widths: tuple[float, float]) -> Staged:
    eyes = (stage.at(turn=stage.between(-35, 35), lean=stage.between(8, 45)).point((0, 0, 1.2)) for _ in range(count))
    views = [(kind, _view(eye, stage.point((0, height, 0)), stage.between(*widths) / 1.2)) for eye in eyes]
    return stage.layout, (3, 3, 3), views


def _table(random: Random) -> Staged:
    """A few things or a heap of them, before a backdrop."""
    stage = _studio(random)
    ground = stage.material(one_of(random, ("case", "wall", "floor", "rug")))
    stage.box(ground, (0, -0.05, 0), (2.8, 0.05, 2))
    stage.box(
        ground if stage.chance(0.5) else stage.material("wall"), (0, 0, -stage.between(0.35, 0.7)), (2.8, 2, 0.05)
    )
    for row in range(random.integers(1, 5)):
        furniture.clutter(stage.at(z=0.15 - 0.14 * row), stage.between(0.3, 0.9), 0.1, int(random.integers(2, 7)))
    if stage.chance(0.3):
        furniture.figure(stage.at(stage.between(-0.2, 0.2), -0.7, -0.15), 1.1)
    return _from_the_front(stage, "table", 5, 0.1, (0.35, 0.9))


def _object(random: Random) -> Staged:
    """A painted, lumpy thing in the dark."""
    stage = _studio(random)
    paints = [stage.material(one_of(random, ("china", "art", "goods", "print", "wood"))) for _ in range(3)]
    for lump in range(random.integers(2, 14)):
        place = stage.at(*random.normal(0, (0.08, 0.05, 0.04)), stage.between(0, 360), stage.between(0, 90))
        x, y, z = random.uniform(0.1, 0.4, 3) / (1 + lump / 8)
        paint = paints[0] if stage.chance(0.6) else one_of(random, paints)
        if stage.chance(0.7):
            place.ball(paint, (0, -y / 2, 0), (x, y, z))
        else:
            place.box(paint, (0, -y / 2, 0), (x, y, z), stage.between(0, 0.05))
    return _from_the_front(stage, "object", 4, 0, (0.4, 0.65))


def _street(random: Random) -> Staged:
    """Houses, bushes and people under the sky, the sun and two street lamps."""
    street = Place(Layout(random)).at(15, 0, 15)
    street.box(street.material(one_of(random, ("floor", "leaf", "metal"))), (0, -0.1, 0), (90, 0.1, 90))
    street.box(street.material("outdoors", lamp=0, glow=1.5), (0, -29, -30), (200, 60, 0.1))
    street.layout.materials[-1] = street.layout.materials[-1]._replace(
        metres=80, texture=PATTERNS.index("garden") * VARIANTS
    )
    street.at(y=25, lean=-90).shine(0, (60, 60), 1500, focus=1)
    street.at(turn=street.between(-120, 120), lean=street.between(15, 60)).at(z=60).shine(EXTRA, (0.4, 0.4), 3600)
    for lamp in (1, 2):
        street.at(street.between(-5, 5), 3, street.between(-3, 5)).shine(lamp, (0.2, 0.2), 10)
    for _ in range(5):
        house = street.at(street.between(-12, 12), 0, street.between(-12, -5), street.between(-30, 30))
        furniture.cabinet(house.at(scale=street.between(3, 7)), street.between(0.5, 1.4), street.between(0.6, 1.2), 0)
        furniture.plant(street.at(street.between(-8, 8), -0.8, street.between(-4, 2)), street.between(2, 6))
        furniture.figure(street.at(street.between(-4, 4), 0, street.between(0, 7), street.between(-60, 60)), 1.7)
    eyes = (street.point((street.between(-4, 4), 1.6, street.between(5, 10))) for _ in range(4))
    aim = street.point((0, street.between(0.5, 2.5), 0))
    return street.layout, (30, 12, 30), [("street", _view(eye, aim, street.between(0.5, 1.3))) for eye in eyes]
