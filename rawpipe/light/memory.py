"""Sparing a caller that balances one picture again and again, as the picker does, the same solve twice."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rawpipe.compute.arrays import Vector
from rawpipe.light.field import solved_light
from rawpipe.light.problem import Problem


class Memory:
    """Holds the last solve. A new strength or mask poses the same problem."""

    last: tuple[bytes, Vector] | None = None

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Serve the balances that run inside."""
        token = _memory.set(self)
        try:
            yield
        finally:
            _memory.reset(token)


_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


def light_of(problem: Problem) -> Vector:
    """Give `solved_light`, from the memory in use if that holds this very problem."""
    if (memory := _memory.get()) is None:
        return solved_light(problem)
    posed, last = pickle.dumps(problem), memory.last
    if last is None or last[0] != posed:
        last = memory.last = posed, solved_light(problem)
    return last[1].copy()
