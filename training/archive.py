"""The traced views on disk, one file for each scene, so that a stopped run goes on where it was."""

import pickle
from pathlib import Path

from scenery import Traced, traced_views


def stored_views(folder: Path, seed: int, numbers: range) -> list[Traced]:
    """Give the views of some scenes, and trace those that the folder lacks."""
    folder.mkdir(parents=True, exist_ok=True)
    views: list[Traced] = []
    for number in numbers:
        path = folder / f"{seed}-{number}.pickle"
        if not path.exists():
            path.with_suffix(".part").write_bytes(pickle.dumps(list(traced_views(seed, number))))
            path.with_suffix(".part").replace(path)
        views += pickle.loads(path.read_bytes())
    return views
