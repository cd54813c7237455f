"""Work on disk, so that a stopped run goes on where it was."""

import pickle
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from scenery import Traced, traced_views

T = TypeVar("T")


def keep(path: Path, value: object) -> None:
    """Store a value whole or not at all."""
    path.with_suffix(".part").write_bytes(pickle.dumps(value))
    path.with_suffix(".part").replace(path)


def kept(path: Path, make: Callable[[], T]) -> T:
    """Give a stored value, which is made first if there is none."""
    if not path.exists():
        keep(path, make())
    value: T = pickle.loads(path.read_bytes())
    return value


def stored_views(folder: Path, seed: int, numbers: range) -> list[Traced]:
    """Give the views of some scenes, one file for each, and trace those that the folder lacks."""
    folder.mkdir(parents=True, exist_ok=True)
    views: list[Traced] = []
    for number in numbers:
        views += kept(folder / f"{seed}-{number}.pickle", partial(list, traced_views(seed, number)))
    return views
