"""The errors and warnings that users see. Each message is one line."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class RawpipeError(Exception):
    """A file could not be read, developed or written. The command exits with 1."""


class UsageError(RawpipeError, ValueError):
    """The call is wrong whatever the file: a bad setting, recipe or chain. The command exits with 2."""


class RawpipeWarning(UserWarning):
    """The work went on, but not quite as asked."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Issue a `RawpipeWarning`, or hand the message to the enclosing `collect_warnings`."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, RawpipeWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list. Unlike `warnings.catch_warnings`, it is safe among threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def describe(error: BaseException) -> str:
    """Give the cause of any exception in one line."""
    if isinstance(error, RawpipeError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, MemoryError):
        text = "out of memory; try --half-size or fewer --jobs"
    else:
        text = f"{type(error).__name__}: {error}"
    return " ".join(text.splitlines())
