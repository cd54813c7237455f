"""A textured, noisy scene under two lights, as a lossless-JPEG DNG of any size."""

import struct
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
_WARP = struct.pack(">I20d", 3, *(k for scale in (1.0005, 1, 0.9995) for k in (scale, -0.04, 0.01, 0, 0, 0)), 0.5, 0.5)
_VIGNETTE = struct.pack(">7d", 0.4, 0.1, 0, 0, 0, 0.5, 0.5)
_LENS = struct.pack(">I", 2) + b"".join(
    struct.pack(">4I", code, 0x01030000, 0, len(body)) + body for code, body in ((3, _VIGNETTE), (1, _WARP))
)


def surfaces(side: int, seed: int = 0) -> NDArray[np.float32]:
    """Give a square of reflectances with detail and hard edges at every scale."""
    rng = np.random.default_rng(seed)
    logs = np.zeros((side, side, 3), np.float32)
    for cell in (256, 64, 16, 6, 3):
        noise = rng.standard_normal((side // cell + 2, side // cell + 2, 4), np.float32)
        layer = np.tanh(3 * cv2.resize(noise, (side, side), interpolation=cv2.INTER_CUBIC))
        logs += layer[..., :1] * 0.06 * np.log2(cell) + layer[..., 1:] * 0.018 * np.log2(cell)
    return np.asarray(0.2 * np.exp(logs), np.float32)


def write_dng(path: Path, width: int, height: int, stops: int = 0, flash: bool = False, lens: bool = False) -> Path:
    """Write it tile by tile, as Adobe's converter lays a mosaic out. A few highlights clip.

    It may be exposed by some `stops` more, be lit by a `flash` as well, or ask for its `lens` to be corrected.
    """
    white = WINDOW if flash else LAMP + WINDOW
    neutral = white / white.max()
    tags: list[tuple[int, str | int, int, object]] = [
        (271, "s", 0, "Generated"),
        (272, "s", 0, "Benchmark"),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (33434, "2I", 1, (1, round(64 / 2**stops))),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "Generated Benchmark"),
        (50714, "H", 1, _BLACK),
        (50717, "H", 1, _WHITE),
        (50721, "2i", 9, [n for value in CAMERA.ravel() for n in (round(value * 10000), 10000)]),
        (50728, "2I", 3, [n for value in neutral for n in (round(value * 10000), 10000)]),
        (50778, "H", 1, 21),
    ]
    if lens:
        tags.append((51022, 7, len(_LENS), _LENS))
    layout = {"shape": (height, width), "dtype": "u2", "tile": (_TILE, _TILE), "compression": 7, "bitspersample": 16}
    tiles = _tiles(width, height, stops, flash)
    tifffile.imwrite(path, tiles, photometric=32803, subfiletype=0, metadata=None, extratags=tags, **layout)
    return path


def _tiles(width: int, height: int, stops: int, flash: bool) -> Iterator[bytes]:
    rng, texture = np.random.default_rng(1 + abs(2 * stops + flash)), surfaces(_REPEAT)
    down, across = np.indices((_TILE, _TILE))
    color = down % 2 + across % 2
    for top in range(0, height, _TILE):
        for left in range(0, width, _TILE):
            y, x = (top + down) / height, (left + across) / width
            surface = texture[(top + down) % _REPEAT, (left + across) % _REPEAT, color]
            for card_x, card_y in CARDS:
                surface[(np.abs(x - card_x / 100) < 0.01) & (np.abs(y - card_y / 100) < 0.015)] = 0.4
            light = (1 - x) * LAMP[color] + x * WINDOW[color]
            signal = surface * (light * (1.2 - 0.8 * y) * 2.0**stops + 0.7 * flash * WINDOW[color]) * (_WHITE - _BLACK)
            counts = _BLACK + signal + rng.standard_normal(signal.shape) * np.sqrt(signal + 16)
            pairs = np.clip(counts, 0, _WHITE).astype(np.uint16).reshape(_TILE, _TILE // 2, 2)
            yield imagecodecs.jpeg8_encode(pairs, lossless=True, predictor=1, bitspersample=16)
