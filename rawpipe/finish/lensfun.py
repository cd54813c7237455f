"""Finding a lens in Lensfun's database, and taking its corrections from there."""

import difflib
import functools
import re
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from rawpipe.compute.arrays import Matrix, Vector
from rawpipe.finish.mesh import Mesh, moved, nodes
from rawpipe.finish.optics import Step, Vignetting, Warp
from rawpipe.metadata import exif
from rawpipe.metadata.exif import Exif
from rawpipe.reading.raw import Shot

_FOCAL_IN_35MM, _LENS_SPECIFICATION = 41989, 42034
_WORD = re.compile(r"\d+(?:\.\d+)?|[^\W\d_]+")
_lock = threading.Lock()  # A search writes its scores into the database.


class NoProfile(Exception):
    """Lensfun cannot correct this shot, for the reason given."""


@functools.cache
def _database() -> Any:
    try:
        import lensfunpy
    except ImportError:
        raise NoProfile("Lensfun is not installed; install rawpipe with its `lens` extra") from None
    return lensfunpy.Database()


def lensfun_steps(shot: Shot, name: str | None) -> list[Step]:
    """Give the corrections for the lens of this name, or else for the one that the shot's Exif names."""
    with _lock:
        camera = _camera(shot.exif)
        lens = _lens(camera, name, shot.exif)
    focal = shot.exif.number(exif.FOCAL_LENGTH) or (lens.min_focal if lens.min_focal == lens.max_focal else None)
    if not focal:
        raise NoProfile(f"the file does not say at which focal length the {lens.model} was")
    equivalent = shot.exif.number(_FOCAL_IN_35MM)
    crop = camera.crop_factor if camera else equivalent / focal if equivalent else lens.crop_factor
    # A camera in a cropped mode says so only through the equivalent focal length.
    if equivalent and equivalent / focal > 1.2 * crop and not shot.user_cropped:
        crop = equivalent / focal
    # The profile is for the whole frame, whatever part the photographer chose.
    whole = shot.former_geometry if shot.user_cropped and shot.former_geometry else shot.geometry
    to_whole = np.linalg.solve(whole.to_sensor(), shot.geometry.to_sensor()).astype(float)
    steps = list(_steps(lens, crop, focal, shot.exif.number(exif.F_NUMBER), whole.size, to_whole))
    if not steps:
        raise NoProfile(f"Lensfun has no measurements of the {lens.model} that fit this shot")
    return steps


def _camera(tags: Exif) -> Any:
    make, model = tags.text(exif.MAKE), tags.text(exif.MODEL)
    found = model and (_database().find_cameras(make or None, model) or _database().find_cameras(None, model))
    spelled = (camera for camera in _database().cameras if _letters(camera.model) == _letters(model))
    return found[0] if found else next(spelled, None) if model else None


def _letters(name: str) -> str:
    return "".join(_words(name))


def _lens(camera: Any, name: str | None, tags: Exif) -> Any:
    wanted = name or tags.text(exif.LENS_MODEL).strip("- ") or _specification(tags)
    built_in = camera and camera.mount and camera.mount[0].islower()  # So Lensfun marks a lens that is fixed.
    if name is None and built_in and (own := _database().find_lenses(camera)):
        return min(own, key=lambda lens: len(lens.model))  # The others have converters in front.
    if not wanted:
        raise NoProfile("the file does not name its lens; give --lens NAME")

    found = [lens for lens in _database().lenses if _words(wanted) in (_words(lens.model), _words(_title(lens)))]
    if camera and not found:
        fitting = [lens for lens in _database().find_lenses(camera, None, _searchable(wanted)) if _fits(wanted, lens)]
        # Numbers alone, as in "50mm f/1.8", are all that some cameras write. They stand for the maker's own lens.
        if not re.search(r"[a-z]", re.sub(r"mm|f/?(?=\d)", "", wanted.lower())):
            fitting = [lens for lens in fitting if _words(lens.maker)[:1] == _words(camera.maker)[:1]]
        found = [lens for lens in fitting if lens.model == fitting[0].model]
    found = found or _with_words(wanted, camera)
    if not found:
        raise NoProfile(_unknown(wanted, camera))
    # A lens may have been measured on several sensors. The best is the smallest that covers this one.
    crop = camera.crop_factor if camera else 1.0
    return min(found, key=lambda lens: (lens.crop_factor > 1.05 * crop, abs(lens.crop_factor - crop)))


def _with_words(wanted: str, camera: Any) -> list[Any]:
    """Find the one lens whose name has all these words, and the fewest others."""
    words = set(_words(wanted))
    if len({word for word in words if word.isalpha()} - {"mm"}) < 2:
        return []
    found = [each for each in _mountable(camera) if words <= {"mm", *_words(_title(each))} and _fits(wanted, each)]
    fewest = min((len(_words(each.model)) for each in found), default=0)
    found = [each for each in found if len(_words(each.model)) == fewest]
    return found if len({each.model for each in found}) == 1 else []


def _mountable(camera: Any) -> list[Any]:
    return list((camera and _database().find_lenses(camera)) or _database().lenses)


def _specification(tags: Exif) -> str:
    """Spell a lens of which only the focal lengths and apertures are recorded."""
    entry = tags.photo.get(_LENS_SPECIFICATION)
    if entry is None or len(entry.numbers) != 4 or not (entry.numbers > 0).all():
        return ""
    focal, aperture = ("-".join(dict.fromkeys(f"{n:.3g}" for n in pair)) for pair in entry.numbers.reshape(2, 2))
    return f"{focal}mm f/{aperture}"


def _searchable(name: str) -> str:
    """Write Nikon's "24.0-70.0 mm" as Lensfun does."""
    return re.sub(r"(?<=\d)\.0\b", "", name).replace(" mm", "mm")


@functools.lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    return tuple(word for word in _WORD.findall(_searchable(name).lower()) if word != "f")


def _fits(name: str, lens: Any) -> bool:
    """Lensfun's search lets a 50mm stand for a 50-100mm. Every number must agree, and a zoom be a zoom."""
    numbers = {word for word in _words(name) if word[0].isdigit()}
    zoom = bool(re.search(r"\d\s*-\s*[\d.]+\s*(mm|/)", name.lower()))
    return bool(numbers) and numbers <= set(_words(lens.model)) and (zoom or lens.min_focal == lens.max_focal)


def _title(lens: Any) -> str:
    return str(lens.model if _words(lens.model)[:1] == _words(lens.maker)[:1] else f"{lens.maker} {lens.model}")


def _unknown(wanted: str, camera: Any) -> str:
    lenses, words = _mountable(camera), _words(wanted)

    def likeness(title: str) -> float:
        shared = len(set(words) & set(_words(title))) / max(len(words), 1)
        return shared + difflib.SequenceMatcher(None, " ".join(words), " ".join(_words(title))).ratio()

    near = sorted(dict.fromkeys(map(_title, lenses)), key=likeness, reverse=True)[:3]
    return f"Lensfun does not know the lens {wanted!r}; the nearest for --lens are {', '.join(map(repr, near))}"


def _steps(
    lens: Any, crop: float, focal: float, aperture: float | None, size: tuple[int, int], to_whole: Matrix
) -> Iterator[Step]:
    import lensfunpy

    def modifier(width: int, height: int) -> Any:
        made = lensfunpy.Modifier(lens, crop, width, height)
        # It enlarges just enough to fill the frame, and leaves a fisheye a fisheye.
        made.initialize(focal, aperture or 8, targeom=lens.type, pixel_format=np.float32)
        return made

    points = nodes(size)
    gains = np.ones((*points.shape[:2], 3), np.float32)
    if aperture and modifier(*gains.shape[1::-1]).apply_color_modification(gains):
        # This small picture's outermost pixels stand for the centres of the large one's.
        gain = Mesh(gains[..., :1].clip(0.1, 100), (size[0] - 1, size[1] - 1))
        yield Vignetting(lambda positions: gain(moved(to_whole, positions) - 0.5))

    full = modifier(*size)

    def sampled(coordinates: Any) -> Mesh:
        columns = points[0, :, 0] + 0.5
        before = np.minimum(columns.astype(int), size[0] - 1)
        rows = (coordinates(-0.5, y, size[0] + 1, 1).reshape(size[0] + 1, -1) for y in points[:, 0, 1])
        share = (columns - before)[:, None]
        return Mesh(np.array([row[before] * (1 - share) + row[before + 1] * share for row in rows]), size)

    bent = sampled(full.apply_geometry_distortion) if lens.calib_distortion else None
    colors = sampled(full.apply_subpixel_distortion) if lens.calib_tca else None
    from_whole = np.asarray(np.linalg.inv(to_whole), float)

    def source(channel: int, positions: Vector) -> Vector:
        found = bent(moved(to_whole, positions)) if bent else moved(to_whole, positions)
        if colors and channel != 1:
            each = colors(found)
            found = found + each[..., 2 * channel : 2 * channel + 2] - each[..., 2:4]
        return moved(from_whole, found)

    if bent or colors:
        yield Warp(source)
