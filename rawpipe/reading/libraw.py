"""Reading the camera makers' own formats through LibRaw."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.color.chromaticity import ILLUMINANTS, xy_to_XYZ
from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Array, Vector
from rawpipe.errors import RawpipeError
from rawpipe.metadata import exif as tags
from rawpipe.metadata.exif import Exif, read_exif
from rawpipe.metadata.ifd import RATIONAL, SHORT, Entry
from rawpipe.reading.raw import Geometry, Sensor, Shot, check_size, damaged, usable_neutral

_FLIP_TO_ORIENTATION = {0: 1, 1: 2, 3: 3, 2: 4, 4: 5, 6: 6, 7: 7, 5: 8}


@contextmanager
def libraw(path: Path) -> Iterator[Any]:
    """Open a file's header, and put LibRaw's errors into words. Arrays from it keep its memory alive."""
    import rawpy

    module: Any = rawpy
    try:
        try:
            handle = module.imread(str(path))
        except UnicodeEncodeError:
            with path.open("rb") as file:
                handle = module.imread(file)
        yield handle
    except module.LibRawFileUnsupportedError:
        raise RawpipeError(
            "not a raw file that LibRaw can read; it may be damaged, or need converting to DNG"
        ) from None
    except module.LibRawTooBigError:
        raise RawpipeError("the header declares more pixels than LibRaw can hold") from None
    except module.LibRawError as error:
        cut = isinstance(error, module.LibRawIOError)
        raise damaged("it is cut short, or is not a raw" if cut else "its image data cannot be decoded") from None


def read_with_libraw(path: Path) -> tuple[Shot, Sensor]:
    """Read a file that is not a DNG. This decodes it, since LibRaw knows the levels only then."""
    with libraw(path) as raw:
        check_size(raw.sizes.raw_width, raw.sizes.raw_height)
        raw.unpack()
        sizes, colors = raw.sizes, int(raw.num_colors)
        exif = _completed(read_exif(path), raw)
        profile, as_shot = _profile(raw, colors), _as_shot(raw, colors)
        orientation = _FLIP_TO_ORIENTATION.get(sizes.flip, 1)
        pattern = _pattern(raw, colors)
        if _needs_own_processing(raw, path, pattern, colors):
            sensor = _processed_sensor(raw)
            geometry = Geometry(0, 0, sensor.shape[1], sensor.shape[0], orientation)
        else:
            sensor = _sensor(raw, pattern, colors, zero_is_dead=path.suffix.lower() in (".rw2", ".rwl"))
            geometry = replace(_crop(sizes), orientation=orientation, pixel_aspect=sizes.pixel_aspect)
    return Shot(path, exif.camera, exif, geometry, profile, as_shot), sensor


def _pattern(raw: Any, colors: int) -> Array | None:
    if raw.raw_image.ndim == 3 or colors == 1:
        return None
    try:
        pattern = _color_indices(raw)
    except NotImplementedError:
        return None
    return pattern if colors == 4 else np.where(pattern == 3, 1, pattern).astype(np.uint8)


def _color_indices(raw: Any) -> Array:
    """Read the tile inside the picture. rawpy's own is read in the margins, where LibRaw gets X-Trans wrong."""
    size, top, left = len(raw.raw_pattern), raw.sizes.top_margin, raw.sizes.left_margin
    return np.array([[raw.raw_color(top + y, left + x) for x in range(size)] for y in range(size)], np.uint8)


def _needs_own_processing(raw: Any, path: Path, pattern: Array | None, colors: int) -> bool:
    """Some files make sense only after LibRaw's own steps: rotated sensors, Phase One, small raws, odd mosaics."""
    if raw.raw_image.ndim == 3 or raw.raw_image_visible.shape != (raw.sizes.height, raw.sizes.width):
        return True
    with path.open("rb") as file:
        head = file.read(32)
    return b"IIII" in head or b"MMMM" in head or (colors > 1 and (pattern is None or len(pattern) not in (2, 6)))


def _sensor(raw: Any, pattern: Array | None, colors: int, zero_is_dead: bool) -> Sensor:
    samples = raw.raw_image_visible
    levels = np.array(raw.black_level_per_channel, float)
    black = levels[:1, None] if pattern is None else levels[_color_indices(raw)]
    if zero_is_dead:  # Panasonic marks the pixels that it knows to be dead.
        y, x = np.nonzero(samples[:, 2:-2] == 0)
        samples[y, x + 2] = samples[y, x] // 2 + samples[y, x + 4] // 2
    white = np.array([raw.white_level], float)
    return Sensor(lambda: samples[..., None], samples.shape, colors, pattern, black[..., None], white)


def _processed_sensor(raw: Any) -> Sensor:
    """Let LibRaw go all the way to linear camera RGB, and treat that as the sensor."""
    import rawpy

    module: Any = rawpy
    samples = raw.postprocess(
        output_color=module.ColorSpace.raw,
        gamma=(1, 1),
        output_bps=16,
        no_auto_bright=True,
        adjust_maximum_thr=0,
        user_wb=[1, 1, 1, 0],
        highlight_mode=module.HighlightMode.Ignore,
        user_flip=0,
    )
    planes = samples.shape[2]
    return Sensor(lambda: samples, samples.shape[:2], planes, None, np.zeros((1, 1, planes)), np.full(planes, 65535.0))


def _crop(sizes: Any) -> Geometry:
    spans = []
    for start, length, margin, available in (
        (sizes.crop_left_margin, sizes.crop_width, sizes.left_margin, sizes.width),
        (sizes.crop_top_margin, sizes.crop_height, sizes.top_margin, sizes.height),
    ):
        # LibRaw moves an odd origin up to the mosaic's grid and shortens the crop. Cameras' pictures have even sides.
        odd = length % 2 if start > margin else 0
        first = max(0, start - margin - odd)
        if length < available / 4 or first + length > available:
            return Geometry(0, 0, sizes.width, sizes.height)
        spans.append((first, min(length + odd, available - first)))
    (left, width), (top, height) = spans
    return Geometry(left, top, width, height)


def _profile(raw: Any, colors: int) -> CameraProfile | None:
    table, own = np.array(raw.rgb_xyz_matrix[:colors], float), np.array(raw.color_matrix[:, :colors], float)
    if np.linalg.matrix_rank(table) == 3:
        analog, origin = None, "LibRaw's table"
        gains = raw.camera_whitebalance[:colors]
        if min(gains) == max(gains) > 0:  # No gains are needed by samples that were balanced before they were stored.
            analog, origin = 1 / (table @ xy_to_XYZ(ILLUMINANTS["D55"])), f"{origin}, with daylight balance built in"
        return CameraProfile((Calibration(table),), origin=origin, analog_balance=analog)
    daylight = np.array(raw.daylight_whitebalance[:colors], float)
    if np.linalg.matrix_rank(own) == 3 and daylight.all():  # This one takes daylight-balanced values to sRGB.
        matrix = np.linalg.pinv(own) @ SRGB.from_xyz / daylight[:, None]
        return CameraProfile((Calibration(matrix),), origin="the maker's data in the file")
    return None


def _as_shot(raw: Any, colors: int) -> Vector | None:
    gains = np.array(raw.camera_whitebalance[:colors], float)
    if (gains <= 0).any() or (gains == gains[0]).all():  # -1 asks for an automatic balance; all ones is a placeholder.
        return None
    return usable_neutral(1 / gains)


def _completed(exif: Exif, raw: Any) -> Exif:
    """Fill gaps with what LibRaw found in the maker's own structures."""
    other = raw.other
    numbers = {
        tags.EXPOSURE_TIME: (RATIONAL, other.shutter_speed),
        tags.F_NUMBER: (RATIONAL, round(other.aperture, 1)),
        tags.FOCAL_LENGTH: (RATIONAL, round(other.focal_length, 1)),
        tags.ISO: (SHORT, round(min(other.iso_speed, 65535))),
    }
    found = {code: Entry.of(kind, value) for code, (kind, value) in numbers.items() if 0 < value < 1e6}
    if raw.lens.model:
        found[tags.LENS_MODEL] = Entry.of_text(raw.lens.model)
    if other.timestamp and other.timestamp.year > 1980:
        found[tags.DATE_TAKEN] = Entry.of_text(f"{other.timestamp:%Y:%m:%d %H:%M:%S}")
    return replace(exif, photo=found | exif.photo)
