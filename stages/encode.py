"""Output RGB to a picture file."""

from pathlib import Path
from typing import Any, ClassVar, Literal, TypeAlias

from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import SRGB
from rawpipe.errors import UsageError
from rawpipe.frame import Frame, Space
from rawpipe.metadata.exif import Exif
from rawpipe.metadata.ifd import Entry
from rawpipe.stage import Stage, setting
from rawpipe.writing.atomic import atomic_write, check_output
from rawpipe.writing.icc import icc_profile
from rawpipe.writing.images import exr_bytes, jpeg_bytes, png_bytes
from rawpipe.writing.tiff import ICC_PROFILE, write_tiff

Format: TypeAlias = Literal["tif", "jpg", "png", "exr", "dng"]

SUFFIXES = {".tif": "tif", ".tiff": "tif", ".jpg": "jpg", ".jpeg": "jpg", ".png": "png", ".exr": "exr", ".dng": "dng"}
DEPTHS = {"tif": (16, 8, 32), "jpg": (8,), "png": (8, 16), "exr": (32, 16), "dng": (16,)}  # The first is the default.


def format_of(path: Path) -> str:
    """Name the format that an output's extension asks for."""
    if path.suffix.lower() not in SUFFIXES:
        raise UsageError(f"{path}: end the output with .tif, .jpg, .png, .exr or .dng, or with / for a folder")
    return SUFFIXES[path.suffix.lower()]


class Writer(Stage):
    """What the stages that write a file share. They pass their frame on."""

    formats: ClassVar[tuple[str, ...]]
    help_group = "file"

    output: Path
    overwrite: bool = False
    depth: Literal[8, 16, 32] | None = setting(
        None, "bits per sample; 32 is float and unclipped (TIFF 16, PNG 8, OpenEXR 32 unless given)"
    )
    strip_exif: bool = setting(False, "leave out the raw's Exif: camera, lens, exposure, date and GPS")

    def model_post_init(self, context: Any) -> None:
        kind = format_of(self.output)
        if kind not in self.formats:
            raise UsageError(f"{type(self).__name__} writes {', '.join(self.formats)}, not {kind}")
        if self.depth not in (None, *DEPTHS[kind]):
            raise UsageError(f"{kind} has a depth of {' or '.join(map(str, sorted(DEPTHS[kind])))}, not {self.depth}")

    def demands(self) -> dict[str, Any]:
        """Give the settings of earlier stages that the format leaves no choice in."""
        return {"linear": True} if format_of(self.output) == "exr" else {}

    def exif(self, frame: Frame) -> Exif:
        """Check that the output may be written, and give the Exif that goes into it."""
        check_output(self.output, inputs=[frame.shot.path] if frame.shot else [], overwrite=self.overwrite)
        return Exif() if self.strip_exif or frame.shot is None else frame.shot.exif


class Encode(Writer):
    """Write TIFF, JPEG, PNG or OpenEXR, as the output's extension says, with a colour profile and Exif."""

    takes = Space.OUTPUT
    gives = Space.OUTPUT
    formats = ("tif", "jpg", "png", "exr")

    quality: int = setting(92, "JPEG quality", metavar="Q", ge=1, le=100)
    compress: bool = setting(False, "compress TIFF, without loss")

    def run(self, frame: Frame) -> Frame:
        kind, space, exif = format_of(self.output), frame.encoding or SRGB, self.exif(frame)
        depth = self.depth or DEPTHS[kind][0]
        tags, icc = exif.tags(srgb=space is SRGB), icc_profile(space)
        with atomic_write(self.output) as file:
            if kind == "tif":
                tags[ICC_PROFILE] = Entry.of_bytes(icc)
                write_tiff(file, frame.pixels, space.transfer, depth, tags, compress=self.compress)
            elif kind == "exr":
                file.write(exr_bytes(frame.pixels, space, exif, depth))
            else:
                codes = quantise(frame.pixels, space.transfer, depth)
                file.write(png_bytes(codes, icc, tags) if kind == "png" else jpeg_bytes(codes, icc, tags, self.quality))
        return frame
