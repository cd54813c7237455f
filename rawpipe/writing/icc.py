"""ICC version 4 matrix profiles. They carry no date, so the same picture gives the same bytes."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from rawpipe.color.adaptation import adaptation_matrix
from rawpipe.color.spaces import ColorSpace

_CONNECTION_WHITE = np.array([0.9642, 1.0, 0.8249])


def icc_profile(space: ColorSpace) -> bytes:
    """Describe a space and its transfer curve."""
    adaptation = adaptation_matrix(space.white, _CONNECTION_WHITE)
    red, green, blue = (adaptation @ space.to_native).T
    t = space.transfer
    curve = b"para" + struct.pack(">IHH", 0, 3, 0)
    curve += _fixed([t.gamma, 1 / (1 + t.offset), t.offset / (1 + t.offset), 1 / t.slope, t.knee])
    tags = {
        b"desc": _text(space.title),
        b"cprt": _text("No copyright, use freely"),
        b"wtpt": _xyz(_CONNECTION_WHITE),
        b"chad": b"sf32" + bytes(4) + _fixed(adaptation),
        **{b"rXYZ": _xyz(red), b"gXYZ": _xyz(green), b"bXYZ": _xyz(blue)},
        **{b"rTRC": curve, b"gTRC": curve, b"bTRC": curve},
    }
    table, body = struct.pack(">I", len(tags)), b""
    start = 128 + 4 + 12 * len(tags)
    for name, data in tags.items():
        table += struct.pack(">4sII", name, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x", start + len(body), 0x04300000, b"mntrRGB XYZ ", 2026, 1, 1, 0, 0, 0, b"acsp"
    )
    return (header + _fixed(_CONNECTION_WHITE)).ljust(128, b"\0") + table + body


def _fixed(values: ArrayLike) -> bytes:
    return bytes(np.round(np.ravel(values) * 65536).astype(">i4"))


def _xyz(values: ArrayLike) -> bytes:
    return b"XYZ " + bytes(4) + _fixed(values)


def _text(text: str) -> bytes:
    data = text.encode("utf-16-be")
    return b"mluc" + struct.pack(">III4sII", 0, 1, 12, b"enUS", len(data), 28) + data
