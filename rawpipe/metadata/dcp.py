"""Camera profile tags, in a DNG or in a DCP file of their own."""

import struct
from pathlib import Path

import numpy as np

from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.color.chromaticity import D65, kelvin_to_xy, xy_to_kelvin
from rawpipe.compute.arrays import Matrix, Pixels
from rawpipe.errors import RawpipeError
from rawpipe.metadata.exif import SOFTWARE_TAG
from rawpipe.metadata.ifd import FLOAT, LONG, RATIONAL, SHORT, SRATIONAL, Directory, Entry, Reader, pack
from rawpipe.metadata.version import SOFTWARE

DCP_MAGIC = 0x4352
MAX_PROFILE_MEGABYTES = 32
MAX_MAP_CELLS = 1 << 20
UNIQUE_CAMERA_MODEL = 50708

# One tag for each of the three calibrations.
_ILLUMINANT = (50778, 50779, 52529)
_ILLUMINANT_DATA = (52533, 52534, 52535)
_COLOR_MATRIX = (50721, 50722, 52531)
_FORWARD_MATRIX = (50964, 50965, 52532)
_CAMERA_CALIBRATION = (50723, 50724, 52530)
_HUE_SAT_MAP = (50938, 50939, 52537)

_ANALOG_BALANCE, _BODY_SIGNATURE, _PROFILE_SIGNATURE, _NAME, _EMBED_POLICY = 50727, 50931, 50932, 50936, 50941
_MAP_SIZE, _MAP_ENCODING, _EXPOSURE_OFFSET = 50937, 51107, 51109


def read_dcp(path: Path) -> CameraProfile:
    """Read a DCP file's matrices and hue and saturation maps. Its look table and tone curve are not used."""
    try:
        with path.open("rb") as file:
            reader = Reader(file) if Reader.fits(file.read(16)) else None
            if reader is None or reader.magic != DCP_MAGIC:
                raise RawpipeError(f"{path}: not a DCP camera profile")
            if reader.size > MAX_PROFILE_MEGABYTES << 20:
                raise RawpipeError(f"{path}: the profile is above the limit of {MAX_PROFILE_MEGABYTES} MB")
            if reader.first.is_cut(range(1 << 16)):
                raise EOFError
            try:
                profile = read_profile(reader.first, 3, str(path))
            except RawpipeError as error:
                raise RawpipeError(f"{path}: {error}") from None
    except EOFError:
        raise RawpipeError(f"{path}: the profile is cut short; copy it again") from None
    except OSError as error:
        raise RawpipeError(f"{path}: cannot read the profile: {error.strerror}") from None
    if profile is None:
        raise RawpipeError(f"{path}: the profile has no usable colour matrix for a three-colour camera")
    return profile


def dcp_bytes(profile: CameraProfile) -> bytes:
    """Give the contents of a DCP file."""
    ours = {_EMBED_POLICY: Entry.of(LONG, 3), SOFTWARE_TAG: Entry.of_text(SOFTWARE)}
    return pack({**profile_tags(profile), **ours}, DCP_MAGIC)


def read_profile(tags: Directory, channels: int, origin: str) -> CameraProfile | None:
    """Read the profile in a directory, leaving out any part that makes no sense."""
    signature = tags.text(_PROFILE_SIGNATURE)
    calibrations = []
    for n in range(3):
        matrix = _matrix(tags, _COLOR_MATRIX[n], channels, 3)
        if matrix is None or (matrix @ D65 <= 0).any():
            continue
        forward = _matrix(tags, _FORWARD_MATRIX[n], 3, channels)
        body = _matrix(tags, _CAMERA_CALIBRATION[n], channels, channels)
        body_applies = body is not None and (body @ matrix @ D65 > 0).all() and tags.text(_BODY_SIGNATURE) == signature
        calibrations.append(
            Calibration(
                matrix,
                tags.integer(_ILLUMINANT[n]) & 0xFFFF,
                forward if forward is not None and (forward.sum(axis=1) > 0).all() else None,
                _hue_sat_map(tags, _HUE_SAT_MAP[n]),
                body if body_applies else None,
                _custom_kelvin(tags.data(_ILLUMINANT_DATA[n]), tags.order),
            )
        )
    if not calibrations:
        return None
    analog = tags.numbers(_ANALOG_BALANCE, channels)
    return CameraProfile(
        tuple(calibrations),
        camera=tags.text(UNIQUE_CAMERA_MODEL),
        name=tags.text(_NAME),
        origin=origin,
        analog_balance=analog if analog is not None and ((analog > 0.01) & (analog < 100)).all() else None,
        exposure_offset=float(np.clip(tags.number(_EXPOSURE_OFFSET), -10, 10)),
        srgb_encoded_map=tags.integer(_MAP_ENCODING) == 1,
        signature=signature,
    )


def profile_tags(profile: CameraProfile) -> dict[int, Entry]:
    """Give the tags that `read_profile` reads."""
    tags = {UNIQUE_CAMERA_MODEL: Entry.of_text(profile.camera or "Unknown camera")}
    if profile.name:
        tags[_NAME] = Entry.of_text(profile.name)
    if profile.analog_balance is not None:
        tags[_ANALOG_BALANCE] = Entry.of(RATIONAL, profile.analog_balance)
    if profile.exposure_offset:
        tags[_EXPOSURE_OFFSET] = Entry.of(SRATIONAL, profile.exposure_offset)
    for n, calibration in enumerate(profile.calibrations):
        tags[_ILLUMINANT[n]] = Entry.of(SHORT, calibration.illuminant)
        for codes, matrix in (
            (_COLOR_MATRIX, calibration.color_matrix),
            (_FORWARD_MATRIX, calibration.forward_matrix),
            (_CAMERA_CALIBRATION, calibration.camera_calibration),
        ):
            if matrix is not None:
                tags[codes[n]] = Entry.of(SRATIONAL, matrix)
        if calibration.custom_kelvin:
            xy = Entry.of(RATIONAL, kelvin_to_xy(calibration.custom_kelvin))
            tags[_ILLUMINANT_DATA[n]] = Entry.of_bytes(struct.pack("<H4I", 0, *xy.values))
        if (table := calibration.hue_sat_map) is not None:
            tags[_MAP_SIZE] = Entry.of(LONG, [table.shape[1], table.shape[2], table.shape[0]])
            tags[_MAP_ENCODING] = Entry.of(LONG, int(profile.srgb_encoded_map))
            tags[_HUE_SAT_MAP[n]] = Entry.of(FLOAT, table)
    return tags


def _matrix(tags: Directory, code: int, rows: int, columns: int) -> Matrix | None:
    numbers = tags.numbers(code, rows * columns)
    if numbers is None or not 1e-4 < np.abs(numbers).max() < 1e5:
        return None
    matrix = numbers.reshape(rows, columns)
    return matrix if np.linalg.cond(matrix) < 1e4 else None


def _hue_sat_map(tags: Directory, code: int) -> Pixels | None:
    if tags.count(code) > 3 * MAX_MAP_CELLS:
        raise RawpipeError(f"the profile's hue and saturation map is above the limit of {MAX_MAP_CELLS:,} cells")
    size, numbers = tags.numbers(_MAP_SIZE), tags.numbers(code)
    if size is None or numbers is None or len(size) < 2 or np.abs(numbers).max() > 1000:
        return None
    hues, saturations, values = int(size[0]), int(size[1]), max(1, int(size[2]) if len(size) > 2 else 1)
    if hues < 1 or saturations < 2:
        return None
    if len(numbers) == values * hues * saturations * 3:
        return numbers.reshape(values, hues, saturations, 3).astype(np.float32)
    if len(numbers) == values * hues * (saturations - 1) * 3:  # Some writers leave out the column for grey.
        table = numbers.reshape(values, hues, saturations - 1, 3)
        return np.concatenate([table[:, :, :1] * [1, 1, 0] + [0, 0, 1], table], axis=2).astype(np.float32)
    return None


def _custom_kelvin(data: bytes, order: str) -> float | None:
    """Read an IlluminantData tag that holds a chromaticity. One that holds a spectrum counts as unknown."""
    if len(data) != 18:
        return None
    kind, x, x_scale, y, y_scale = struct.unpack(order + "H4I", data)
    if kind or not (0 < x < x_scale and 0 < y < y_scale):
        return None
    return xy_to_kelvin((x / x_scale, y / y_scale))[0]
