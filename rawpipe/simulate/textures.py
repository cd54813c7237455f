"""Patterns that repeat. Each gives, at every place, how much of a material's three colours is there."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rawpipe.compute.arrays import Array

SIZE = 256
VARIANTS = 4

Random = np.random.Generator

_V, _U = np.indices((SIZE, SIZE)) / SIZE


def _noise(random: Random, across: float, down: float, fall: float = 1.5) -> Array:
    """Give noise of deviation 1, with about this many swells each way, and finer ones on top."""
    rows, columns = np.fft.fftfreq(SIZE, 1 / SIZE)[:, None], np.arange(SIZE // 2 + 1)
    strength = (1 + (columns / across) ** 2 + (rows / down) ** 2) ** -fall
    noise = np.fft.irfft2(strength * np.exp(2j * np.pi * random.random(strength.shape)))
    return np.asarray((noise - noise.mean()) / noise.std())


def _mix(second: Array, third: Array | float = 0.0, shade: Array | float = 1.0) -> Array:
    second, third = np.broadcast_arrays(np.clip(second * 1.0, 0, 1), np.clip(third * 1.0, 0, 1))
    return np.asarray(np.dstack([(1 - second) * (1 - third), second * (1 - third), third]) * np.atleast_3d(shade))


def _courses(random: Random, columns: int, rows: int, stagger: float, joint: float) -> tuple[Array, Array]:
    """Lay bricks, boards or tiles. Give a random number for each, and where the joints are."""
    row = (_V * rows).astype(int)
    along = (_U * columns + stagger * row) % columns
    joints = (along % 1 < joint * columns) | (_V * rows % 1 < joint * rows)
    return random.random((rows, columns))[row, along.astype(int)], joints


def _plain(random: Random) -> Array:
    return _mix(0.1 + 0.04 * _noise(random, 3, 3), shade=1 + 0.008 * _noise(random, 40, 40))


def _wood(random: Random) -> Array:
    return _mix(0.45 + 0.15 * np.sin(5 * _noise(random, 0.7, 5, 2)) + 0.16 * _noise(random, 2, 60))


def _planks(random: Random) -> Array:
    board, joints = _courses(random, 1, 10, 0.37, 0.003)
    return _mix(0.2 + 0.6 * board + 0.15 * _noise(random, 4, 90), shade=1 - 0.45 * joints)


def _tiles(random: Random) -> Array:
    tile, joints = _courses(random, 4, 4, 0, 0.008)
    return _mix(0.3 * tile + 0.1 * _noise(random, 8, 8, 1), joints)


def _bricks(random: Random) -> Array:
    brick, joints = _courses(random, 4, 12, 0.5, 0.01)
    return _mix(brick, joints, 1 + 0.08 * _noise(random, 30, 30))


def _checks(random: Random) -> Array:
    across, down = (np.sin(8 * np.pi * each) > random.uniform(0, 0.6) for each in (_U, _V))
    return _mix(across ^ down, across & down & (random.random() < 0.5))


def _stripes(random: Random) -> Array:
    band = random.choice(3, 16, p=[0.55, 0.3, 0.15])[(_U * 16).astype(int)]
    return _mix(band == 1, band == 2, 1 + 0.03 * _noise(random, 90, 90))


def _weave(random: Random) -> Array:
    return _mix(0.3 + 0.1 * _noise(random, 5, 5, 1), shade=1 + 0.05 * _noise(random, 90, 90))


def _marble(random: Random) -> Array:
    return _mix(0.4 + 0.3 * _noise(random, 4, 4, 1), 0.5 * np.exp(-30 * _noise(random, 2, 3, 1.2) ** 2))


def _floral(random: Random) -> Array:
    return _mix(6 * _noise(random, 12, 12, 4) - 2, 6 * _noise(random, 16, 16, 4) - 6)


def _painting(random: Random) -> Array:
    return _mix(
        0.5 + 1.5 * _noise(random, 2, 4, 2), 3 * _noise(random, 3, 3, 2) - 2, np.exp(0.1 * _noise(random, 9, 9))
    )


def _label(random: Random) -> Array:
    panels = random.choice(3, (3, 2), p=[0.5, 0.35, 0.15])[(_V * 3).astype(int), (_U * 2).astype(int)]
    letters = (_noise(random, 50, 20, 3) > 0) & (_V * 14 % 1 < 0.5) & (_noise(random, 1, 4, 3) > 0)
    return _mix(panels == 1, (panels == 2) ^ letters)


def _garden(random: Random) -> Array:
    """Sky, clouds and trees, with the horizon across the middle of the tile."""
    trees = np.clip(30 * (0.5 - _V) + 2 * _noise(random, 7, 7, 1), 0, 1)
    return _mix(0.5 + 0.4 * _noise(random, 3, 8, 1.2), trees, np.exp(0.4 * trees * _noise(random, 30, 30, 1)))


_MAKERS: tuple[Callable[[Random], Array], ...] = (
    *(_plain, _wood, _planks, _tiles, _bricks, _checks, _stripes),
    *(_weave, _marble, _floral, _painting, _label, _garden),
)
PATTERNS = tuple(maker.__name__[1:] for maker in _MAKERS)


@cache
def tile(texture: int) -> Array:
    """Give variant `texture % VARIANTS` of pattern `texture // VARIANTS`, as `(SIZE, SIZE, 3)` shares."""
    return _MAKERS[texture // VARIANTS](np.random.default_rng(texture)).astype(np.float32)


def shares(textures: Array, uv: Array) -> Array:
    """Look up `(height, width)` textures at `(height, width, 2)` places, in tiles from the tile's middle."""
    used, which = np.unique(textures, return_inverse=True)
    tiles, found = np.array([tile(int(each)) for each in used]), np.zeros((*textures.shape, 3), np.float32)
    whole, part = np.divmod((uv + 0.5) * SIZE, 1)
    for right, up in np.ndindex(2, 2):
        x, y = np.moveaxis((whole.astype(int) + np.array([right, up])) % SIZE, -1, 0)
        weight = (1 - np.abs(part[..., :1] - right)) * (1 - np.abs(part[..., 1:] - up))
        found += weight * tiles[which.reshape(textures.shape), y, x]
    return found
