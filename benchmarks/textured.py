"""A textured, noisy scene under two lights, as a lossless-JPEG DNG of any size."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray

CAMERA = np.array([[0.6722, -0.0635, -0.0963], [-0.4287, 1.2460, 0.2028], [-0.0908, 0.2162, 0.5668]])
LAMP, WINDOW = np.array([1.03, 1.0, 0.50]) @ CAMERA.T, np.array([0.95, 1.0, 1.15]) @ CAMERA.T
CARDS = ((20, 25), (80, 25), (20, 75), (80, 75))
"""Where the grey cards are, in percent."""

_BLACK, _WHITE, _TILE, _REPEAT = 512, 16383, 256, 2048


def surfaces(side: int, seed: int = 0) -> NDArray[np.float32]:
    """Give a square of reflectances with detail and hard edges at every scale."""
    rng = np.random.default_rng(seed)
    logs = np.zeros((side, side, 3), np.float32)
    for cell in (256, 64, 16, 6, 3):
        noise = rng.standard_normal((side // cell + 2, side // cell + 2, 4), np.float32)
        layer = np.tanh(3 * cv2.resize(noise, (side, side), interpolation=cv2.INTER_CUBIC))
        logs += layer[..., :1] * 0.06 * np.log2(cell) + layer[..., 1:] * 0.018 * np.log2(cell)
    return np.asarray(0.2 * np.exp(logs), np.float32)


def write_dng(path: Path, width: int, height: int) -> Path:
    """Write it tile by tile, as Adobe's converter lays a mosaic out. A few highlights clip."""
    neutral = (LAMP + WINDOW) / (LAMP + WINDOW).max()
    tags = [
        (271, "s", 0, "Generated"),
        (272, "s", 0, "Benchmark"),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "Generated Benchmark"),
        (50714, "H", 1, _BLACK),
        (50717, "H", 1, _WHITE),
        (50721, "2i", 9, [n for value in CAMERA.ravel() for n in (round(value * 10000), 10000)]),
        (50728, "2I", 3, [n for value in neutral for n in (round(value * 10000), 10000)]),
        (50778, "H", 1, 21),
    ]
    layout = {"shape": (height, width), "dtype": "u2", "tile": (_TILE, _TILE), "compression": 7, "bitspersample": 16}
    tifffile.imwrite(
        path, _tiles(width, height), photometric=32803, subfiletype=0, metadata=None, extratags=tags, **layout
    )
    return path


def _tiles(width: int, height: int) -> Iterator[bytes]:
    rng, texture = np.random.default_rng(1), surfaces(_REPEAT)
    down, across = np.indices((_TILE, _TILE))
    color = down % 2 + across % 2
    for top in range(0, height, _TILE):
        for left in range(0, width, _TILE):
            y, x = (top + down) / height, (left + across) / width
            surface = texture[(top + down) % _REPEAT, (left + across) % _REPEAT, color]
            for card_x, card_y in CARDS:
                surface[(np.abs(x - card_x / 100) < 0.01) & (np.abs(y - card_y / 100) < 0.015)] = 0.4
            light = (1 - x) * LAMP[color] + x * WINDOW[color]
            signal = surface * light * (1.2 - 0.8 * y) * (_WHITE - _BLACK)
            counts = _BLACK + signal + rng.standard_normal(signal.shape) * np.sqrt(signal + 16)
            pairs = np.clip(counts, 0, _WHITE).astype(np.uint16).reshape(_TILE, _TILE // 2, 2)
            yield imagecodecs.jpeg8_encode(pairs, lossless=True, predictor=1, bitspersample=16)
