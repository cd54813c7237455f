"""The Exif that travels from a raw to its outputs."""

import contextlib
import io
import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from rawpipe.metadata.ifd import ASCII, SHORT, Directory, Entry, Reader, Tags
from rawpipe.metadata.version import SOFTWARE

MAKE, MODEL, ORIENTATION, SOFTWARE_TAG = 271, 272, 274, 305
EXPOSURE_TIME, F_NUMBER, ISO, DATE_TAKEN, FOCAL_LENGTH, LENS_MODEL = 33434, 33437, 34855, 36867, 37386, 42036
COLOR_SPACE = 40961
_EXIF_IFD, _GPS_IFD, _EXIF_VERSION, _MAKER_NOTE = 34665, 34853, 36864, 37500

# Maker notes hold offsets that break when moved, and sensor layout tags would be wrong for a developed picture.
_MAIN_TAGS = (270, MAKE, MODEL, 306, 315, 33432)
_PHOTO_TAGS = (
    *(EXPOSURE_TIME, F_NUMBER, 34850, ISO, 34864, 34866, DATE_TAKEN, 36868, 36880, 36881, 36882, 37520, 37521, 37522),
    *(*range(37377, FOCAL_LENGTH + 1), 41986, 41989, 41990, *range(42032, 42038)),
)
_MAX_ENTRY_BYTES = 1024  # A JPEG's Exif must fit 64 KB.
_HEAD_BYTES = 1 << 18

logging.getLogger("exifread").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Exif:
    """Tags by number, in their three directories."""

    main: dict[int, Entry] = field(default_factory=dict)
    photo: dict[int, Entry] = field(default_factory=dict)
    gps: dict[int, Entry] = field(default_factory=dict)

    def text(self, code: int) -> str:
        """Give a tag's text, or nothing."""
        entry = self.main.get(code) or self.photo.get(code)
        return entry.text if entry else ""

    def number(self, code: int) -> float | None:
        """Give a tag's first number, unless it is absent or zero."""
        entry = self.photo.get(code)
        return (float(entry.numbers[0]) or None) if entry else None

    @property
    def camera(self) -> str:
        """Make and model, with the make said once."""
        make, model = self.text(MAKE).partition(" ")[0], self.text(MODEL)
        return model if model.lower().startswith(make.lower()) else f"{make} {model}".strip()

    def tags(self, *, srgb: bool = False) -> dict[int, Entry | Tags]:
        """Give the first directory of an upright output."""
        tags: dict[int, Entry | Tags] = {
            **self.main,
            ORIENTATION: Entry.of(SHORT, 1),
            SOFTWARE_TAG: Entry.of_text(SOFTWARE),
        }
        if self.photo:
            version, space = Entry.of_bytes(b"0232"), Entry.of(SHORT, 1 if srgb else 0xFFFF)
            tags[_EXIF_IFD] = {**self.photo, _EXIF_VERSION: version, COLOR_SPACE: space}
        if self.gps:
            tags[_GPS_IFD] = self.gps
        return tags


def read_exif(path: Path) -> Exif:
    """Read what Exif a raw has. Missing or broken Exif is no error."""
    with path.open("rb") as file, contextlib.suppress(EOFError):
        head = file.read(_HEAD_BYTES)
        if Reader.fits(head):
            return _from_tiff(Reader(file).first, path)
        if head[4:8] == b"ftyp":  # CR3 keeps each directory in a box, as a TIFF of its own.
            main, photo, gps = (_embedded(head, name) for name in (b"CMT1", b"CMT2", b"CMT4"))
            return Exif(_copy(main, _MAIN_TAGS), _copy(photo, _PHOTO_TAGS), _copy(gps, range(32)))
        if first := _embedded(head, b"Exif\0\0"):  # RAF, among others, has Exif in its preview.
            return _from_tiff(first, None)
        if head[6:10] == b"HEAP":  # CRW has no Exif, but names the camera near its end.
            file.seek(max(0, path.stat().st_size - _HEAD_BYTES))
            if found := re.search(rb"(Canon)\0(Canon [ -~]+)\0", file.read()):
                return Exif({MAKE: Entry.of_text(found[1].decode()), MODEL: Entry.of_text(found[2].decode())})
    return Exif()


def _embedded(data: bytes, marker: bytes) -> Directory | None:
    rest = data.partition(marker)[2]
    return Reader(io.BytesIO(rest)).first if Reader.fits(rest) else None


def _from_tiff(first: Directory, path: Path | None) -> Exif:
    details = first.child(_EXIF_IFD)
    photo = _copy(first, _PHOTO_TAGS) | _copy(details, _PHOTO_TAGS)  # TIFF/EP puts some in the first directory.
    if path and details and _MAKER_NOTE in details and LENS_MODEL not in photo and (lens := _maker_note_lens(path)):
        photo[LENS_MODEL] = Entry.of_text(lens)
    return Exif(_copy(first, _MAIN_TAGS), photo, _copy(first.child(_GPS_IFD), range(32)))


def _copy(directory: Directory | None, codes: Iterable[int]) -> dict[int, Entry]:
    entries = {code: directory.entry(code) for code in codes} if directory else {}
    kept = {code: e for code, e in entries.items() if e and e.kind <= 12 and e.values.nbytes <= _MAX_ENTRY_BYTES}
    return {code: _trimmed(entry) if entry.kind == ASCII else entry for code, entry in kept.items()}


def _trimmed(entry: Entry) -> Entry:
    """Cameras pad their text with zeros, of which libtiff complains."""
    return Entry.of_bytes(entry.values.tobytes().partition(b"\0")[0] + b"\0", ASCII)


def _maker_note_lens(path: Path) -> str:
    """Older cameras name their lens only in the maker note."""
    import exifread

    with path.open("rb") as file, contextlib.suppress(Exception):  # Maker notes are undocumented and often broken.
        lens = exifread.process_file(file, extract_thumbnail=False)["MakerNote LensModel"].values
        return lens if isinstance(lens, str) else ""
    return ""
