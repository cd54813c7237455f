"""Exif and the description as OpenEXR's attributes, in both directions."""

import math
import struct
from collections.abc import Mapping
from typing import TYPE_CHECKING

from rawpipe.metadata.ifd import RATIONAL, SHORT, Entry

if TYPE_CHECKING:
    from rawpipe.metadata.description import Description
    from rawpipe.metadata.exif import Exif

_MAIN = {"cameraMake": 271, "cameraModel": 272, "artist": 315, "owner": 33432}
_TEXTS = {"lensModel": 42036, "capDate": 36867}
_NUMBERS = {"expTime": 33434, "aperture": 33437, "isoSpeed": 34855, "nominalFocalLength": 37386}
_ANGLES = {"latitude": (1, 2, "NS"), "longitude": (3, 4, "EW")}
_ALTITUDE_SIGN, _ALTITUDE, _USER_COMMENT = 5, 6, 37510
# fmt: off
_DESCRIBED = {
    "rating": "xmp:Rating", "label": "xmp:Label", "title": "dc:title", "description": "dc:description",
    "keywords": "dc:subject", "creator": "dc:creator", "rights": "dc:rights",
}
# fmt: on


def to_attributes(exif: "Exif", description: "Description") -> dict[str, str | float]:
    """Give the standard attributes, and plain ones for what few programs would find in an EXR's XMP."""
    found: dict[str, str | float | None] = {name: exif.text(code) for name, code in (_MAIN | _TEXTS).items()}
    found |= {name: exif.number(code) for name, code in _NUMBERS.items()}
    found |= {name: ", ".join(description.texts(key)) for name, key in _DESCRIBED.items()}
    found["owner"] = found["copyright"] = found["owner"] or found["rights"]
    found["comments"] = exif.comment or exif.text(270)
    stated = {name: value for name, value in found.items() if value}
    for name, (side, code, letters) in _ANGLES.items():
        if code in exif.gps:
            degrees = sum(float(part) / 60**n for n, part in enumerate(exif.gps[code].numbers[:3]))
            stated[name] = -degrees if side in exif.gps and exif.gps[side].text == letters[1] else degrees
    if _ALTITUDE in exif.gps:
        below = _ALTITUDE_SIGN in exif.gps and exif.gps[_ALTITUDE_SIGN].numbers[0] == 1
        stated["altitude"] = float(exif.gps[_ALTITUDE].numbers[0]) * (-1 if below else 1)
    return stated


def from_attributes(attributes: Mapping[str, bytes]) -> list[dict[int, Entry]]:
    """Give the tags of Exif's three directories."""
    texts = {name: Entry.of_text(value[:1000].decode(errors="replace")) for name, value in attributes.items()}
    floats = {name: struct.unpack("<f", value)[0] for name, value in attributes.items() if len(value) == 4}
    floats = {name: value for name, value in floats.items() if math.isfinite(value) and abs(value) < 65536}
    main, photo = ({code: texts[name] for name, code in each.items() if name in texts} for each in (_MAIN, _TEXTS))
    for name, code in _NUMBERS.items():
        if floats.get(name, 0) > 0:
            photo[code] = Entry.of(SHORT if name == "isoSpeed" else RATIONAL, floats[name])
    if comment := attributes.get("comments", b"")[:1000].decode(errors="replace"):
        photo[_USER_COMMENT] = Entry.of_bytes(b"UNICODE\0" + comment.encode("utf-16-le"))
    gps: dict[int, Entry] = {}
    for name, (side, code, letters) in _ANGLES.items():
        if name in floats:
            degrees, minutes = divmod(abs(floats[name]) * 60, 60)
            gps |= {side: Entry.of_text(letters[floats[name] < 0]), code: Entry.of(RATIONAL, [degrees, minutes, 0])}
    if "altitude" in floats:
        height = floats["altitude"]
        gps |= {_ALTITUDE_SIGN: Entry.of(1, int(height < 0)), _ALTITUDE: Entry.of(RATIONAL, abs(height))}
    return [main, photo, gps]
