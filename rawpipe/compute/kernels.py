"""Per-pixel loops compiled by Numba, which is imported only when one is needed."""

import contextlib
import functools
import importlib
import itertools
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
_lock = threading.RLock()
_common: list["Kernel[..., Any]"] = []


class Kernel(Generic[P, R]):
    """A function that is compiled, or read from Numba's cache, at its first call. It releases the GIL."""

    def __init__(self, function: Callable[P, R], signature: str | list[str]) -> None:
        self._function = function
        self._signature = signature
        self._compiled: Callable[P, R] | None = None

    def load(self) -> Callable[P, R]:
        """Give the compiled function."""
        if self._compiled is None:
            with _lock:
                self._compiled = self._compiled or self._compile()
        return self._compiled

    def _compile(self) -> Callable[P, R]:
        njit, config = _numba().njit, _numba().config
        # Numba caches beside the source or, for a read-only install, in the user's cache folder.
        for folder in itertools.chain([config.CACHE_DIR], _private_temporary_folder()):
            usual, config.CACHE_DIR = config.CACHE_DIR, folder
            try:
                return cast(Callable[P, R], njit(self._signature, cache=True, **_OPTIONS)(self._function))
            except (RuntimeError, OSError):  # There is nowhere to write.
                continue
            finally:
                config.CACHE_DIR = usual
        return cast(Callable[P, R], njit(self._signature, **_OPTIONS)(self._function))

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.load()(*args, **kwargs)


@functools.cache
def _numba() -> Any:
    """Import Numba without SciPy's linear algebra, which it would load only to speed up a compiled np.convolve."""
    import numba

    with contextlib.suppress(ImportError, AttributeError):
        linalg: Any = importlib.import_module("numba.np.linalg")
        usual, linalg.ensure_blas = linalg.ensure_blas, _no_blas
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = usual
    return numba


def _no_blas() -> None:
    raise ImportError


def _private_temporary_folder() -> Iterator[str]:
    """Give a cache for a user with no home, as in a container. It holds code, so nobody else may write to it."""
    if hasattr(os, "getuid"):
        try:
            folder = Path(tempfile.gettempdir(), f"rawpipe-kernels-{os.getuid()}")
            folder.mkdir(0o700, exist_ok=True)
            status = folder.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield str(folder)


def kernel(signature: str | list[str], *, common: bool = False) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Declare a kernel with its Numba signature. `preload` covers the `common` ones, which nearly every run needs."""

    def declare(function: Callable[P, R]) -> Kernel[P, R]:
        declared = Kernel(function, signature)
        if common:
            _common.append(declared)
        return declared

    return declare


def preload() -> None:
    """Load the common kernels in the background, while LibRaw unpacks on one core without the GIL."""

    def load_all() -> None:
        for declared in list(_common):
            declared.load()

    threading.Thread(target=load_all, name="rawpipe-preload").start()
