"""An interior photographer's card, to try `--group` on."""

import os
from datetime import datetime, timedelta
from pathlib import Path

from rawpipe.simulate.demo import ROOM_SEED
from rawpipe.simulate.room import room
from rawpipe.writing.atomic import check_output

WIDTH = 900
_BRACKET = (-2, 0), (0, 0), (2, 0)
_FRAMES = [(ROOM_SEED, *frame) for frame in (*_BRACKET, (-2, 1))] + [(1, *frame) for frame in _BRACKET]
"""Each frame's room, stops and flash."""


def write_card(folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """Shoot two rooms with a bracket each, and the first also with flash, which nudges the camera."""
    paths = [Path(folder, f"IMG_{number:04}.dng") for number in range(1, len(_FRAMES) + 1)]
    for path in paths:
        check_output(path, overwrite=overwrite)
    for number, (path, (seed, stops, flash)) in enumerate(zip(paths, _FRAMES, strict=True)):
        taken = datetime(2024, 5, 4, 12) + timedelta(minutes=4 * (seed != ROOM_SEED), seconds=3 * number)
        room(WIDTH, seed).photograph(
            path, stops=stops, flash=flash, shift=(2 * flash, 0), taken=taken, seed=number, overwrite=overwrite
        )
    return paths
