"""Opening a raw file of any format."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rawpipe.errors import RawpipeError
from rawpipe.metadata.dcp import UNIQUE_CAMERA_MODEL
from rawpipe.metadata.dng import DNG_VERSION, PRIVATE_DATA, PRIVATE_PREFIX
from rawpipe.metadata.exif import read_exif
from rawpipe.metadata.ifd import Reader
from rawpipe.reading.dng import read_dng
from rawpipe.reading.extents import check_container
from rawpipe.reading.libraw import read_with_libraw
from rawpipe.reading.raw import Sensor, Shot, damaged


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Start any error about reading or developing a file with the file's name."""
    try:
        yield
    except FileNotFoundError as error:
        raise RawpipeError(f"{error.filename or path}: no such file") from None
    except OSError as error:
        raise RawpipeError(f"{error.filename or path}: {error.strerror or error}") from None
    except EOFError:
        raise RawpipeError(f"{path}: {damaged('it is cut short inside its header')}") from None
    except RawpipeError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise type(error)(f"{path}: {error}") from error.__cause__


def open_regular(path: Path) -> BinaryIO:
    """Open a file, but not a pipe or a device, which could block for ever."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise RawpipeError(f"{path}: this is {'a folder' if path.is_dir() else 'not a regular file'}; name a file")
    return path.open("rb")


def read_raw(path: Path) -> tuple[Shot, Sensor]:
    """Read a raw, or refuse it with the cause."""
    with naming(path):
        with open_regular(path) as file:
            head = file.read(16)
            if not head:
                raise RawpipeError("the file is empty")
            if Reader.fits(head) and DNG_VERSION in (reader := Reader(file)).first:
                return read_dng(path, reader)
            check_container(file)
        return read_with_libraw(path)


def is_own_export(path: Path) -> bool:
    """Say, from its header, whether a file is a linear DNG that rawpipe developed from another."""
    with suppress(OSError, EOFError, RawpipeError), open_regular(path) as file:
        return Reader.fits(file.read(16)) and Reader(file).first.data(PRIVATE_DATA).startswith(PRIVATE_PREFIX)
    return False


def camera_name(path: Path) -> str:
    """Give `Shot.camera` without decoding the file."""
    with naming(path), open_regular(path) as file:
        unique = Reader(file).first.text(UNIQUE_CAMERA_MODEL) if Reader.fits(file.read(16)) else ""
        return unique or read_exif(path).camera
