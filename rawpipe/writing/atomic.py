"""Writing files so that they appear whole or not at all, and replace only what they may."""

import contextlib
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from rawpipe.errors import RawpipeError
from rawpipe.metadata.exif import SOFTWARE_TAG
from rawpipe.metadata.ifd import Reader

_SIGNATURE = re.compile(rb"rawpipe \d+\.\d+")
_PARTIAL = re.compile(r"(\.rawpipe-[0-9a-f]{8}-).*\.part")


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Give a hidden file that takes the name `path` when the block ends without error. Folders are made as needed."""
    partial = path.with_name(f"{partial_of(path)}{os.getpid()}-{os.urandom(3).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("x+b") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise RawpipeError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    """Write a whole file at once."""
    with atomic_write(path) as file:
        file.write(data)


def is_partial(name: str) -> str | None:
    """If a name is that of a half-written file, give its start, which says what the file was to become."""
    found = _PARTIAL.fullmatch(name)
    return found[1] if found else None


def partial_of(path: Path) -> str:
    """Give the start of the names of a file's half-written forms."""
    return f".rawpipe-{zlib.crc32(os.fsencode(path.name)):08x}-"


def check_output(path: Path, *, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
    """Refuse to write to an input, ever, or without `overwrite` to a file that rawpipe did not write."""
    if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises for a name that is too long.)
        return
    if any(each.exists() and path.samefile(each) for each in inputs):
        raise RawpipeError(f"{path} is an input, and is never written to; choose another output")
    if not path.is_file():
        raise RawpipeError(f"{path} is not a regular file; choose another output")
    if not overwrite and not written_by_us(path):
        raise RawpipeError(f"{path} exists and rawpipe did not write it; pass --overwrite or choose another output")


def written_by_us(path: Path) -> bool:
    """Our files say "rawpipe" and its version in their Software tag or, in other formats, near their start."""
    with contextlib.suppress(OSError, EOFError), path.open("rb") as file:
        head = file.read(1 << 16)
        return bool(_SIGNATURE.search(Reader(file).first.data(SOFTWARE_TAG) if Reader.fits(head) else head))
    return False
