"""Furniture and ornaments. Each piece stands at a place's origin, with its back at z = 0 if it has one."""

import itertools

import numpy as np

from rawpipe.simulate.layout import Place
from rawpipe.simulate.materials import one_of


def sofa(place: Place, width: float) -> None:
    """A sofa with cushions, or an armchair if it is narrow."""
    cloth, wood, seats = place.material("cloth"), place.material("wood"), max(1, round(width / 0.8))
    seat = (width - 0.32) / seats
    place.box(cloth, (0, 0.12, 0.46), (width - 0.04, 0.2, 0.84), 0.03)
    place.box(cloth, (0, 0.14, 0.12), (width - 0.04, 0.64, 0.18), 0.05)
    for x in (np.arange(seats) - (seats - 1) / 2) * seat:
        place.box(cloth, (x, 0.31, 0.56), (seat, 0.16, 0.72), 0.06)
        place.at(x, 0.44, 0.32, lean=12).box(cloth, (0, 0, 0), (seat, 0.45, 0.2), 0.08)
    for side in (-1, 1):
        x = side * (width / 2 - 0.08)
        place.box(cloth, (x, 0.12, 0.47), (0.17, 0.5, 0.88), 0.06)
        for z in (0.12, 0.82):
            place.cone(wood, (x, 0, z), (0.03, 0.05), 0.13)
        if seats > 1 or side > 0:
            cushion = place.at(side * max(width / 2 - 0.42, 0), 0.46, 0.56, -side * place.between(5, 30), 22)
            cushion.box(place.material("print"), (0, 0, 0), (0.42, 0.4, 0.14), 0.07)
    place.layout.sights.append(place.point((0, 0.5, 0.5)))


def bed(place: Place, width: float) -> None:
    """A made bed."""
    frame, linen = place.material("case"), place.material("cloth", "pale:weave")
    place.box(frame, (0, 0, 0.05), (width, 1.1, 0.07), 0.02)
    place.box(linen, (0, 0.15, 1.05), (width - 0.1, 0.38, 1.95), 0.08)
    place.box(place.material("print"), (0, 0.1, 1.45), (width, 0.47, place.between(0.7, 1.3)), 0.09)
    for side in (-1, 1):
        place.at(side * width / 4, 0.55, 0.45, lean=55).box(linen, (0, 0, 0), (width * 0.42, 0.45, 0.16), 0.08)


def table(place: Place, width: float, depth: float, height: float, things: int) -> None:
    """A table about the origin, with things on it."""
    wood = place.material("wood" if place.chance(0.7) else "case")
    place.box(wood, (0, height - 0.035, 0), (width, 0.035, depth), 0.008)
    for x, z in itertools.product((-1, 1), repeat=2):
        place.cone(wood, (x * (width / 2 - 0.06), 0, z * (depth / 2 - 0.06)), (0.028, 0.05), height - 0.03)
    clutter(place.at(y=height), width - 0.15, depth - 0.15, things)


def cabinet(place: Place, width: float, height: float, things: int) -> None:
    """A cupboard with doors, and things on top."""
    case, knob, doors = place.material("case"), place.material("metal"), max(1, round(width / 0.45))
    place.box(case, (0, 0.02, 0.21), (width, height - 0.05, 0.4))
    place.box(
        case if place.chance(0.5) else place.material("wood"), (0, height - 0.03, 0.23), (width + 0.04, 0.03, 0.46)
    )
    for x in (np.arange(doors) - (doors - 1) / 2) * width / doors:
        place.box(case, (x, 0.08, 0.42), (width / doors - 0.02, height - 0.14, 0.025), 0.006)
        place.ball(knob, (x, height * 0.7, 0.445), (0.03, 0.03, 0.03))
    clutter(place.at(0, height, 0.24), width - 0.1, 0.2, things)


def shelves(place: Place, width: float, height: float) -> None:
    """A bookcase."""
    case, covers = place.material("case"), [place.material("goods") for _ in range(7)]
    place.box(case, (0, 0, 0.015), (width, height, 0.02))
    for side in (-1, 1):
        place.box(case, (side * width / 2, 0, 0.16), (0.03, height + 0.025, 0.32))
    levels = np.linspace(0.05, height, round(height / 0.38) + 1)
    for y in levels:
        place.box(case, (0, y, 0.155), (width, 0.024, 0.3))
    for y in levels[:-1] + 0.024:
        x, end, side = 0.03 - width / 2, place.between(-0.4, 0.25) * width, 1 if place.chance(0.5) else -1
        while x < end:
            thick, cover = place.between(0.025, 0.06), one_of(place.layout.random, covers)
            place.box(cover, (side * (x + thick / 2), y, 0.16), (thick - 0.003, place.between(0.18, 0.28), 0.2))
            x += thick
        free = width / 2 - x - 0.06
        clutter(place.at(side * (x + free / 2), y, 0.18, scale=0.85), free, 0.05, round(free / 0.25))


def picture(place: Place, width: float, height: float) -> None:
    """A framed picture that hangs about the origin."""
    for layer, (role, inset) in enumerate((("case", 0), ("white", 0.05), ("art", 0.17))):
        size = (width - inset, height - inset, 0.03 + 0.003 * layer)
        place.box(place.material(role), (0, -size[1] / 2, 0.015), size)


def plant(place: Place, height: float, leaves: int = 36) -> None:
    """A plant in a pot."""
    place, greens = place.at(scale=height), [place.material("leaf") for _ in range(2)]
    place.cone(place.material("china"), (0, 0, 0), (0.17, 0.24), 0.24)
    place.cone(place.material("wood"), (0, 0.2, 0), (0.02, 0.008), 0.6)
    for n in range(leaves):
        length = place.between(0.18, 0.28)
        leaf = place.at(0, 0.32 + 0.5 * n / leaves, 0, 137.5 * n, place.between(55, 95) - 45 * n / leaves)
        leaf.at(0, 0.03, 0, place.between(-35, 35)).ball(greens[n % 2], (0, 0, 0), (0.4 * length, length, 0.008))


def figure(place: Place, height: float) -> None:
    """A person, or a doll."""
    place = place.at(scale=height / 1.75)
    skin, shirt, trousers = (place.material(role) for role in ("skin", "print", "cloth"))
    place.box(shirt, (0, 0.85, 0), (0.38, 0.62, 0.22), 0.1)
    place.cone(skin, (0, 1.44, 0), (0.11, 0.1), 0.1)
    place.ball(skin, (0, 1.5, 0.015), (0.165, 0.23, 0.19))
    place.ball(place.material("wood"), (0, 1.56, -0.015), (0.18, 0.19, 0.2))
    for side in (-1, 1):
        place.cone(trousers, (side * 0.09, 0, 0), (0.12, 0.19), 0.92)
        arm = place.at(side * 0.22, 1.42, 0, lean=place.between(180, 230))
        arm.box(shirt, (0, -0.02, 0), (0.11, 0.3, 0.11), 0.05)
        arm.box(skin, (0, 0.2, 0), (0.08, 0.48, 0.08), 0.04)
    place.layout.sights.append(place.point((0, 1.45, 0)))


def clutter(place: Place, width: float, depth: float, count: int) -> None:
    """Spread small things over a surface about the origin."""
    for n in range(count):
        x, z = width * ((n + place.between(0.3, 0.7)) / count - 0.5), depth * place.between(-0.5, 0.5)
        ornament(place.at(x, 0, z, place.between(-40, 40), scale=place.between(0.8, 1.2)))
    if count:
        place.layout.sights.append(place.point((0, 0.1, 0)))


def ornament(place: Place) -> None:
    """One small thing, of about a hand's size."""
    kind = one_of(place.layout.random, ("vase", "bottle", "mug", "bowl", "books", "carton", "plant", "bundle"))
    made_of = place.material({"carton": "goods", "bottle": "goods", "bundle": "print"}.get(kind, "china"))
    if kind == "vase":
        place.ball(made_of, (0, -0.01, 0), (0.14, 0.19, 0.14))
        place.cone(made_of, (0, 0.16, 0), (0.045, 0.06), 0.08, hollow=True)
    elif kind == "bottle":
        place.cone(made_of, (0, 0, 0), (0.075, 0.075), 0.16)
        place.cone(made_of, (0, 0.16, 0), (0.075, 0.025), 0.05)
        place.cone(place.material("metal"), (0, 0.21, 0), (0.028, 0.028), 0.04)
    elif kind == "mug":
        place.cone(made_of, (0, 0, 0), (0.08, 0.09), 0.1, hollow=True)
    elif kind == "bowl":
        place.cone(made_of, (0, 0, 0), (0.1, 0.22), 0.06, hollow=True)
        fruit = place.material("china", "bright:plain")
        for turn in (0, 120, 240):
            place.at(turn=turn).ball(fruit, (0.042, 0.025, 0), (0.07, 0.068, 0.07))
    elif kind == "books":
        for y in (0, 0.03, 0.06):
            place.at(turn=place.between(-15, 15)).box(place.material("goods"), (0, y, 0), (0.21 - y / 2, 0.029, 0.15))
    elif kind == "carton":
        place.box(made_of, (0, 0, 0), (place.between(0.08, 0.18), place.between(0.08, 0.24), place.between(0.04, 0.1)))
    elif kind == "plant":
        plant(place, 0.3, 12)
    else:
        for _ in range(4):
            fold = place.at(place.between(-0.04, 0.04), 0.03, 0, place.between(0, 360), place.between(30, 100))
            fold.ball(made_of, (0, -0.06, 0), (place.between(0.08, 0.16), 0.17, place.between(0.04, 0.09)))
