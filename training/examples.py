"""Pictures with known light, as problems for the solve and the means to score its answers."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Array, Vector
from rawpipe.frame import Frame, Space
from rawpipe.light.advice import Advice, advice
from rawpipe.light.cells import DARK, FLOOR, OPPONENTS, Cells, cells_of
from rawpipe.light.evidence import roughness
from rawpipe.light.problem import Blend, Problem
from rawpipe.light.tensors import Tensor, library_of
from rawpipe.light.upsample import spline

MODES = ("cards", "camera", "lights", "blind")
CARD_RADIUS = 4
SAMPLES = 1500
CREAM_FORGIVEN = 0.7
"""Nothing tells cream paint from a warm cast all over. What a user sees is whether a wall has one colour."""


@dataclass(frozen=True, eq=False)
class Scene:
    """Linear RGB, the true light at each pixel, where that is valid, and what a user could know of it."""

    image: Array
    light: Array
    valid: Array
    cards: Array
    """`(n, 2)` x, y of grey cards, which are not yet painted in."""
    card_rgb: Array
    as_shot: Vector
    forgiven: float = 0

    @classmethod
    def read(cls, path: Path) -> "Scene":
        """Read a scene in the format of benchmarks/accuracy.py."""
        with np.load(path) as file:
            image, light = file["image"] / np.float32(65535), file["light"].astype(np.float32)
            return cls(image, light, file["valid"], file["cards"], file["card_rgb"] / 65535, file["as_shot"])

    def in_cream(self, rng: np.random.Generator) -> "Scene":
        """Tint all but the brightest paint warm, soften the light or make it one, and set the camera for the window."""
        light = np.maximum(self.light, 1e-3 * self.light.max())
        light = light / light.mean(axis=-1, keepdims=True)
        softer = light ** (rng.uniform(0.45, 0.9) * (rng.random() < 0.8))
        paint = self.image / light
        shade = gaussian_filter(paint.mean(axis=-1), 1)
        white = (shade > np.quantile(shade, rng.uniform(0.85, 1)))[..., None]
        cream = np.exp(np.array([1, rng.normal(0.12, 0.08)]) * rng.uniform(0, 0.4) @ OPPONENTS)
        image = paint * np.where(white, 1, cream / cream.max()) * softer
        mottle = gaussian_filter(roughness(np.log(gaussian_filter(paint, (1, 1, 0)) + 1e-4) @ OPPONENTS.T), 2)
        plain = self.valid & (mottle <= np.median(mottle[self.valid]))
        colors = softer[self.valid]
        coolest = np.argsort(colors[:, 0] / colors[:, 2])[: int(len(colors) * rng.uniform(0.1, 0.5))]
        as_shot = colors[coolest].mean(axis=0) * np.exp(rng.normal(0, 0.03, 2) @ OPPONENTS)
        cards = softer[self.cards[:, 1], self.cards[:, 0]] * self.card_rgb.mean(axis=1, keepdims=True)
        return Scene(image.astype(np.float32), softer, plain, self.cards, cards, as_shot, CREAM_FORGIVEN)

    def varied(self, rng: np.random.Generator) -> "Scene":
        """Give a crop, perhaps mirrored, with a card in each quarter of the light's range and a new as-shot white."""
        height, width = (int(side * rng.uniform(0.7, 1)) for side in self.valid.shape)
        top, left = rng.integers(np.array(self.valid.shape) - (height, width) + 1)
        image, light, valid = (
            part[top : top + height, left : left + width][:, ::way]
            for way in [rng.choice([-1, 1])]
            for part in (self.image, self.light, self.valid)
        )
        places = rng.choice(np.argwhere(valid[8:-8, 8:-8]) + 8, 2000)
        colors = light[tuple(places.T)] / light[tuple(places.T)].mean(axis=1, keepdims=True)
        along = colors @ np.linalg.eigh(np.cov(colors.T)).eigenvectors[:, -1]
        ranks = (np.array([0.15, 0.4, 0.6, 0.85]) + rng.uniform(-0.1, 0.1, 4)) * len(places)
        chosen = np.argsort(along, kind="stable")[ranks.astype(int)]
        levels = [np.percentile(image[max(y - 15, 0) : y + 15, max(x - 15, 0) : x + 15], 80) for y, x in places[chosen]]
        card_rgb = colors[chosen] * np.maximum(levels, 0.02 * image.mean())[:, None]
        turn = rng.uniform(0, 2 * np.pi)
        as_shot = colors.mean(axis=0) * np.exp(0.07 * np.array([np.cos(turn), np.sin(turn)]) @ OPPONENTS)
        return Scene(image, light, valid, places[chosen, ::-1], card_rgb, as_shot)


@dataclass(frozen=True, eq=False)
class Example:
    """A problem, and some pixels at which its answer is judged."""

    problem: Problem
    advice: Advice
    pixels: Blend
    """How each takes its light from the fine grid."""
    truth: Tensor
    """Each pixel's light, as RGB of length 1."""
    forgiven: float = 0
    """The share of an overall cast that does not count."""

    @classmethod
    def of(cls, scene: Scene, mode: str, rng: np.random.Generator, absent: Vector | None = None) -> "Example":
        """Pose a scene in one of the `MODES`. `absent` are chromas of known lights that are not in it."""
        image, valid = scene.image.copy(), scene.valid.copy()
        if mode == "cards":
            for (x, y), rgb in zip(scene.cards, scene.card_rgb, strict=True):
                image[y - CARD_RADIUS : y + CARD_RADIUS + 1, x - CARD_RADIUS : x + CARD_RADIUS + 1] = rgb
                valid[y - CARD_RADIUS - 1 : y + CARD_RADIUS + 2, x - CARD_RADIUS - 1 : x + CARD_RADIUS + 2] = False
        to_xyz = np.linalg.inv(SRGB.from_xyz)
        cells = cells_of(Frame(image @ to_xyz.T.astype(np.float32), Space.XYZ_AS_LIT, matrix=to_xyz))
        whites, as_shot = np.log(scene.card_rgb) @ OPPONENTS.T, np.log(scene.as_shot) @ OPPONENTS.T
        if mode == "cards":
            problem = Problem.from_whites(cells, scene.cards, whites)
        else:
            lights = whites if absent is None else np.vstack([whites, absent])
            problem = Problem.from_picture(
                cells, None if mode == "blind" else as_shot, lights if mode == "lights" else None
            )
        y, x = np.divmod(rng.choice(np.flatnonzero(valid), SAMPLES), valid.shape[1])
        rgb, truth = np.maximum(image[y, x], 0) / cells.level, scene.light[y, x]
        chroma, shade = np.log(rgb + FLOOR) @ OPPONENTS.T, np.log(rgb.mean(axis=1) + DARK)
        truth = truth / np.linalg.norm(truth, axis=1, keepdims=True)
        pixels = Blend.along_edges(problem.fine, chroma, shade, *_around(cells, x, y))
        return cls(problem, advice(problem), pixels, truth.astype(np.float32), scene.forgiven)

    def unadvised(self) -> "Example":
        """Put the first guess in the place of the network's advice."""
        start = self.problem.coarse.start
        return replace(self, advice=Advice(start, np.ones_like(start[..., 0]), np.zeros_like(start)))

    def error(self, light: Tensor) -> Tensor:
        """Give the mean angle in degrees between the truth and a field, upsampled as `along_edges` does."""
        xp, chroma = library_of(light), self.pixels.of(light)
        if self.forgiven:
            cast = chroma - xp.log(self.truth + 1e-4) @ xp.asarray(OPPONENTS.T.astype(np.float32))
            chroma = chroma - self.forgiven * cast.mean(axis=0)
        rgb = xp.exp(chroma @ xp.asarray(OPPONENTS.astype(np.float32)))
        chord = rgb / xp.sqrt((rgb**2).sum(axis=1))[:, None] - self.truth
        return xp.sqrt((chord**2).sum(axis=1) + 1e-8).mean() * (180 / np.pi)


def _around(cells: Cells, x: Array, y: Array) -> tuple[Array, Array]:
    def along(at: Array, length: int, count: int) -> tuple[Array, Array]:
        window, weights = spline(length, count)
        return np.clip(window[at, None] + np.arange(-2, 2), 0, count - 1), weights.T[at]

    rows, columns = cells.trust.shape
    (down, down_weights), (across, across_weights) = along(y, cells.size[1], rows), along(x, cells.size[0], columns)
    indices, weights = down[:, :, None] * columns + across[:, None], down_weights[:, :, None] * across_weights[:, None]
    return indices.reshape(-1, 16), weights.reshape(-1, 16)
