"""DNG opcodes: corrections that a file asks its reader to make."""

import struct
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.reading.bad_pixels import BadPixels

# fmt: off
_NAMES = {
    1: "WarpRectilinear", 2: "WarpFisheye", 3: "FixVignetteRadial", 4: "FixBadPixelsConstant", 5: "FixBadPixelsList",
    6: "TrimBounds", 7: "MapTable", 8: "MapPolynomial", 9: "GainMap", 10: "DeltaPerRow", 11: "DeltaPerColumn",
    12: "ScalePerRow", 13: "ScalePerColumn", 14: "WarpRectilinear2",
}
# fmt: on


@dataclass(frozen=True)
class Area:
    """The samples that an opcode changes. An empty rectangle means the whole image."""

    top: int = 0
    left: int = 0
    bottom: int = 0
    right: int = 0
    plane: int = 0
    planes: int = 4
    row_pitch: int = 1
    column_pitch: int = 1

    def select(self, band: Pixels, band_top: int) -> tuple[Pixels, Array, Array]:
        """Give a view of the samples in a full-width band, with their row and column numbers in the image."""
        whole = self.bottom <= self.top or self.right <= self.left
        top, left, bottom, right = (0, 0, 2**32, 2**32) if whole else (self.top, self.left, self.bottom, self.right)
        first = top - band_top if top >= band_top else (top - band_top) % self.row_pitch
        rows, columns = slice(first, max(0, bottom - band_top), self.row_pitch), slice(left, right, self.column_pitch)
        view = band[rows, columns, self.plane : self.plane + self.planes]
        return view, band_top + np.arange(band.shape[0])[rows], np.arange(band.shape[1])[columns]


@dataclass(frozen=True, eq=False)
class MapPolynomial:
    """A polynomial of each sample, lowest power first."""

    area: Area
    coefficients: Vector
    name = "MapPolynomial"

    def apply(self, band: Pixels, top: int, height: int) -> None:
        """Change, in place, the rows from `top` of an image that is `height` high."""
        view, _, _ = self.area.select(band, top)
        with np.errstate(over="ignore", invalid="ignore"):
            mapped = np.polyval(self.coefficients[::-1].astype(np.float32), np.maximum(view, 0))
        view[...] = np.clip(np.nan_to_num(mapped), 0, 65535)


@dataclass(frozen=True, eq=False)
class GainMap:
    """A coarse grid of gains, `(rows, columns, planes)`. Spacing and origin are fractions of height and width."""

    area: Area
    gains: Pixels
    spacing: tuple[float, float]
    origin: tuple[float, float]
    name = "GainMap"

    def apply(self, band: Pixels, top: int, height: int) -> None:
        """Change, in place, the rows from `top` of an image that is `height` high."""
        view, rows, columns = self.area.select(band, top)
        if view.size:
            planes = np.minimum(np.arange(view.shape[2]), self.gains.shape[2] - 1)
            across = self._interpolate(self.gains[..., planes], (columns + 0.5) / band.shape[1], 1)
            view *= self._interpolate(across, (rows + 0.5) / height, 0)

    def _interpolate(self, grid: Pixels, positions: Array, axis: int) -> Pixels:
        last = grid.shape[axis] - 1
        place = np.clip((positions - self.origin[axis]) / max(self.spacing[axis], 1e-9), 0, last)
        index = place.astype(int)
        fraction = np.expand_dims((place - index).astype(np.float32), (1 - axis, 2))
        before, after = grid.take(index, axis), grid.take(np.minimum(index + 1, last), axis)
        after -= before
        after *= fraction
        before += after
        return before


Opcode: TypeAlias = MapPolynomial | GainMap


@dataclass(frozen=True)
class LensOpcode:
    """WarpRectilinear, WarpRectilinear2, WarpFisheye or FixVignetteRadial, as the file has it."""

    code: int
    version: int
    flags: int
    """1 if it is optional, 2 if previews may leave it out."""
    body: bytes
    """Its parameters, big-endian."""
    list_number: int
    bounds: tuple[int, int, int, int]
    """Left, top, width and height, from the active area's corner, of the image that its centre and radius refer to."""

    @property
    def name(self) -> str:
        """What the specification calls it."""
        return _NAMES[self.code]


def parse_opcodes(
    data: bytes, list_number: int, bounds: tuple[int, int, int, int]
) -> tuple[list[Opcode | BadPixels], list[LensOpcode], list[str]]:
    """Split an opcode list into those for the sensor's samples, those for the lens, and the names of the rest."""
    opcodes: list[Opcode | BadPixels] = []
    lens, skipped = [], []
    offset = 4
    for _ in range(int.from_bytes(data[:4], "big")):
        if offset + 16 > len(data):
            skipped.append("the rest of a damaged list")
            break
        code, version, flags, size = struct.unpack_from(">4I", data, offset)
        body, offset = data[offset + 16 : offset + 16 + size], offset + 16 + size
        name = _NAMES.get(code, f"opcode {code}")
        try:
            if code in (8, 9):
                opcodes.append(_polynomial(body) if code == 8 else _gain_map(body))
            elif code in (4, 5):
                opcodes.append(BadPixels.parse(name, body))
            elif code in (1, 2, 3, 14):
                lens.append(LensOpcode(code, version, flags, body, list_number, bounds))
            else:
                skipped.append(name)
        except (struct.error, ValueError):
            skipped.append(f"a damaged {name}")
    return opcodes, lens, skipped


def _area(body: bytes) -> Area:
    area = Area(*struct.unpack_from(">8I", body))
    if not area.row_pitch or not area.column_pitch:
        raise ValueError
    return area


def _polynomial(body: bytes) -> MapPolynomial:
    (degree,) = struct.unpack_from(">I", body, 32)
    coefficients = np.frombuffer(body, ">f8", degree + 1, 36).astype(float)
    if degree > 8 or not (np.abs(coefficients) < 1e9).all():
        raise ValueError
    return MapPolynomial(_area(body), coefficients)


def _gain_map(body: bytes) -> GainMap:
    rows, columns, *layout, planes = struct.unpack_from(">2I4dI", body, 32)
    gains = np.frombuffer(body, ">f4", offset=76).astype(np.float32).reshape(rows, columns, planes)
    if not gains.size or not ((gains >= 0) & (gains < 1000)).all() or not (np.abs(layout) < 1e6).all():
        raise ValueError
    return GainMap(_area(body), gains, (layout[0], layout[1]), (layout[2], layout[3]))
