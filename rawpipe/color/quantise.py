"""From linear values to the codes that a file stores."""

import functools

import numpy as np

from rawpipe.color.spaces import Transfer
from rawpipe.compute.arrays import Array, Pixels
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands

_STEPS = 1 << 18  # Spaced by square root, no step of a curve here is more than 0.7 of a 16-bit code.


def quantise(pixels: Pixels, transfer: Transfer, depth: int) -> Array:
    """Apply a transfer curve. 8 and 16 bits are clipped and rounded; 32 is float and unclipped."""
    if depth == 32:
        return pixels if transfer.gamma == 1 else transfer.encode(pixels).astype(np.float32, copy=False)
    codes = np.empty(pixels.shape, f"u{depth // 8}")

    def convert(rows: slice) -> None:
        if transfer.gamma == 1:
            codes[rows] = np.clip(pixels[rows], 0, 1) * np.float32(2**depth - 1) + np.float32(0.5)
        else:
            _look_up(pixels[rows].reshape(-1), _table(transfer, depth), codes[rows].reshape(-1))

    in_bands(convert, len(pixels), band_rows(pixels.shape[1]))
    return codes


@functools.lru_cache(maxsize=4)
def _table(transfer: Transfer, depth: int) -> Array:
    codes = transfer.encode(np.linspace(0, 1, _STEPS + 1) ** 2)
    return np.asarray(np.rint(codes * (2**depth - 1)), f"u{depth // 8}")


@kernel(["void(f4[::1], u2[::1], u2[::1])", "void(f4[::1], u1[::1], u1[::1])"])
def _look_up(values: Pixels, table: Array, codes: Array) -> None:
    chunk = 2048
    places = np.empty(chunk, np.uint32)
    for start in range(0, len(values), chunk):
        part, out = values[start : start + chunk], codes[start : start + chunk]
        for i in range(len(part)):
            value = min(part[i], np.float32(1)) if part[i] > 0 else np.float32(0)
            places[i] = np.int32(np.sqrt(value) * np.float32(_STEPS) + np.float32(0.5))
        for i in range(len(part)):
            out[i] = table[places[i]]
