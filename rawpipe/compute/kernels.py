"""Per-pixel loops, compiled by Numba when they are first needed, and kept for later runs."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

from rawpipe.compute import machine_code, startup
from rawpipe.compute.code_cache import CachedCode
from rawpipe.compute.machine_code import Signature

P = ParamSpec("P")
R = TypeVar("R")

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
_DEBUGGING = any(os.environ.get(name, "0") != "0" for name in ("NUMBA_DISABLE_JIT", "NUMBA_BOUNDSCHECK"))
_WITHOUT_NUMBA = sys.platform == "linux" and sys.maxsize > 2**32 and not _DEBUGGING
_lock = threading.RLock()


class Kernel(Generic[P, R]):
    """A function that is compiled, or read from the cache, at its first call. It releases the GIL."""

    def __init__(self, function: Callable[P, R], signatures: list[str]) -> None:
        self._function, self._texts, self._source = function, signatures, Path(function.__code__.co_filename)
        self._loaded: dict[str | None, Callable[..., R]] = {}

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        signature = None if kwargs else next((each for each in self._signatures if each.takes(args)), None)
        key = signature.text if signature else None  # Numba also words the error for arguments that do not fit.
        if key not in self._loaded:
            with _lock:
                if key not in self._loaded:
                    self._loaded[key] = (signature and self._direct(signature)) or self._through_numba()
        return self._loaded[key](*args, **kwargs)

    def missing(self) -> bool:
        """Say whether it is known that the kernel has yet to be compiled."""
        with contextlib.suppress(Exception):
            return any(self._cached(each).read() is None for each in self._signatures)
        return False

    @functools.cached_property
    def _signatures(self) -> list[Signature]:
        direct = _WITHOUT_NUMBA and self._source.is_file()
        return list(filter(None, map(Signature.parse, self._texts))) if direct else []

    def _cached(self, signature: Signature) -> CachedCode:
        # Constants are compiled in, even those that come from another module.
        constants = [item for item in self._function.__globals__.items() if isinstance(item[1], int | float)]
        variant = f"{self._function.__qualname__} {signature.text} {machine_code.processor()}"
        version = f"{machine_code.versions()} {constants}".encode() + self._source.read_bytes()
        return CachedCode(self._source, self._function.__name__, variant, version)

    def _direct(self, signature: Signature) -> Callable[..., R] | None:
        def compiled() -> bytes:
            startup.announce_compiling()
            import numba

            bare: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
            (source,) = numba.njit(signature.text, **bare)(self._function).inspect_llvm().values()
            return machine_code.export(source, self._function.__name__, signature)

        with contextlib.suppress(Exception):  # Whatever another Numba or LLVM does differently, Numba's own way works.
            return machine_code.load(self._cached(signature).get(compiled), signature)
        return None

    def _through_numba(self) -> Callable[..., R]:
        import numba
        from numba.core import event

        class Notice(event.Listener):
            def on_start(self, event: Any) -> None:
                startup.announce_compiling()

            def on_end(self, event: Any) -> None:
                pass

        compile_it: Any = functools.partial(numba.njit, self._texts, **_OPTIONS)
        with event.install_listener("numba:compile", Notice()):
            try:
                return cast(Callable[..., R], compile_it(cache=not _DEBUGGING)(self._function))
            except (RuntimeError, OSError):  # There is nowhere to write.
                return cast(Callable[..., R], compile_it()(self._function))


def kernel(signature: str | list[str]) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Declare a kernel with its Numba signature, or several. One of plain numbers and arrays starts soonest."""
    return lambda function: Kernel(function, [signature] if isinstance(signature, str) else signature)


def preload() -> None:
    """Import what runs the kernels in the background, while LibRaw unpacks on one core without the GIL."""
    name = "llvmlite.binding" if _WITHOUT_NUMBA else "numba"
    if name not in sys.modules:
        threading.Thread(target=__import__, args=[name], name="rawpipe-preload").start()
