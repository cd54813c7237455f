"""The ways of storing a DNG's tile that tifffile does not read, or not as Adobe's software does."""

import zlib

import numpy as np

from rawpipe.compute.arrays import Array

# For each predictor: whether it is for floats, and across how many pixels it takes differences.
PREDICTORS = {1: (False, 0), 2: (False, 1), 34892: (False, 2), 34893: (False, 4)}
PREDICTORS |= {3: (True, 1), 34894: (True, 2), 34895: (True, 4)}


def inflate(data: bytes, most: int) -> bytes:
    """Undo deflate, up to this many bytes."""
    return zlib.decompressobj().decompress(data, most)


def unpack_words(data: bytes, shape: tuple[int, int], word: str, predictor: int) -> Array:
    """Give whole rows of `(width, planes)` samples. `word` is a NumPy type with its byte order, or `f3` likewise."""
    (width, planes), size = shape, int(word[2:])
    row_bytes = width * planes * size
    rows = np.frombuffer(data, np.uint8, len(data) // row_bytes * row_bytes).reshape(-1, row_bytes)
    of_floats, distance = PREDICTORS[predictor]
    if of_floats:  # Each row holds all the high bytes first, and differences are taken between bytes.
        words = np.ascontiguousarray(_summed(rows, distance * planes).reshape(len(rows), size, -1).swapaxes(1, 2))
        word = ">" + word[1:]
    else:
        words = rows.reshape(len(rows), -1, size)
    if size == 3:
        values = _float24(words if word[0] == ">" else words[..., ::-1])
    else:
        values = words.view(word)[..., 0].astype(word[1:])
    if distance and not of_floats:
        values = _summed(values.view(f"u{values.itemsize}"), distance * planes).view(values.dtype)
    return values.reshape(len(rows), width, planes)


def _summed(differences: Array, stride: int) -> Array:
    sums = np.empty_like(differences)
    for start in range(stride):
        np.cumsum(differences[:, start::stride], axis=1, dtype=sums.dtype, out=sums[:, start::stride])
    return sums


def _float24(words: Array) -> Array:
    """Take three bytes: a sign and seven bits of exponent, and then sixteen of fraction."""
    exponent = (words[..., 0] & 0x7F).astype(np.int32)
    fraction = (words[..., 1].astype(np.float32) * 256 + words[..., 2]) / 65536 + (exponent > 0)
    size = np.where(
        exponent == 0x7F, np.where(fraction == 1, np.inf, np.nan), np.ldexp(fraction, exponent.clip(1) - 63)
    )
    return np.where(words[..., 0] > 0x7F, -size, size).astype(np.float32)


class _Bits:
    """The fields of a JPEG XL header, lowest bit first."""

    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data, "little")

    def take(self, count: int) -> int:
        value, self._rest = self._rest & ((1 << count) - 1), self._rest >> count
        return value

    def size(self) -> tuple[int, int]:
        """Give width and height. A width that is stated as a ratio comes as its upper bound."""
        small = self.take(1)

        def side() -> int:
            return 8 * (self.take(5) + 1) if small else self.take((9, 13, 18, 30)[self.take(2)]) + 1

        height = side()
        return 2 * height if self.take(3) else side(), height


def jpeg_xl_header(data: bytes) -> tuple[int, int | None]:
    """Give a stream's greatest number of pixels, and its bits per sample if they are plainly integers."""
    if not data.startswith(b"\xff\x0a"):  # It is in boxes.
        offset = 0
        while offset < len(data) and data[offset + 4 : offset + 8] not in (b"jxlc", b"jxlp"):
            offset += max(8, int.from_bytes(data[offset : offset + 4]))
        data = data[data.index(b"\xff\x0a", offset + 8) :]
    bits = _Bits(data[2:64])
    width, height = bits.size()
    if bits.take(1):
        return width * height, 8
    if bits.take(1):  # There are extra fields: an orientation, and perhaps a display size, a preview or an animation.
        bits.take(3)
        if bits.take(1):
            bits.size()
        if bits.take(2):
            return width * height, None
    if bits.take(1):
        return width * height, None
    choice = bits.take(2)
    return width * height, (8, 10, 12)[choice] if choice < 3 else bits.take(6) + 1
