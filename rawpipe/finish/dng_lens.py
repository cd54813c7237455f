"""The lens corrections that a DNG asks for, by chapter 7 of the specification."""

import struct
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from rawpipe.compute.arrays import Matrix, Vector
from rawpipe.errors import warn
from rawpipe.finish.mesh import moved, nodes
from rawpipe.finish.optics import Step, Vignetting, Warp
from rawpipe.reading.opcodes import LensOpcode
from rawpipe.reading.raw import Geometry

_RECTILINEAR, _FISHEYE, _VIGNETTE, _RECTILINEAR_2 = 1, 2, 3, 14
_TERMS = {_RECTILINEAR: 6, _FISHEYE: 4, _RECTILINEAR_2: 19}
_MOST_GAIN = 100


def opcode_steps(opcodes: Sequence[LensOpcode], geometry: Geometry) -> Iterator[Step]:
    """Give the corrections in the positions of the upright picture. A damaged one is left out, with a warning."""
    superseded = False
    for opcode in opcodes:
        if superseded and opcode.code in (_RECTILINEAR, _FISHEYE):  # It is there for readers of older versions.
            superseded = False
            continue
        try:
            with np.errstate(all="ignore"):
                step = _vignetting(opcode, geometry) if opcode.code == _VIGNETTE else _warp(opcode, geometry)
        except (struct.error, ValueError):
            warn(f"skipped DNG opcodes: a damaged {opcode.name}")
            continue
        superseded = opcode.code == _RECTILINEAR_2 and bool(opcode.flags & 1)
        yield step


def _to_lens(opcode: LensOpcode, centre: Vector, geometry: Geometry) -> Matrix:
    """Give the matrix from the picture to positions that are 0 on the lens's axis and 1 at the farthest corner."""
    if not ((centre >= 0) & (centre <= 1)).all():
        raise ValueError
    corner, extent, square = np.array(opcode.bounds[:2]), np.array(opcode.bounds[2:]) - 1, (geometry.pixel_aspect, 1)
    unit = square / np.hypot(*np.maximum(centre, 1 - centre) * extent * square)
    matrix = np.diag([*unit, 1])
    matrix[:2, 2] = -unit * (corner + centre * extent)
    return np.asarray(matrix @ geometry.to_sensor())


def _vignetting(opcode: LensOpcode, geometry: Geometry) -> Vignetting:
    numbers = np.array(struct.unpack(">7d", opcode.body))
    to_lens = _to_lens(opcode, numbers[5:], geometry)

    def gain(positions: Vector) -> Vector:
        squared = np.minimum((moved(to_lens, positions) ** 2).sum(axis=-1, keepdims=True), 1)
        return np.asarray(polyval(squared, [1, *numbers[:5]]))

    tried = gain(nodes(geometry.size, 32))
    if not ((tried > 0) & (tried < _MOST_GAIN)).all():
        raise ValueError
    return Vignetting(gain)


def _warp(opcode: LensOpcode, geometry: Geometry) -> Warp:
    (planes,) = struct.unpack_from(">I", opcode.body)
    if not 1 <= planes <= 4:
        raise ValueError
    count = planes * _TERMS[opcode.code]
    numbers = np.array(struct.unpack_from(f">{count + 2}d", opcode.body, 4))
    reciprocal = opcode.code == _RECTILINEAR_2 and struct.unpack_from(">I", opcode.body, 20 + 8 * count)[0]
    to_lens = _to_lens(opcode, numbers[count:], geometry)
    from_lens, sets = np.asarray(np.linalg.inv(to_lens), float), numbers[:count].reshape(planes, -1)

    def source(channel: int, positions: Vector) -> Vector:
        terms = sets[channel if planes == 3 else 0]  # A four-colour sensor's planes have been mixed by now.
        x, y = np.moveaxis(moved(to_lens, positions), -1, 0)
        radius = np.clip(np.hypot(x, y), 1e-9, 1)
        if opcode.code == _RECTILINEAR:
            ratio, (first, second) = polyval(radius**2, terms[:4]), terms[4:]
        elif opcode.code == _FISHEYE:
            angle = np.arctan(radius)
            ratio, first, second = angle * polyval(angle**2, terms) / radius, 0, 0
        else:
            ratio, (first, second) = polyval(np.clip(radius, *terms[17:]), terms[:15]), terms[15:17]
            ratio = 1 / ratio if reciprocal else ratio
        across = ratio * x + first * 2 * x * y + second * (radius**2 + 2 * x * x)
        down = ratio * y + second * 2 * x * y + first * (radius**2 + 2 * y * y)
        return moved(from_lens, np.stack([across, down], axis=-1))

    points = nodes(geometry.size, 32)
    for channel in range(3):  # A real lens neither folds the picture nor throws it far.
        tried = source(channel, points)
        ordered = (np.diff(tried[..., 0], axis=1) > 0).all() and (np.diff(tried[..., 1], axis=0) > 0).all()
        if not (ordered and np.abs(tried - points).max() < max(geometry.size)):
            raise ValueError
    return Warp(source)
