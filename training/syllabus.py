"""The examples on which the solve's constants are fitted, and how much each kind counts."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from examples import MODES, Example, Scene
from generated import generated_rooms
from painted import painted_scene

from rawpipe.light.cells import OPPONENTS

SETS = ("rooms", "close-ups", "real-world", "lab", "objects", "one-light")
VARIANTS = 30
"""About this many crops are made of each set's scenes, and three times as many scenes are painted."""


def _by_set(*values: float) -> dict[str, float]:
    return dict(zip((*SETS, "painted", "cream", "generated"), values, strict=True))


GOALS = {
    "cards": _by_set(4.2, 2.2, 1.85, 0.9, 1.5, 1.2, 0.7, 3, 3.5),
    "camera": _by_set(5.3, 2.9, 3.0, 2.1, 3.3, 1.2, 2, 2.5, 4),
    "lights": _by_set(5.0, 2.7, 2.7, 1.7, 2.8, 1.2, 1, 2.5, 3.5),
    "blind": _by_set(7.4, 7.5, 3.3, 2.4, 5.5, 2.1, 2.5, 6, 6),
}
"""The error, in degrees, that counts as 1."""
SHARES = {
    "cards": _by_set(6, 5, 5, 4, 4, 0, 4, 0, 1),
    "camera": _by_set(14, 5.5, 1.5, 1, 1, 3, 3, 2, 1),
    "lights": _by_set(12, 3.5, 1, 0.5, 1.5, 0.5, 5, 0.5, 0.5),
    "blind": _by_set(0.5, 1, 5, 1, 0.5, 0.5, 0, 0, 0),
}
"""How often each kind is drawn."""

BOUNDS = {
    "grey_gamut": (0.02, np.inf),
    "grey_tint": (0.05, np.inf),
    "grey_warm": (0.015, np.inf),
    "tie_tint": (0.002, np.inf),
    "material_tint": (0.0015, np.inf),
    "link_light": (0.026, np.inf),
    "paint_weight": (0.03, np.inf),
    "paint_shading": (1, 5),
    "link_light with whites": (0.008, np.inf),
    "paint_weight with whites": (0.06, np.inf),
    "paint_shading with whites": (1, 3.5),
    "advice_gain with as shot": (0.5, 1.2),
    "advice_range with whites": (0.01, 0.06),
}
"""The scenes have exact whites and little noise. Beyond these, noise moves the light or objects lose their colour."""

_RELIT = ("lab", "close-ups")  # Files whose names begin alike show one scene under other lamps.


class Entry(NamedTuple):
    """An example, and where it came from."""

    mode: str
    set: str
    group: int
    """The number of its scene in the set. Cross-validation keeps a scene's examples together."""
    original: bool
    example: Example


def entries(scenes: Path) -> Iterator[Entry]:
    """Pose the photographed scenes as they come and in variants, and some painted ones."""
    rng = np.random.default_rng(0)
    for name in SETS:
        paths = sorted((scenes / name).glob("*.npz"))
        titles = [path.stem.partition("_")[0] if name in _RELIT else path.stem for path in paths]
        for path, title in zip(paths, titles, strict=True):
            scene, group = Scene.read(path), sorted(set(titles)).index(title)
            for mode in MODES:
                yield Entry(mode, name, group, True, Example.of(scene, mode, rng))
            for _ in range(round(VARIANTS / len(paths))):
                yield from _posed(scene.varied(rng), name, group, rng)
                if name == "rooms":
                    yield from _posed(scene.varied(rng).in_cream(rng), "cream", group, rng)
    for number in range(3 * VARIANTS):
        yield from _posed(painted_scene(rng), "painted", number, rng)
    for number, room in enumerate(generated_rooms(VARIANTS * 4 // 3, rng)):
        yield from _posed(room.varied(rng), "generated", number, rng)
        yield from _posed(room.varied(rng).in_cream(rng), "cream", number, rng)


def _posed(scene: Scene, name: str, group: int, rng: np.random.Generator) -> Iterator[Entry]:
    """Lights that were picked in another view may be absent from this one, or the camera may be set for just one."""
    for mode in (mode for mode in MODES if SHARES[mode][name]):
        posed, absent = scene, None
        if mode == "lights" and (name == "one-light" or rng.random() < (0.5 if name == "painted" else 0.3)):
            away = rng.choice([-1, 1]) * rng.uniform(0.5, 1), rng.normal(0, 0.1)
            absent = np.log(scene.card_rgb).mean(axis=0) @ OPPONENTS.T + away
        if mode == "lights" and rng.random() < (0.6 if name == "painted" else 0.35):
            other = scene.card_rgb[rng.integers(len(scene.card_rgb))] if absent is None else np.exp(absent @ OPPONENTS)
            preset = scene.as_shot * (other / scene.as_shot) ** rng.uniform(0.4, 1)
            posed = replace(scene, as_shot=preset)
        yield Entry(mode, name, group, False, Example.of(posed, mode, rng, absent))
