"""Where the camera's own picture lies on the sensor, in the formats that LibRaw reads."""

from pathlib import Path
from typing import Any, NamedTuple

from rawpipe.metadata.exif import MAKE, Exif
from rawpipe.metadata.ifd import Reader
from rawpipe.metadata.maker_notes import raf_crop

_ORIGIN_TAGS = (50719, 0x74C7)  # DNG's and Sony's own. The size is in the next tag.
_UNKNOWN = 0xFFFF


class Box(NamedTuple):
    """A part of the whole sensor, margins included."""

    left: int
    top: int
    width: int
    height: int

    def around(self, other: "Box") -> "Box":
        """Give the smallest box that holds both."""
        left, top = min(self.left, other.left), min(self.top, other.top)
        right = max(self.left + self.width, other.left + other.width)
        return Box(left, top, right - left, max(self.top + self.height, other.top + other.height) - top)


def visible_area(sizes: Any) -> Box:
    """Give what LibRaw takes for the part that sees light."""
    return Box(sizes.left_margin, sizes.top_margin, sizes.width, sizes.height)


def libraws_crop(sizes: Any) -> Box:
    """Give the crop that LibRaw reports, or the visible area if that makes no sense."""
    spans = []
    for start, length, margin, available in (
        (sizes.crop_left_margin, sizes.crop_width, sizes.left_margin, sizes.width),
        (sizes.crop_top_margin, sizes.crop_height, sizes.top_margin, sizes.height),
    ):
        # LibRaw moves an odd origin up to the mosaic's grid and shortens the crop. Cameras' pictures have even sides.
        odd = length % 2 if start > margin else 0
        first = max(0, start - margin - odd)
        if length < available / 4 or first + length > available:
            return visible_area(sizes)
        spans.append((margin + first, min(length + odd, available - first)))
    (left, width), (top, height) = spans
    return Box(left, top, width, height)


def makers_crop(path: Path, sizes: Any, exif: Exif, within: Box | None = None) -> Box:
    """Give the crop that the maker means. It may reach beyond the visible area, unless it is to lie `within` that."""
    visible, reported = visible_area(sizes), libraws_crop(sizes)
    origin, (width, height) = (sizes.crop_left_margin, sizes.crop_top_margin), (sizes.crop_width, sizes.crop_height)
    tagged, limit = _tagged_crop(path), visible
    sony = exif.text(MAKE).lower().startswith("sony") or path.suffix.lower() == ".arw"
    if stated := raf_crop(path):  # LibRaw moves the origin on X-Trans up to a multiple of 6.
        crop, limit = Box(*stated), within or Box(0, 0, sizes.raw_width, sizes.raw_height)
    elif tagged:
        crop = tagged if reported == visible else reported
    elif _UNKNOWN in origin or (sony and not any(origin)):  # Older Sonys state a size alone.
        left, top = visible.left + (visible.width - width) // 2, visible.top + (visible.height - height) // 2
        crop = Box(left, top, width, height)
    else:
        return reported
    fits = limit.around(crop) == limit and min(crop.width / visible.width, crop.height / visible.height) >= 0.25
    return crop if fits else reported


def _tagged_crop(path: Path) -> Box | None:
    """Give the crop of a file that has tags for it, as Hasselblad's and the newer Sonys' have."""
    with path.open("rb") as file:
        for directory in Reader(file).directories() if Reader.fits(file.read(16)) else ():
            for code in _ORIGIN_TAGS:
                origin, size = directory.numbers(code, 2), directory.numbers(code + 1, 2)
                if origin is not None and size is not None:
                    return Box(*(round(value) for value in (*origin.tolist(), *size.tolist())))
    return None
