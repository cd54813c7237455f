"""Where compiled kernels are kept between runs."""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

_TEMPORARY = "rawpipe-kernels-"


class CachedCode:
    """The place of one kernel's code. What was stored for another `version`, or is damaged, counts as missing."""

    def __init__(self, source: Path, name: str, variant: str, version: bytes) -> None:
        self._source, self._version = source, version
        self._name = f"{source.stem}.{name}.{hashlib.sha256(os.fsencode(f'{source} {variant}')).hexdigest()[:12]}.o"

    def read(self) -> bytes | None:
        """Give the stored code, if there is any."""
        for folder in _folders(self._source):
            with contextlib.suppress(OSError):
                stored = (folder / self._name).read_bytes() if _trusted(folder) else b""
                if stored[:32] == self._digest(stored[32:]):
                    return stored[32:]
        return None

    def get(self, make: Callable[[], bytes]) -> bytes:
        """Give the stored code, or make and store it. Of several processes, one makes it while the others wait."""
        if (code := self.read()) is not None:
            return code
        folder = next(filter(_writable, _folders(self._source)), None)
        if folder is None:
            return make()
        with _locked(folder):
            if (code := self.read()) is None:
                code, partial = make(), folder / f"{self._name}.{os.getpid()}"
                with contextlib.suppress(OSError):
                    partial.write_bytes(self._digest(code) + code)
                    partial.replace(folder / self._name)
        return code

    def _digest(self, code: bytes) -> bytes:
        return hashlib.sha256(self._version + code).digest()


def _folders(source: Path) -> Iterator[Path]:
    """List the places for code, best first."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(named)
        if _writable(Path(named)):
            return
    yield source.parent / "__pycache__"
    import platformdirs

    with contextlib.suppress(RuntimeError, KeyError):
        yield platformdirs.user_cache_path("rawpipe") / "kernels"
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # For a user with no home, as in a container.
            yield Path(tempfile.gettempdir(), f"{_TEMPORARY}{os.getuid()}")


def _trusted(folder: Path) -> bool:
    """What is read there will be run, so the folder is not open to all, and a temporary one is the user's alone."""
    if sys.platform != "win32" and folder.name.startswith(_TEMPORARY):
        status = folder.lstat()
        return status.st_uid == os.getuid() and not status.st_mode & 0o077
    return not folder.stat().st_mode & 0o002


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(0o755 if folder.name == "__pycache__" else 0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return _trusted(folder)
    except OSError:
        return False


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):  # On a file system without locks, each process compiles for itself.
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
