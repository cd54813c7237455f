"""Spreading work on a picture over threads, a band of rows at a time."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

BAND_PIXELS = 100_000  # A band and its temporaries stay in the processor's cache.

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def core_count() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """Say how many threads one picture gets."""
    return _threads.get() or core_count()


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Limit the threads of the work started inside, as a batch worker does to leave cores for the others."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def band_rows(width: int) -> int:
    """Choose a band's height for a picture of this width."""
    return max(1, BAND_PIXELS // max(width, 1))


def in_bands(work: Callable[[slice], object], height: int, rows: int) -> None:
    """Call `work` with each slice of `rows` rows, in no fixed order. It gains only if `work` releases the GIL."""
    bands = [slice(top, min(top + rows, height)) for top in range(0, height, rows)]
    waiting = iter(bands)

    def drain() -> None:
        try:
            for band in waiting:
                work(band)
        finally:
            list(waiting)  # After an error or Ctrl-C, the other threads find nothing left to do.

    others = min(thread_count(), len(bands)) - 1
    if others < 1:
        drain()
        return
    with ThreadPoolExecutor(others) as pool:
        futures = [pool.submit(drain) for _ in range(others)]
        drain()
        for future in futures:
            future.result()
