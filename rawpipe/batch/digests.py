"""The SHA-256 of files, each read once for as long as it does not change."""

import functools
import hashlib
from pathlib import Path

from rawpipe.reading.reader import open_regular


def sha256(path: Path) -> str:
    """Give a file's hash in hex digits."""
    status = path.stat()
    return _read(path, status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns)


@functools.lru_cache(maxsize=256)
def _read(path: Path, *stamps: int) -> str:
    digest = hashlib.sha256()
    with open_regular(path) as file:
        while block := file.read(1 << 22):
            digest.update(block)
    return digest.hexdigest()
