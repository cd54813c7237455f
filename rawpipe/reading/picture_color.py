"""From a developed picture's codes to linear light, by its ICC profile or whatever else its file says."""

import contextlib
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rawpipe.color.adaptation import adaptation_matrix
from rawpipe.color.chromaticity import D65
from rawpipe.color.spaces import LINEAR, SPACES, SRGB, ColorSpace, Transfer
from rawpipe.compute.arrays import Array, Matrix, Pixels
from rawpipe.errors import RawpipeError

_CONNECTION_WHITE = np.array([0.9642, 1.0, 0.8249])
_RELATIVE, _BLACK_POINT_COMPENSATION = 1, 0x2000
_SAME_SPACE = 1.5e-3  # Profiles of one space differ this much, by rounding and by their idea of D50.
_WIDE = SPACES["prophoto"]
_CICP_SPACES = {1: "srgb", 2: "srgb", 5: "srgb", 6: "srgb", 9: "rec2020", 12: "display-p3"}
_CICP_HDR = {16: "PQ", 18: "HLG"}
_CICP_CURVES = {4: Transfer(2.2), 5: Transfer(2.8), 8: LINEAR}


@dataclass(frozen=True, eq=False)
class Coloring:
    """What a picture's numbers mean."""

    origin: str
    """Where that is known from, in words for the user."""
    to_xyz: Matrix
    """The linear channels to XYZ. It takes 1, 1, 1 to D65."""
    to_linear: Callable[[Pixels], Pixels]
    """Turn `(rows, columns, channels)` codes from 0 to 1 into linear channels."""
    curves_only: bool = True
    """Whether each channel depends on its own code alone, so that a table serves."""


def of_space(space: ColorSpace, origin: str) -> Coloring:
    """Take a picture to be in a space that is known by its numbers."""

    def to_linear(codes: Pixels) -> Pixels:
        return codes if space.transfer == LINEAR else np.copysign(space.transfer.decode(np.abs(codes)), codes)

    return Coloring(origin, _snapped(space.to_xyz), to_linear)


def of_chromaticities(corners: Sequence[float], transfer: Transfer, origin: str) -> Coloring:
    """Take the x and y of red, green, blue and white."""
    xy = np.reshape(np.array(corners, float), (4, 2))
    if np.allclose(xy[:3], [[1, 0], [0, 1], [0, 0]], atol=1e-4):  # XYZ itself, whose neutral is not 1, 1, 1.
        to_wide = _WIDE.from_xyz.T.astype(np.float32)
        return Coloring(origin, _WIDE.to_xyz, lambda xyz: xyz @ to_wide if xyz.shape[2] == 3 else xyz, False)
    columns = np.column_stack([xy, 1 - xy.sum(axis=1)]).T
    if not (np.abs(xy).max() < 10 and columns[:, 3].min() > 0.05 and np.linalg.cond(columns[:, :3]) < 1e3):
        raise RawpipeError("its chromaticities describe no colour space; export the picture again")
    white = columns[:, 3] / columns[1, 3]
    to_native = columns[:, :3] * np.linalg.solve(columns[:, :3], white)
    if np.linalg.cond(to_native) > 1e4:
        raise RawpipeError("its white lies outside its primaries; export the picture again")
    return of_space(ColorSpace(origin, to_native, white, transfer), origin)


def of_code_points(primaries: int, curve: int) -> Coloring:
    """Take the numbers of ITU-T H.273, as HEIC and PNG may give in place of a profile."""
    if curve in _CICP_HDR:
        raise RawpipeError(f"HDR pictures ({_CICP_HDR[curve]}) are not supported; export it as SDR or as OpenEXR")
    if primaries not in _CICP_SPACES:
        raise RawpipeError(f"its colour primaries (code {primaries}) are not supported; export it with an ICC profile")
    space = SPACES[_CICP_SPACES[primaries]]
    transfer = SRGB.transfer if curve == 13 else _CICP_CURVES.get(curve, space.transfer)
    return of_space(replace(space, transfer=transfer), f"the file's colour codes, {space.title}")


def of_profile(icc: bytes, model: str) -> Coloring | None:
    """Read an ICC profile through Little CMS. None means that it is broken, or is not for this `model` of colour."""
    own = {b"RGB ": "rgb", b"GRAY": "gray", b"CMYK": "cmyk"}.get(icc[16:20])
    if own not in (model, "rgb" if model == "gray" else model):
        return None
    with contextlib.suppress(RuntimeError, ValueError, struct.error):
        return _Profile(icc, own or model).coloring()
    return None


@dataclass(frozen=True)
class _Profile:
    icc: bytes
    model: str

    def coloring(self) -> Coloring:
        (count,) = struct.unpack_from(">I", self.icc, 128)
        tags = {self.icc[start : start + 4] for start in range(132, 132 + 12 * min(count, 200), 12)}
        origin, channels = "the picture's ICC profile", {"gray": 1, "rgb": 3, "cmyk": 4}[self.model]
        corners = self._xyz(np.eye(channels, dtype=np.float32)[None])[0]
        if self.model == "gray":
            return Coloring(origin, SRGB.to_xyz, lambda codes: self._mirrored(codes, lambda xyz: xyz[..., 1:2]))
        if self.model == "cmyk" or tags & {b"A2B0", b"A2B1", b"D2B0", b"D2B1"}:
            to_wide = (_WIDE.from_xyz @ adaptation_matrix(_CONNECTION_WHITE, D65)).T.astype(np.float32)
            return Coloring(origin, _WIDE.to_xyz, lambda codes: self._xyz(codes) @ to_wide, curves_only=False)
        if not np.linalg.cond(corners) < 1e4 or corners.sum(axis=0).min() <= 0:
            raise ValueError
        to_own = np.linalg.inv(corners)
        to_xyz = _snapped(adaptation_matrix(corners.sum(axis=0), D65) @ corners.T)
        return Coloring(origin, to_xyz, lambda codes: self._mirrored(codes, lambda xyz: _tidy(xyz @ to_own)))

    def _mirrored(self, codes: Pixels, to_channels: Callable[[Array], Array]) -> Pixels:
        """Curves say nothing of the negative values that a float picture may have."""
        return np.asarray(np.copysign(to_channels(self._xyz(np.abs(codes))), codes), np.float32)

    def _xyz(self, codes: Pixels) -> Pixels:
        import imagecodecs

        data: Array = codes[..., 0] if self.model == "gray" else codes
        if self.model == "cmyk":  # As floats, inks would be percentages.
            data = np.rint(data.clip(0, 1) * 65535).astype(np.uint16)
        elif self.model == "rgb":
            data = np.broadcast_to(data, (*data.shape[:2], 3))
        xyz = imagecodecs.cms_transform(
            np.ascontiguousarray(data),
            self.icc,
            imagecodecs.cms_profile("xyz"),
            colorspace=self.model,
            planar=False,
            outcolorspace="xyz",
            outdtype=np.float32,
            intent=_RELATIVE,
            flags=_BLACK_POINT_COMPENSATION if self.model == "cmyk" else 0,
        )
        return np.asarray(xyz, np.float32)


def _tidy(linear: Array) -> Array:
    """Drop the rounding errors that bright channels leave in a black one, which a steep curve would show."""
    return np.where(np.abs(linear) < 3e-7 * np.abs(linear).max(axis=-1, keepdims=True), 0, linear)


def _snapped(to_xyz: Matrix) -> Matrix:
    """Give the exact matrix of the standard space that is meant, so that its pure colours stay pure."""
    known = (space.to_xyz for space in SPACES.values())
    return next((matrix for matrix in known if np.abs(matrix - to_xyz).max() < _SAME_SPACE), to_xyz)
