"""The headers and pixels of JPEG, PNG, TIFF, OpenEXR and HEIC. Each header is read without decoding."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from rawpipe.color.spaces import LINEAR, SRGB, Transfer
from rawpipe.compute.arrays import Array
from rawpipe.compute.parallel import thread_count
from rawpipe.errors import RawpipeError
from rawpipe.metadata.containers import exr_attributes, inflated, png_chunks
from rawpipe.metadata.ifd import Reader
from rawpipe.reading.extents import check_end
from rawpipe.reading.picture_color import Coloring, of_chromaticities, of_code_points, of_space
from rawpipe.reading.raw import check_size, damaged

CHANNELS = {"gray": 1, "rgb": 3, "cmyk": 4}

_INCHES_IN_A_METRE = 39.37007874
_SRGB_CORNERS = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)
_TIFF_MODELS = {0: "gray", 1: "gray", 2: "rgb", 3: "rgb", 5: "cmyk", 6: "rgb"}
_TIFF_OTHERS = {4: "mask", 8: "Lab", 9: "Lab", 10: "Lab", 32844: "LogLuv", 32845: "LogLuv"}
_MAX_CHANNELS = 32


@dataclass(frozen=True, eq=False)
class Stored:
    """A picture as its file has it."""

    width: int
    height: int
    model: str
    """One of `CHANNELS`."""
    decode: Callable[[], Array]
    """Give the colour channels and then any alpha: as floats, or as 8 or 16 bits that use their whole range."""
    alpha: bool = False
    premultiplied: bool = False
    floating: bool = False
    icc: bytes = b""
    coloring: Coloring | None = None
    """What the file says of its colours, if it has no profile."""
    dpi: float = 0.0
    upright: bool = False
    """Whether the decoder turns it, whatever its Exif says."""
    notes: tuple[str, ...] = ()


def _jpeg(path: Path, file: BinaryIO) -> Stored:
    from PIL.JpegImagePlugin import JpegImageFile  # Image.open has a lower limit of size, and its own words for it.

    try:
        image = JpegImageFile(file)
    except SyntaxError as error:
        if "-bit" in str(error):
            raise RawpipeError("only 8-bit JPEG is supported; export the picture as TIFF") from None
        raise

    def decode() -> Array:
        with JpegImageFile(path) as opened:
            return np.asarray(opened)

    model = {"L": "gray", "RGB": "rgb", "CMYK": "cmyk"}[image.mode]
    dpi = image.info["dpi"][0] if image.info.get("jfif_unit") in (1, 2) else 0
    return Stored(*image.size, model, decode, icc=image.info.get("icc_profile") or b"", dpi=dpi)


def _png(path: Path, file: BinaryIO) -> Stored:
    import imagecodecs

    chunks = dict(png_chunks(file))
    width, height, _, kind = struct.unpack_from(">2I2B", chunks[b"IHDR"])
    check_size(width, height)
    if b"IEND" not in chunks:
        raise damaged("it is cut short")
    icc, coloring = inflated(chunks.get(b"iCCP", b"").partition(b"\0")[2][1:]), None
    if b"cICP" in chunks and (not icc or chunks[b"cICP"][1] in (16, 18)):
        coloring = of_code_points(*chunks[b"cICP"][:2])
    elif not icc and b"sRGB" not in chunks and (gamma := int.from_bytes(chunks.get(b"gAMA", b"")) / 1e5) > 0.1:
        corners = np.frombuffer(chunks.get(b"cHRM", b""), ">u4") / 1e5  # White comes first.
        transfer = SRGB.transfer if abs(gamma - 1 / 2.2) < 0.01 else Transfer(1 / gamma)
        stated = np.roll(corners, -2).tolist() if len(corners) == 8 else _SRGB_CORNERS
        coloring = of_chromaticities(stated, transfer, "the PNG's gamma and chromaticities")
    density = chunks.get(b"pHYs", b"")
    return Stored(
        width,
        height,
        "rgb" if kind & 2 else "gray",
        lambda: np.asarray(imagecodecs.png_decode(path.read_bytes())),
        alpha=bool(kind & 4 or chunks.get(b"tRNS")),
        icc=icc,
        coloring=coloring,
        dpi=round(int.from_bytes(density[:4]) / _INCHES_IN_A_METRE, 1) if density[8:] == b"\1" else 0,
        notes=("only the first frame of the animation is developed",) if b"acTL" in chunks else (),
    )


def _tiff(path: Path, file: BinaryIO) -> Stored:
    reader = Reader(file)
    first = reader.first
    width, height, planes, photometric = (first.integer(code, 1) for code in (256, 257, 277, 262))
    check_size(width, height)
    check_size(first.integer(322), first.integer(323))
    check_size(width * max(1, first.integer(32997)), height * (1 + planes // _MAX_CHANNELS * planes))
    check_end(max((offset + length for offset, length in first.segments()), default=0), reader.size)
    if photometric not in _TIFF_MODELS or (photometric == 6 and first.integer(259) not in (6, 7)):
        name = "YCbCr" if photometric == 6 else _TIFF_OTHERS.get(photometric, f"kind {photometric}")
        raise RawpipeError(f"{name} TIFF is not supported; export the picture as RGB")
    if (number_format := first.integer(339, 1)) not in (1, 3):
        raise RawpipeError("TIFF with signed or complex samples is not supported; export the picture as 16-bit RGB")
    model, extra = _TIFF_MODELS[photometric], first.numbers(338)
    colors = 1 if photometric == 3 else CHANNELS[model]
    kinds = [2] * (planes - colors) if extra is None else extra.tolist()
    alpha = next((n for n, kind in enumerate(kinds[: planes - colors]) if kind in (1, 2)), None)
    wanted = [*range(colors), *([] if alpha is None else [colors + alpha])]
    notes = []
    if (second := reader.directory(first.next_offset)) and not second.integer(254) & 5:
        notes.append("only the first page of the TIFF is developed")
    if 37724 in first or planes > len(wanted):
        notes.append("the TIFF's layers and extra channels are left out")
    return Stored(
        width,
        height,
        model,
        lambda: _tiff_codes(path, wanted),
        alpha=alpha is not None,
        premultiplied=alpha is not None and kinds[alpha] == 1,
        floating=number_format == 3,
        icc=first.data(34675),
        coloring=of_space(SRGB.linear(), "none; linear sRGB is assumed") if number_format == 3 else None,
        notes=tuple(notes),
    )


def _tiff_codes(path: Path, wanted: list[int]) -> Array:
    import tifffile

    with tifffile.TiffFile(path) as file:
        page: Any = file.pages.first
        if not all(page.databytecounts) or len(page.dataoffsets) < np.prod(page.chunked):
            raise ValueError
        codes = page.asarray(maxworkers=thread_count(), squeeze=False)
        codes = np.moveaxis(codes[:, 0, ..., 0], 0, -1) if len(codes) > 1 else codes[0, 0]
        codes = codes if codes.shape[2] == len(wanted) else codes[..., wanted]
        full = codes if codes.dtype.kind == "f" else _full_range(codes, page.bitspersample)
        if page.photometric == 3:
            palette = page.colormap.T * (257 if page.colormap.max() < 256 else 1)
            rest = full[..., 1:].astype(np.uint16) * (257 if full.dtype == np.uint8 else 1)
            return np.dstack([palette[codes[..., 0].astype(np.uint16)], rest]).astype(np.uint16)
        if page.photometric == 0:
            full[..., 0] = 1 - full[..., 0] if full.dtype.kind == "f" else ~full[..., 0]
        return np.asarray(full)


def _full_range(codes: Array, bits: int) -> Array:
    if bits in (8, 16):
        return codes
    scaled = codes * np.float32(1 / (2**bits - 1))
    return np.asarray(scaled if bits > 16 else np.rint(scaled * 65535).astype(np.uint16))


def _exr(path: Path, file: BinaryIO) -> Stored:
    header = exr_attributes(file)
    shown, data = (struct.unpack("<4i", header[name]) for name in ("displayWindow", "dataWindow"))
    width, height = shown[2] - shown[0] + 1, shown[3] - shown[1] + 1
    names: list[str] = []
    rest = header["channels"]
    while len(rest) > 17 and len(names) < 1000:
        name, _, rest = rest.partition(b"\0")
        names, rest = [*names, name.decode(errors="replace")], rest[16:]
    check_size(data[2] - data[0] + 1, (data[3] - data[1] + 1) * (1 + len(names) // _MAX_CHANNELS))
    if header.get("type", b"").startswith(b"deep") or "RY" in names:
        raise RawpipeError("deep and luminance-chroma OpenEXR are not supported; export the picture as RGB")
    layers = sorted(name[:-1] for name in names if name.rpartition(".")[2] == "R")
    layer = next((each for each in layers if each in ("", "rgba.") or each.endswith("Combined.")), [*layers, ""][0])
    wanted = [layer + letter for letter in ("RGB" if layers else "Y")]
    if not set(wanted) <= set(names):
        raise RawpipeError(f"it has no R, G and B channels, only {', '.join(names[:8])}")
    wanted += [name for name in names if name == layer + "A"]

    def decode() -> Array:
        import OpenEXR

        module: Any = OpenEXR
        with path.open("rb") as stream:
            channels = module.File(stream, separate_channels=True).channels()
        values = np.zeros((height, width, len(wanted)), np.float32)
        left, top = max(shown[0], data[0]), max(shown[1], data[1])
        right, bottom = max(left, min(shown[2], data[2]) + 1), max(top, min(shown[3], data[3]) + 1)
        target, source = (np.s_[top - y : bottom - y, left - x : right - x] for x, y, *_ in (shown, data))
        for number, name in enumerate(wanted):
            values[target][..., number] = channels[name].pixels[source]
        return values

    stated = header.get("chromaticities")
    origin = "the file's chromaticities" if stated else "none; linear sRGB is assumed"
    return Stored(
        width,
        height,
        "rgb" if layers else "gray",
        decode,
        alpha=len(wanted) in (2, 4),
        premultiplied=True,
        floating=True,
        coloring=of_chromaticities(struct.unpack("<8f", stated) if stated else _SRGB_CORNERS, LINEAR, origin),
        dpi=struct.unpack("<f", header.get("xDensity", bytes(4)))[0],
        upright=True,
    )


def _heic(path: Path, file: BinaryIO) -> Stored:
    try:
        import pi_heif
    except ImportError:
        raise RawpipeError("reading HEIC needs the heic extra: pip install pi-heif") from None

    module: Any = pi_heif
    image = module.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    bits, codes = image.info["bit_depth"], image.info.get("nclx_profile")

    def decode() -> Array:
        with path.open("rb") as stream:
            return _full_range(np.array(module.open_heif(stream, convert_hdr_to_8bit=False, hdr_to_16bit=False)), bits)

    stored = Stored(
        image.size[0],
        image.size[1],
        "rgb" if image.mode.upper().startswith("RGB") else "gray",
        decode,
        alpha=image.has_alpha,
        premultiplied=image.premultiplied_alpha,
        icc=image.info.get("icc_profile") or b"",
        upright=True,
    )
    if not codes:
        return stored
    return replace(stored, coloring=of_code_points(codes["color_primaries"], codes["transfer_characteristics"]))


READERS: dict[str, Callable[[Path, BinaryIO], Stored]] = {
    "JPEG": _jpeg,
    "PNG": _png,
    "TIFF": _tiff,
    "OpenEXR": _exr,
    "HEIC": _heic,
}
