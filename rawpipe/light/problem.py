"""What the solve is given: the picture on a coarse and a fine grid, and whatever is known about its lights."""

from dataclasses import dataclass

import numpy as np

from rawpipe.compute.arrays import Array, Vector
from rawpipe.light.cells import DARK, Cells, ramp
from rawpipe.light.constants import Given
from rawpipe.light.evidence import likely_white, open_sky, roughness, warmer
from rawpipe.light.gamut import Gamut
from rawpipe.light.tensors import Tensor, resized, scatter_of
from rawpipe.light.upsample import EDGE_CHROMA, EDGE_SHADE

GROUPS = 160
"""The number of groups through which all pairs of cells are tied."""
OUTDOOR_SKY = 0.03
"""With this share of the picture open sky, blue is taken for sky and haze, and no light is cooler than the mean."""
SURE_SKY = (0.3, 0.7)
"""From a likelihood of sky that does not count, so that doubt does not add up, to one that counts in full."""
SURROUNDINGS = 0.12
"""Of the picture's extent."""
DRIFT_MOTTLE = 0.07
"""Above this, a change of chroma is an edge."""
BUSY_MOTTLE = 0.24
"""Surroundings that are this mottled are half calm."""
PIN_REACH = 0.75
"""A white holds the light within this many cells of its position."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The picture on `(rows, columns)` cells. `chroma`, `shade` and `trust` are as in `Cells`."""

    seeds: Tensor
    """The flat indices of the cells around which groups form."""
    chroma: Tensor
    shade: Tensor
    trust: Tensor
    area: Tensor
    """How much each cell matters to the eye."""
    mottle: Tensor
    """How much the chroma varies in and around each cell."""
    relief: Tensor
    """How much the shade does."""
    prominence: Tensor
    """The shade, less that of the surroundings."""
    calm: Tensor
    """From 1 to 0 amid foliage or noise, where two neighbours look alike only by chance."""
    places: Tensor
    """Each cell's x and y, as shares of the picture's extent."""
    start: Tensor
    """The first guess of the light: the whites blended by distance, or one colour."""
    pinned: Tensor
    """From 1 at a white's position to 0 a few cells away."""
    remoteness: Tensor
    """The distance to the nearest white, as a share of the extent; 1 if there is none."""


@dataclass(frozen=True, eq=False)
class Blend:
    """Some weighted means of a grid's cells. Both are `(..., n)`, and the indices are flat."""

    indices: Tensor
    weights: Tensor

    def of(self, values: Tensor) -> Tensor:
        """Give the means of `(rows, columns, depth)` values."""
        taken = values.reshape(-1, values.shape[-1])[self.indices]
        return (self.weights[..., None, :] @ taken)[..., 0, :]

    @classmethod
    def along_edges(cls, grid: Grid, chroma: Array, shade: Array, indices: Array, nearness: Array) -> "Blend":
        """Weigh the cells around some places by their nearness, and by how much they look like those places."""
        unlike = 1 + ((grid.shade.take(indices) - shade[..., None]) / EDGE_SHADE) ** 2
        for axis in (0, 1):
            unlike += ((grid.chroma[..., axis].take(indices) - chroma[..., axis, None]) / EDGE_CHROMA) ** 2
        weights = nearness / unlike**2
        return cls(indices.astype(np.int32), _single(weights / weights.sum(axis=-1, keepdims=True)))


@dataclass(frozen=True, eq=False)
class Problem:
    """A picture whose light is to be found."""

    coarse: Grid
    fine: Grid
    enlarge: Blend
    """From the coarse grid, on which the light is solved, to the fine one."""
    drift: Tensor
    """2x2: the scatter of the chroma's slow changes within surfaces."""
    warm: Tensor
    """The direction in chroma in which a black body gets warmer."""
    gamut: Gamut | None
    """The lights' colours, if they are known."""
    placed: bool
    """Whether their positions are known too."""
    as_shot: bool
    """Whether the first guess is the camera's white."""
    outdoors: float
    """From 0 to 1 for a picture with open sky."""

    @property
    def given(self) -> Given:
        """Name the best that is known of the light."""
        return "whites" if self.placed else "lights" if self.gamut else "as shot" if self.as_shot else "nothing"

    @classmethod
    def from_whites(cls, cells: Cells, positions: Vector, whites: Vector) -> "Problem":
        """Pose it for whites with `(n, 2)` full-size positions and chromas."""
        grids = _grids(cells, cells.trust, whites, positions / cells.extent)
        return cls(*grids, _single(warmer(cells, whites.mean(axis=0))), Gamut.of(whites), True, False, 0.0)

    @classmethod
    def from_picture(cls, cells: Cells, as_shot: Vector | None, lights: Vector | None = None) -> "Problem":
        """Pose it with the camera's white, if any, and the `(n, 2)` chromas of any known lights."""
        start = likely_white(cells) if as_shot is None else as_shot
        sky = open_sky(cells, start)
        grids = _grids(cells, cells.trust * (1 - 0.999 * sky), start[None], None)
        gamut, outdoors = (
            None if lights is None else Gamut.of(lights),
            min(float(ramp(sky, SURE_SKY).mean()) / OUTDOOR_SKY, 1),
        )
        return cls(*grids, _single(warmer(cells, start)), gamut, False, as_shot is not None, outdoors)


def _grids(cells: Cells, trust: Vector, whites: Vector, positions: Vector | None) -> tuple[Grid, Grid, Blend, Array]:
    shape = trust.shape
    halves = [(side + 1) // 2 for side in shape]
    shrink = [_tent(half, side) for half, side in zip(halves, shape, strict=True)]
    looks = np.dstack([cells.chroma, roughness(cells.chroma), roughness(cells.shade[..., None]), cells.brightness])
    weight = trust[..., None] + 1e-4
    coarse_weight = resized(weight, *shrink)

    def grid(looks: Vector, trust: Vector) -> Grid:
        rows, columns = trust.shape
        pitch = np.array(cells.size) / (columns, rows) / cells.extent
        places = (np.dstack(np.meshgrid(range(columns), range(rows))) + 0.5) * pitch - 0.5 / cells.extent
        start, pinned, remoteness = np.broadcast_to(whites[0], places.shape), np.zeros_like(trust), np.ones_like(trust)
        if positions is not None:
            apart = (places[:1, :, :1] - positions[:, 0]) ** 2 + (places[:, :1, 1:] - positions[:, 1]) ** 2
            shares, remoteness = 1 / (apart + 1e-5) ** 2, np.sqrt(apart.min(axis=-1))
            start = shares @ whites / shares.sum(axis=-1, keepdims=True)
            pinned = 1 / (1 + (remoteness / (PIN_REACH * pitch.max())) ** 8)
        mottle, relief, brightness = np.moveaxis(looks[..., 2:], -1, 0)
        shade = np.log(brightness + DARK)
        blurs = _blur(rows, pitch[1]), _blur(columns, pitch[0])
        around, grain = np.moveaxis(resized(np.dstack([shade, np.log(mottle + 0.01)]), *blurs), -1, 0)
        calm = 1 / (1 + (np.exp(grain) / BUSY_MOTTLE) ** 6)
        seen = looks[..., :2], shade, trust, trust * brightness / (brightness + 0.04) + 1e-6, mottle, relief
        parts = *seen, shade - around, calm, places, start, pinned, remoteness
        return Grid(seeds(rows, columns, GROUPS), *map(_single, parts))

    coarse = grid(resized(looks * weight, *shrink) / coarse_weight, coarse_weight[..., 0])
    fine = grid(looks, weight[..., 0])
    (down, down_weights), (across, across_weights) = map(_nearest_three, shape, halves)
    indices = (down[:, None, :, None] * halves[1] + across[:, None]).reshape(*shape, 9)
    nearness = (down_weights[:, None, :, None] * across_weights[:, None]).reshape(*shape, 9)
    enlarge = Blend.along_edges(coarse, fine.chroma, fine.shade, indices, nearness)
    return coarse, fine, enlarge, _drift(fine)


def _drift(grid: Grid) -> Array:
    """Texture's small steps cancel over a surface, and a light's add up."""
    rows, columns = grid.trust.shape
    side, scatter = np.sqrt(rows * columns), np.zeros((2, 2))
    for before, after in ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:])):
        step, shading = grid.chroma[after] - grid.chroma[before], grid.shade[after] - grid.shade[before]
        mottle = np.maximum(grid.mottle[before], grid.mottle[after])
        weight = np.minimum(grid.area[before], grid.area[after])
        weight = (weight / (1 + (mottle / DRIFT_MOTTLE) ** 2 + (shading / EDGE_SHADE) ** 2) ** 2)[..., None]
        if weight.size:
            blurs = [_blur(count, 1 / side) for count in step.shape[:2]]
            plain = resized(weight, *blurs)
            scatter += scatter_of(resized(weight * step, *blurs) / (plain + 0.1) * side, plain + 1e-3)
    return _single(scatter)


def _nearest_three(count: int, length: int) -> tuple[Array, Array]:
    """Give the three of `length` cells that are nearest to each of `count`, and their weights."""
    at = (np.arange(count)[:, None] + 0.5) * length / count - 0.5
    cells = np.rint(at).astype(np.int64) + np.arange(-1, 2)
    return np.clip(cells, 0, length - 1), _single(np.exp(-((cells - at) ** 2)))


def _blur(count: int, pitch: float) -> Vector:
    weights = 1 / (1 + ((np.arange(count)[:, None] - np.arange(count)) * pitch / SURROUNDINGS) ** 2) ** 2
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _tent(count: int, length: int) -> Vector:
    """Give the matrix that resamples `length` cells to `count`, which are fewer."""
    offsets = (np.arange(count)[:, None] + 0.5) * length / count - 0.5 - np.arange(length)
    weights = np.clip(length / count / 2 + 0.5 - np.abs(offsets), 0, 1)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def seeds(rows: int, columns: int, count: int) -> Array:
    """Spread cells evenly over a grid on a Fibonacci lattice, which no row, column or tiling lines up with."""
    steps = np.arange(count) + 0.5
    down, across = steps / count * rows, steps * (np.sqrt(5) - 1) / 2 % 1 * columns
    return np.asarray(down.astype(np.int64) * columns + across.astype(np.int64))


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)
