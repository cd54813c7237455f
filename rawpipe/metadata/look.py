"""The look that a DNG asks for: local tone as a table of gains, and its profile's own curve and tables."""

import struct
from dataclasses import dataclass

import numpy as np

from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.metadata.ifd import Directory, Entry

_GAIN_TABLE, _GAIN_TABLE_2, _TONE_CURVE, _RGB_TABLES = 52525, 52544, 50940, 52543
_LOOK_TABLE, _LOOK_SIZE, _LOOK_ENCODING, _BLACK_RENDER = 50982, 50981, 51108, 51110
_PROFILE_NAME = 50936
_LAYOUT, _LAYOUT_2 = "2I4dI5f", "I3f"
_DTYPES = ("u1", "u2", "f2", "f4")


@dataclass(frozen=True, eq=False)
class GainTable:
    """ProfileGainTableMap: at each point of a coarse grid, a gain for each brightness."""

    gains: Pixels
    """`(rows, columns, brightnesses)`."""
    spacing: Vector
    origin: Vector
    """Like the spacing, x and y in pixels of the active area, from its corner."""
    weights: Vector
    """Brightness is these times linear ProPhoto red, green, blue, and the least and greatest of the three."""
    gamma: float

    def tags(self, size: tuple[int, int]) -> dict[int, Entry]:
        """Give the tag for an image of this width and height: the older one, unless the table needs the newer."""
        rows, columns, count = self.gains.shape
        places = *(self.spacing / size)[::-1], *(self.origin / size)[::-1]
        data = struct.pack("<" + _LAYOUT, rows, columns, *places, count, *self.weights)
        if self.gamma != 1:
            data += struct.pack("<" + _LAYOUT_2, 3, self.gamma, 1, 1)
        code = _GAIN_TABLE if self.gamma == 1 else _GAIN_TABLE_2
        return {code: Entry.of_bytes(data + self.gains.astype("<f4").tobytes())}


@dataclass(frozen=True, eq=False)
class Look:
    """What a DNG says about rendering, as opposed to measuring, its colours."""

    gain_table: GainTable | None
    profile_tags: dict[int, Entry]
    """The profile's curve and tables, which rawpipe does not apply, but passes on to a DNG."""
    unapplied: tuple[str, ...]
    """The names of the parts that are not applied, and that a user would miss."""


def read_look(first: Directory, image: Directory, size: tuple[int, int]) -> Look | None:
    """Read the look of a DNG whose active area has this width and height."""
    codes = (_TONE_CURVE, _LOOK_SIZE, _LOOK_TABLE, _LOOK_ENCODING, _BLACK_RENDER)
    tags = {code: entry for code in codes if (entry := first.entry(code))}
    curve = first.numbers(_TONE_CURVE)
    unapplied = ["tone curve"] if curve is not None and not np.array_equal(curve[::2], curve[1::2]) else []
    # Nobody chose Adobe Standard: it is the converter's own rendering, which rawpipe's replaces like any other.
    if _LOOK_TABLE in tags and not first.text(_PROFILE_NAME).startswith("Adobe Standard"):
        unapplied.append("LookTable")
    unapplied += ["RGB tables"] if _RGB_TABLES in first or _RGB_TABLES in image else []
    table = None
    for code, home in ((code, home) for code in (_GAIN_TABLE_2, _GAIN_TABLE) for home in (first, image)):
        if code in home and table is None:
            # Writers disagree on whether it has the file's byte order.
            tried = (_gain_table(home.data(code), order, size, newer=code == _GAIN_TABLE_2) for order in "<>")
            table = next(filter(None, tried), None)
            unapplied += [] if table else ["damaged gain table"]
    return Look(table, tags, tuple(unapplied)) if table or tags or unapplied else None


def _gain_table(data: bytes, order: str, size: tuple[int, int], *, newer: bool) -> GainTable | None:
    layout = struct.Struct(order + _LAYOUT + _LAYOUT_2 * newer)
    try:
        rows, columns, *numbers = layout.unpack_from(data)
        kind, gamma, least, most = numbers[10:] or (3, 1.0, 1.0, 1.0)
        count = rows * columns * numbers[4]
        stored: Array = np.frombuffer(data, order + _DTYPES[kind], count, layout.size)
        gains = stored.astype(np.float32).reshape(rows, columns, numbers[4])
    except (struct.error, ValueError, IndexError, OverflowError):
        return None
    if not (count and np.all(np.abs([*numbers[:4], *numbers[5:10], least, most]) < 1e6) and 0.1 < gamma < 10):
        return None
    if kind < 2:
        gains = (least + gains / np.iinfo(stored.dtype).max * (most - least)).astype(np.float32)
    spacing = np.where([columns > 1, rows > 1], numbers[1::-1], 1)
    if spacing.min() < 1e-6 or not ((gains >= 0) & (gains < 1e5)).all():
        return None
    return GainTable(gains, spacing * size, np.array(numbers[3:1:-1]) * size, np.array(numbers[5:10]), gamma)
