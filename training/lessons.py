"""From a lit view to what the network is shown and what it should answer, with or without whites and known lights."""

from typing import NamedTuple

import cv2
import numpy as np
from samples import lit, photographed, toned
from scenery import INDOORS, Traced

from rawpipe.compute.arrays import Array
from rawpipe.light.cells import DARK, FLOOR, OPPONENTS
from rawpipe.light.evidence import LOCUS_WIDTH
from rawpipe.light.network_inputs import inputs_of
from rawpipe.simulate.materials import one_of
from rawpipe.simulate.textures import Random

_MODES = (*["picks"] * 3, *["camera"] * 4, *["lights"] * 3, "blind")
_OPPONENTS = OPPONENTS.astype(np.float32)


class Lesson(NamedTuple):
    """One sample. `light` is in the network's units, and `weight` says how much each cell's error counts."""

    features: Array
    light: Array
    weight: Array


def lesson(view: Traced, shape: tuple[int, int], random: Random) -> Lesson:
    """Make a sample of `(rows, columns)` cells from some part of a view."""
    pictures = np.dstack(lit(view, random))
    picture, balanced = _framed(toned(pictures, random) if random.random() < 0.2 else pictures, shape, random)
    truth = np.log((_halved(picture) + 1e-7) / (_halved(balanced) + 1e-7)) @ _OPPONENTS.T
    picture = photographed(picture, random)
    rgb, unclipped = _halved(picture), _halved((picture.max(axis=-1) < 1).astype(np.float32)) ** 4
    mean = rgb.mean(axis=-1)
    level = (mean**2 * unclipped).sum() / ((mean * unclipped).sum() + 1e-9) + 1e-9
    valid = unclipped * (mean > 0.01 * level) * (_halved(balanced)[..., 1] > 1e-4) + 1e-6

    mode, nearness, lights = one_of(random, _MODES), None, None
    turn = random.normal(0, 0.1) + 0.08
    warm = np.array([np.cos(turn), np.sin(turn)])
    white = np.average(truth, (0, 1), valid)
    if view.kind in INDOORS and mode != "blind" and random.random() < 0.35:
        white = _by_the_window(truth, valid, mean, warm, random)
    white = white + random.normal(size=2) * one_of(random, (0.03, 0.045, 0.045, 0.09))
    if mode == "blind":  # As `likely_white` does, take the mean of the cells that some lamp could have coloured.
        chroma = np.log(rgb + FLOOR * level) @ _OPPONENTS.T
        off_locus = (chroma - white) @ [-warm[1], warm[0]] / LOCUS_WIDTH
        white = np.average(chroma, (0, 1), valid / (1 + off_locus**2) ** 2)
    start = np.broadcast_to(white, truth.shape)
    if mode in ("picks", "lights"):
        places = _places(truth, valid, random)
        lights = truth[tuple(places.T)] + random.normal(size=(len(places), 2)) * one_of(random, (0.002, 0.002, 0.015))
    if mode == "picks":
        start, nearness = _picked(rgb, places, lights, random)
    elif mode == "lights" and random.random() < 0.35:  # The lights were picked in another view.
        lights = np.vstack([lights, start[0, 0] + warm * random.normal(0, 0.6) + random.normal(0, 0.05, 2)])
    if mode == "lights" and random.random() < 0.15:  # The camera was set for one of them.
        start = np.broadcast_to(one_of(random, lights) + random.normal(0, 0.03, 2), truth.shape)

    brightness = rgb.mean(axis=-1) / level
    trust = unclipped * brightness**2 / (brightness**2 + DARK**2)
    looks = np.dstack([np.log(rgb + FLOOR * level) @ _OPPONENTS.T, np.log(brightness + DARK), trust])
    shown = inputs_of(looks, start, nearness, warm, lights, as_shot=mode in ("camera", "lights"))

    # An error counts for more where there is little to correct, so that the network learns when to hold back.
    span, variation = np.hypot(*shown.unit[0]), np.average(np.hypot(*(truth - start).T).T, weights=valid)
    weight = valid / max(valid.mean(), 0.1) * span / np.sqrt(variation + 0.04)
    light = (truth - start) @ np.linalg.inv(shown.unit)
    return Lesson(shown.features, light.astype(np.float32), weight[..., None].astype(np.float32))


def _by_the_window(truth: Array, valid: Array, brightness: Array, warm: Array, random: Random) -> Array:
    """Give the white of a camera that went by the brightest parts, or that was set for daylight."""
    if random.random() < 0.25:
        return np.asarray(np.average(truth, (0, 1), valid * brightness + 1e-12))
    warmth = truth @ warm
    coolest = warmth <= np.percentile(warmth[valid > valid.max() / 2], random.uniform(3, 35))
    return np.asarray(np.average(truth, (0, 1), valid * coolest))


def _halved(values: Array) -> Array:
    return np.asarray(cv2.resize(values, (values.shape[1] // 2, values.shape[0] // 2), interpolation=cv2.INTER_AREA))


def _framed(pictures: Array, shape: tuple[int, int], random: Random) -> tuple[Array, Array]:
    """Crop, tilt and perhaps mirror two pictures alike, to two pixels a cell."""
    (height, width), (rows, columns) = pictures.shape[:2], shape
    zoom = min(height / rows, width / columns) / 2 * random.uniform(0.75, 1)
    angle, mirror = random.normal(0, 0.04), one_of(random, (-1, 1))
    axes = zoom * np.array([[mirror * np.cos(angle), np.sin(angle)], [-mirror * np.sin(angle), np.cos(angle)]])
    center = np.array([width, height]) / 2 + random.uniform(-1, 1, 2) * (
        width / 2 - zoom * columns,
        height / 2 - zoom * rows,
    )
    move, blur = np.column_stack([axes, center - axes @ (columns, rows)]), random.uniform(0.3, 0.9)
    first, second = (
        cv2.warpAffine(
            cv2.GaussianBlur(np.ascontiguousarray(each), (3, 3), blur),
            move,
            (2 * columns, 2 * rows),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REFLECT,
        )
        for each in (pictures[..., :3], pictures[..., 3:])
    )
    return first, second


def _places(truth: Array, valid: Array, random: Random) -> Array:
    """Choose rows and columns as a user would: spread over the picture and over its lights."""
    cells = np.argwhere(valid >= min(0.5, valid.max()))
    cells = cells[random.integers(len(cells), size=150)]
    colors = truth[tuple(cells.T)]
    traits = np.column_stack(
        [cells / (cells.std(axis=0).mean() + 1) * random.uniform(0.2, 0.8), colors / (colors.std(axis=0).max() + 0.002)]
    )
    centers = traits[: one_of(random, (2, 3, 4, 4, 4, 5, 6))]
    for _ in range(3):
        members = np.eye(len(centers))[((traits[:, None] - centers) ** 2).sum(axis=-1).argmin(axis=1)]
        centers = (members.T @ traits + 0.01 * centers) / (members.sum(axis=0)[:, None] + 0.01)
    return np.asarray(cells[((traits[:, None] - centers) ** 2).sum(axis=-1).argmin(axis=0)])


def _picked(rgb: Array, places: Array, whites: Array, random: Random) -> tuple[Array, Array]:
    """Lay a grey card at each place. Give the whites blended by distance, and each cell's nearness to them."""
    extent, exact = np.sqrt(rgb[..., 0].size), places + random.uniform(-0.5, 0.5, places.shape)
    down, across = np.arange(len(rgb))[:, None, None] - exact[:, 0], np.arange(rgb.shape[1])[:, None] - exact[:, 1]
    half = one_of(random, (0.3, 1.05, 1.05, 1.05, 1.6))
    covers = np.clip(half - np.abs(down), 0, 1) * np.clip(half - np.abs(across), 0, 1)
    for number, (place, white) in enumerate(zip(places, whites, strict=True)):
        card = np.exp(white @ OPPONENTS) * max(rgb[tuple(place)].mean() * random.uniform(0.8, 2), 0.02)
        rgb += covers[..., number, None] * (card - rgb)
    apart = (down**2 + across**2) / extent**2
    shares, remoteness = 1 / (apart + 1e-5) ** 2, np.sqrt(apart.min(axis=-1))
    pinned = 1 / (1 + (remoteness * extent / 0.75) ** 8)
    return shares @ whites / shares.sum(axis=-1, keepdims=True), np.dstack([pinned, remoteness])
