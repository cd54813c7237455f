"""Encoding PNG, JPEG and OpenEXR with their colour description and Exif."""

import io
import struct
import zlib
from typing import Any

import numpy as np

from rawpipe.color.chromaticity import XYZ_to_xy
from rawpipe.color.spaces import ColorSpace
from rawpipe.compute.arrays import Array, Pixels
from rawpipe.errors import RawpipeError
from rawpipe.metadata import exif as tags
from rawpipe.metadata.exif import Exif
from rawpipe.metadata.ifd import Tags, pack
from rawpipe.metadata.version import SOFTWARE

_PNG_HEADER_BYTES = 33
_JPEG_MAX_SIDE = 65500


def png_bytes(codes: Array, icc: bytes, exif: Tags) -> bytes:
    """Encode 8- or 16-bit RGB."""
    import imagecodecs

    plain = bytes(imagecodecs.png_encode(codes, level=3))
    chunks = [
        b"tEXt" + b"Software\0" + SOFTWARE.encode(),
        b"iCCP" + b"ICC profile\0\0" + zlib.compress(icc),
        b"eXIf" + pack(exif),
    ]
    added = b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return plain[:_PNG_HEADER_BYTES] + added + plain[_PNG_HEADER_BYTES:]


def jpeg_bytes(codes: Array, icc: bytes, exif: Tags, quality: int) -> bytes:
    """Encode 8-bit RGB, with colour at full resolution from quality 90 up."""
    from PIL import Image

    if max(codes.shape) > _JPEG_MAX_SIDE:
        raise RawpipeError(f"JPEG holds at most {_JPEG_MAX_SIDE} pixels a side; use --size or another format")
    buffer = io.BytesIO()
    Image.fromarray(codes).save(
        buffer,
        "JPEG",
        quality=quality,
        subsampling=0 if quality >= 90 else 2,
        icc_profile=icc,
        exif=b"Exif\0\0" + pack(exif),
    )
    return buffer.getvalue()


def exr_bytes(pixels: Pixels, space: ColorSpace, exif: Exif, depth: int) -> bytes:
    """Encode linear RGB as half or full floats, with its chromaticities."""
    import OpenEXR

    exr: Any = OpenEXR
    # The format knows XYZ by its primaries and an equal-energy white.
    corners = XYZ_to_xy(np.vstack([space.to_native.T, space.to_native.sum(axis=1)]))
    described = {
        "cameraMake": exif.text(tags.MAKE),
        "cameraModel": exif.text(tags.MODEL),
        "lensModel": exif.text(tags.LENS_MODEL),
        "capDate": exif.text(tags.DATE_TAKEN),
        "expTime": exif.number(tags.EXPOSURE_TIME),
        "aperture": exif.number(tags.F_NUMBER),
        "isoSpeed": exif.number(tags.ISO),
    }
    header = {
        "type": exr.scanlineimage,
        "compression": exr.ZIP_COMPRESSION,
        "chromaticities": tuple(corners.ravel().tolist()),
        "software": SOFTWARE,
        **{name: value for name, value in described.items() if value},
    }
    values = pixels if depth == 32 else np.clip(pixels, -65504, 65504).astype(np.float16)
    buffer = io.BytesIO()
    exr.File(header, {"RGB": values}).write(buffer)
    return buffer.getvalue()
