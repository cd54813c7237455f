"""Training samples: a traced view gets new paint, new lamps and a camera's faults, so its light is known exactly."""

from functools import cache

import cv2
import numpy as np
from scenery import INDOORS, LAMPS, Traced

from rawpipe.compute.arrays import Array
from rawpipe.light.cells import OPPONENTS
from rawpipe.simulate.materials import ONE_COLOR, ROLES, draw_material, one_of
from rawpipe.simulate.spectra import SENSITIVITIES, illuminant, measured_surfaces
from rawpipe.simulate.textures import PATTERNS, VARIANTS, Random

_SWATCHES = 600
_ROLES = list(ROLES)
_LARGE = [_ROLES.index(role) for role in ("wall", "accent", "floor")]
_DECOR = [*_LARGE, *(_ROLES.index(role) for role in ("white", "rug", "cloth"))]
_MEASURED = ("goods", "china", "print", "art")
_WARM = (2200, 2500, 2700, 2856, 3000, 3200, 3500, 4000, "FL2", "FL4", "FL11", "FL12", "LED-B1", "LED-B2", "LED-B3")
_COOL = (4500, 5000, 5500, 6000, 6500, 7000, 7500, 9000, 12000, "FL7", "LED-B5")

# How often a kind of scene has one light, and the median distance between its lamps otherwise, in sRGB chroma.
_MIXING = {
    "room": (0.08, 1.7),
    "corner": (0.25, 1.0),
    "table": (0.22, 0.65),
    "object": (0.1, 0.7),
    "street": (0.6, 0.45),
}


@cache
def _swatches() -> tuple[Array, Array]:
    """Give colours for each role, `(roles, 2, swatches, 3, 3)`, for prints and for plain things. Also give glosses."""
    random, real = np.random.default_rng(0), _surfaces_under("D65")
    colors, gloss = (
        np.zeros((len(ROLES), 2, _SWATCHES, 3, 3), np.float32),
        np.zeros((len(ROLES), _SWATCHES), np.float32),
    )
    for number, role in enumerate(ROLES):
        drawn = [draw_material(random, role) for _ in range(_SWATCHES)]
        gloss[number] = [each.gloss for each in drawn]
        for plain in (0, 1):
            fitting = [each for each in drawn if (PATTERNS[each.texture // VARIANTS] in ONE_COLOR) == plain] or drawn
            colors[number, plain] = [one_of(random, fitting).colors for _ in range(_SWATCHES)]
        if role in _MEASURED:
            colors[number, 0, ::3] = random.choice(real, (_SWATCHES // 3, 3))
            colors[number, 1, ::3] = random.choice(real, (_SWATCHES // 3, 1)) ** np.array([[1], [1.1], [1]])
    return np.maximum(colors, 0.005), gloss


def _surfaces_under(light: str | float) -> Array:
    seen = SENSITIVITIES * illuminant(light)
    return np.asarray(measured_surfaces() @ seen.T / seen.sum(axis=1))


@cache
def _real_lamp(light: str | float) -> tuple[Array, Array]:
    """Give a lamp's chroma, and the matrix by which it changes measured surfaces even after a perfect balance."""
    color = np.log(SENSITIVITIES @ illuminant(light) / (SENSITIVITIES @ illuminant("D65"))) @ OPPONENTS.T
    change = np.linalg.lstsq(_surfaces_under("D65"), _surfaces_under(light))[0]
    return color, change / change.sum(axis=0)


def _paint(view: Traced, gamut: float, random: Random) -> tuple[Array, Array]:
    """Give each material's three colours and its gloss. Large surfaces often keep the colour that they threw about."""
    (swatches, glosses), (role, pattern, glows), count = _swatches(), view.traits.T, len(view.traits)
    plain, pick = np.isin(pattern, [PATTERNS.index(name) for name in ONE_COLOR]), random.integers(_SWATCHES, size=count)
    pick = np.where(random.random(count) < random.uniform(0, 0.7), pick[0], pick)  # Furniture comes in suites.
    if random.random() < 0.08:  # Panelling must not be taken for lamplight.
        role = np.where(np.isin(role, _LARGE) & (random.random(count) < 0.8), _ROLES.index("wood"), role)
    kept = (glows > 0) | (np.isin(role, _LARGE) & (random.random() < 0.4))
    colors = np.where(kept[:, None, None], view.colors + 1e-3, swatches[role, plain.astype(int), pick])
    top = colors.max(axis=-1, keepdims=True)
    muted = random.random((count, 1, 1)) < one_of(random, (0, 0.2, 0.5, 0.85))
    vivid = (
        gamut
        * random.uniform(0.85, 1.2)
        * np.where(muted & (glows[:, None, None] == 0), random.uniform(0, 0.25, top[:, :1].shape), 1)
    )
    tint = random.normal(size=(count, 1, 2)) * (0.03, 0.012) + random.normal(size=(count, 3, 2)) * (0.015, 0.006)
    tint += (
        random.normal(size=(count, 1, 2))
        * (0.5, 0.25)
        * gamut
        * (random.random((count, 1, 1)) < one_of(random, (0, 0, 0.15)))
    )
    if view.kind in INDOORS and random.random() < 0.2:  # All in cream and beige.
        cream = gamut * random.uniform(0.15, 0.5) * np.array([1, random.uniform(0.05, 0.35)])
        tint += np.isin(role, _DECOR)[:, None, None] * random.uniform(0.5, 1.2, (count, 1, 1)) * cream
    outdoors = (role == _ROLES.index("outdoors"))[:, None, None]
    if view.kind != "street" and random.random() < 0.5:  # Frosted glass, a blind or a white sky.
        colors, top = np.where(outdoors, 1, colors), np.where(outdoors, 1, top)
    tint *= glows[:, None, None] == 0
    colors = top * (colors / top) ** vivid * np.exp(tint @ OPPONENTS + random.normal(0, 0.25, (count, 1, 1)))
    colors[0] = 0
    return np.minimum(colors, 1.2).astype(np.float32), glosses[role, pick] * (glows == 0) * np.float32(
        random.uniform(0, 2)
    )


def _lamps(kind: str, gamut: float, random: Random) -> tuple[Array, Array, Array]:
    """Give the lamps' chromas, their changes to surfaces and their strengths. In a room the first is the window."""
    single, usual = _MIXING[kind]
    (cool, cool_change), (warm, warm_change) = _real_lamp(one_of(random, _COOL)), _real_lamp(one_of(random, _WARM))
    way = (warm - cool + [0.2, 0]) * [1, one_of(random, (0, 0.5, 1))]
    stray = one_of(random, (0.05, 0.05, 0.1, 0.1, 0.3, 0.3, 1.5)) * (0.5 if kind == "room" else 1)
    angle = np.arctan2(way[1], way[0]) + random.normal(0, stray)
    span = 0 if random.random() < single else gamut * min(usual * np.exp(random.normal(0, 0.45)), 2.4)
    warmth = np.array([0, 1, one_of(random, (1, 1, random.random())), one_of(random, (0, 0.25, 1, random.random()))])
    if kind == "street":
        warmth[-1] = 1
    elif random.random() < (0.1 if kind == "room" else 0.5):
        warmth = random.permutation(warmth)
    chroma = span * (
        warmth[:, None] * [np.cos(angle), np.sin(angle)]
        + random.normal(size=(LAMPS, 2)) * one_of(random, (0, 0, 0.03, 0.1))
    )
    change = np.eye(3) + (warm_change - cool_change) * (warmth[:, None, None] - 0.5) * min(span, 1) * random.uniform(
        0, 1.3
    )
    strength = np.exp(random.normal(0, 0.6, LAMPS)) * np.where(random.random(LAMPS) < 0.55, 0.003, 0.7)
    for end in (0, 1):
        strength[random.choice(np.flatnonzero(warmth == end))] = np.exp(random.normal(0, 0.5))
    return chroma, change, strength


def _smooth(random: Random, shape: tuple[int, ...], knots: int, depth: int) -> Array:
    coarse = random.standard_normal((knots, knots + 1, depth), np.float32)
    return np.asarray(cv2.resize(coarse, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)).reshape(
        *shape[:2], depth
    )


def lit(view: Traced, random: Random) -> tuple[Array, Array]:
    """Give a picture in linear RGB, and the same picture under white lamps."""
    layers, shape = view.layers.astype(np.float32), view.material.shape
    gamut = random.uniform(0.5, 1.1)  # A camera's channels show lamps and paint alike paler than sRGB's, which is 1.
    (colors, gloss), (chroma, change, strength) = _paint(view, gamut, random), _lamps(view.kind, gamut, random)
    surface = np.einsum("yxk,yxkc->yxc", layers[..., :3], colors.take(view.material, axis=0))
    stains = _smooth(random, shape, int(random.integers(3, 24)), 3) * np.float32(random.uniform(0, 1) ** 2)
    surface *= np.exp(stains @ np.vstack([OPPONENTS * [[0.04], [0.012]], [0.2, 0.21, 0.22]]).astype(np.float32))
    glints, diffuse = layers[..., 3 : 3 + LAMPS] * gloss.take(view.material)[..., None], layers[..., 3 + LAMPS :]

    # Real lamps have beams and real rooms have corners, so each lamp's light falls more unevenly than was traced.
    green = diffuse[..., 1::3] + 1e-5
    typical = np.sqrt(green[::4, ::4]).mean(axis=(0, 1)) ** 2
    uneven = random.uniform(0, 0.7) * _smooth(random, shape, int(random.integers(2, 4)), LAMPS)
    gain = np.exp(uneven + np.float32(random.uniform(0, 0.6)) * np.log(np.clip(green / typical, 0.03, 4)))
    gain *= (strength / (np.sqrt((gain * green)[::4, ::4]).mean(axis=(0, 1)) ** 2 + 0.002)).astype(np.float32)
    bounce = np.float32(random.uniform(0.2, 1))  # The share of the bounced light's tint that is kept.
    diffuse = (bounce * diffuse + (1 - bounce) * np.repeat(green, 3, axis=-1)) * np.repeat(gain, 3, axis=-1)
    diffuse *= surface @ np.hstack(change).astype(np.float32)
    each_lamp = np.maximum(diffuse, 0) + np.repeat(glints * gain, 3, axis=-1)
    rgb = np.exp(chroma @ OPPONENTS)
    both = np.vstack([np.hstack([np.diag(color / color.mean()), np.eye(3)]) for color in rgb]).astype(np.float32)
    pictures = each_lamp @ both
    return pictures[..., :3], pictures[..., 3:]


def toned(pictures: Array, random: Random) -> Array:
    """Give contrast and a shoulder to each channel, as a JPEG has. They change a light's colour with the brightness."""
    contrast, shoulder = np.float32(random.uniform(0.9, 1.3)), np.float32(random.uniform(0, 1.5))
    steeper = (pictures / np.float32(np.percentile(pictures[::3, ::3], 90) + 1e-9)) ** contrast
    return np.asarray(steeper / (1 + shoulder * steeper))


def photographed(picture: Array, random: Random) -> Array:
    """Expose a picture so that 1 clips, and give it flare, a wrong black level, a lens's tinted corners and noise."""
    picture = picture / np.float32(
        np.percentile(picture[::3, ::3], random.uniform(93, 100)) * random.uniform(1, 2) + 1e-9
    )
    mean, faults = picture.mean(axis=(0, 1)), random.random(3) < (0.4, 0.3, 0.3)
    y, x = np.ogrid[-1 : 1 : picture.shape[0] * 1j, -1 : 1 : picture.shape[1] * 1j]
    if faults[0]:
        picture = picture + mean * np.float32(random.uniform(0, 0.02))
    if faults[1]:
        picture = picture + (mean.mean() * random.normal(0, 0.004, 3)).astype(np.float32)
    if faults[2]:
        corners = random.normal(0, 0.012, 3) - random.uniform(0, 0.4)
        picture = picture * np.exp((x * x + y * y)[..., None] * corners).astype(np.float32)
    noise = random.standard_normal(picture.shape, np.float32) * np.sqrt(np.abs(picture) + 0.003)
    return np.asarray(np.clip(picture + noise * np.float32(random.uniform(0, 0.06) ** 2), 0, 1))
