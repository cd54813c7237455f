"""Per-pixel loops compiled by Numba, which is imported only when one is needed."""

import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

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
        import numba

        njit: Any = numba.njit
        try:
            # Numba caches beside the source or, for a read-only install, in the user's cache folder.
            compiled: Callable[P, R] = njit(self._signature, cache=True, **_OPTIONS)(self._function)
        except (RuntimeError, OSError):  # Neither place can be written.
            compiled = njit(self._signature, **_OPTIONS)(self._function)
        return compiled

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.load()(*args, **kwargs)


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
