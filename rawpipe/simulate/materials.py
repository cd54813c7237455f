"""What the things in a room are made of, drawn at random from what such things are usually made of."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.simulate.textures import PATTERNS, VARIANTS, Random

T = TypeVar("T")

# Colours in sRGB, as a paint chart gives them.
_PALETTES = {
    "white": "e8e8e8",
    "pale": "e4e4e4 dcdcdc e6e2d8 e2dccd d6d8da cfcfcf e5ded2",
    "grey": "e0e0e0 b4b4b4 8c8c8c 5c5c5e 38383a 282828",
    "paint": "a9b8a0 9fb2c0 d8c3a0 c99a82 6f8f80 5f7890 d9b8b0 dccb8e b5a898",
    "cloth": "3f6672 a85a40 c9a045 6b7f5a 42527a 8c3b3f c7b9a2 b98d8f 8a8f96 7a5c48 d8d2c4",
    "bright": "c03a30 e08a28 e6c432 4a9648 2f6cb0 28a0a8 7a4a98 d86a98 203a70 e8e8e8 303030",
    "wood": "b98d5c a06e42 7d5232 5c3a24 cfae80 94603c 8a7460",
    "leaf": "4a7a38 3a6434 6a8f3c 2f5a3a",
    "skin": "e0b49c d2a080 b07c58 7a5038 ecc4b0",
}
_LINEAR = {
    name: (np.array([list(bytes.fromhex(code)) for code in codes.split()]) / 255) ** 2.2
    for name, codes in _PALETTES.items()
}
_OUTDOORS = np.array([[0.5, 0.68, 1.0], [0.95, 0.97, 1.0], [0.2, 0.3, 0.1]])
ONE_COLOR = ("plain", "wood", "planks", "weave", "tiles", "bricks", "marble")
_METRES = {"plain": 1.5, "planks": 1.6, "tiles": 1.4, "bricks": 1.0, "painting": 0.9, "label": 0.25, "garden": 7.0}

# For each role: its gloss, how creased it is, and its choices of palette and pattern. Repeats make a choice likelier.
ROLES = {
    "white": (0.05, 0.0, "white:plain"),
    "wall": (0.0, 0.0, "pale:plain " * 7 + "paint:plain paint:plain pale:bricks pale:tiles"),
    "accent": (0.0, 0.0, "paint:plain " * 4 + "cloth:plain wood:planks wood:bricks paint:floral paint:stripes"),
    "floor": (0.3, 0.0, "wood:planks " * 5 + "pale:tiles grey:checks cloth:weave pale:weave grey:marble"),
    "wood": (0.2, 0.0, "wood:wood"),
    "case": (0.2, 0.0, "wood:wood wood:wood pale:plain pale:plain grey:plain paint:plain"),
    "cloth": (0.0, 0.1, "cloth:weave cloth:weave cloth:weave grey:weave pale:weave"),
    "print": (0.0, 0.16, "cloth:weave cloth:weave bright:weave cloth:stripes cloth:floral cloth:checks pale:weave"),
    "rug": (0.0, 0.03, "pale:weave cloth:weave cloth:stripes cloth:floral grey:weave"),
    "china": (0.6, 0.0, "white:plain pale:plain paint:plain cloth:plain bright:plain"),
    "goods": (0.3, 0.0, "bright:label cloth:label pale:label bright:plain cloth:plain grey:plain pale:plain"),
    "metal": (1.0, 0.0, "grey:plain"),
    "art": (0.05, 0.0, "cloth:painting paint:painting bright:painting"),
    "leaf": (0.3, 0.1, "leaf:plain"),
    "skin": (0.12, 0.05, "skin:plain"),
    "outdoors": (0.0, 0.0, "white:garden"),
}


class Material(NamedTuple):
    """Three colours in linear sRGB, and the texture that mixes them, whose tile is `metres` wide."""

    role: str
    colors: Array
    texture: int
    metres: float
    gloss: float
    creases: float
    lamp: int = -1
    """The lamp that makes it glow, if any."""
    glow: float = 0.0


def one_of(random: Random, choices: Sequence[T]) -> T:
    """Choose at random."""
    return choices[int(random.random() * len(choices))]


def draw_material(random: Random, role: str, choice: str | None = None) -> Material:
    """Draw a material for one of `ROLES`. `choice` fixes its palette and pattern, as in `wood:planks`."""
    gloss, creases, choices = ROLES[role]
    palette, pattern = (choice or one_of(random, choices.split())).split(":")
    palettes = (palette, one_of(random, (palette, "pale")), one_of(random, ("cloth", "grey", "pale")))
    colors = np.array([_LINEAR[name][random.integers(len(_LINEAR[name]))] for name in palettes])
    if palette not in ("white", "grey", "pale"):
        colors *= np.exp(random.normal(0, 0.06, (3, 3)))
    if pattern in ONE_COLOR:  # More of the same pigment is darker and also deeper in colour.
        colors[1] = 0.75 * colors[0] ** (1.25 if palette == "wood" else 1.08)
        colors[2] = colors[2].mean()
    texture = PATTERNS.index(pattern) * VARIANTS + int(random.integers(VARIANTS))
    metres = _METRES.get(pattern, 0.6) * random.uniform(0.8, 1.25)
    colors = _OUTDOORS if pattern == "garden" else np.minimum(colors, 0.88)
    return Material(role, colors, texture, metres, gloss * random.uniform(0.4, 1.4), creases)
