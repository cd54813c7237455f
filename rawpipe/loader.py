"""Opening a chain's files: the main one, and second files such as darks, flats, references, flashes and brackets."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from rawpipe.compute import kernels
from rawpipe.errors import RawpipeError, warn
from rawpipe.frame import Frame, Space
from rawpipe.reading.reader import naming, read_raw
from rawpipe.settings import registry
from rawpipe.stage import Stage


def open_frame(path: Path) -> Frame:
    """Read the header of a raw or a developed picture into a frame with no pixels yet."""
    frame = _opened(path)
    for message in frame.shot.unapplied if frame.shot else ():
        warn(message)
    return frame


def _opened(path: Path) -> Frame:
    if path.is_file():
        kernels.preload()
    shot, sensor = read_raw(path)
    return Frame(np.empty((0, 0, 3), np.float32), Space.RAW, full_size=shot.geometry.size, shot=shot, sensor=sensor)


def load_like(frame: Frame, path: Path, role: str, *, own_orientation: bool = False) -> Frame:
    """Bring a second file to where a frame is: through the same stages and settings, to the same space and size.

    It is turned like the frame, whatever its own tag says, unless it is to have its `own_orientation`. A file that
    does not fit is refused under the name of its `role`. The result is the caller's to change.
    """
    with naming(path):
        orientation = None if own_orientation or frame.shot is None else frame.shot.geometry.orientation
        wanted = path, _stages_to(frame), orientation, max(frame.pixels.shape[:2])
        if frame.pixels.size and frame.scale.min() > 1.5 and max(frame.pixels.shape[:2]) <= _PREVIEW:
            status = path.stat()
            second = _remembered(_ByRepr(wanted), status.st_size, status.st_mtime_ns).copy()
        else:
            second = _load(*wanted)
        _check_fit(second, frame, role)
        return second


_PREVIEW = 3000
_Wanted = tuple[Path, list[Stage], int | None, int]


class _ByRepr(str):
    """A key for the cache. Another package's stage may hold settings that cannot be hashed."""

    wanted: _Wanted

    def __new__(cls, wanted: _Wanted) -> "_ByRepr":
        key = super().__new__(cls, repr(wanted))
        key.wanted = wanted
        return key


@functools.lru_cache(maxsize=4)
def _remembered(key: _ByRepr, *stamps: int) -> Frame:
    """A preview is balanced again and again, and must not wait for the same file each time."""
    return _load(*key.wanted)


def _stages_to(frame: Frame) -> list[Stage]:
    """Give the stages that made a frame. For one that a caller made, they are the usual ones."""
    stages = [stage for stage in frame.history if stage.on_second_files]
    start, space, missing = stages[0].takes if stages else frame.space, Space.RAW, []
    while space != start:
        missing.append(registry.converter(space)())
        space = missing[-1].gives
    return [*missing, *stages]


def _load(path: Path, stages: list[Stage], orientation: int | None, long_edge: int) -> Frame:
    frame = _opened(path)
    assert frame.shot
    if orientation:
        geometry = replace(frame.shot.geometry, orientation=orientation)
        frame = frame.replace(shot=replace(frame.shot, geometry=geometry), full_size=geometry.size)
    for stage in stages:
        frame = stage.run(frame).replace(space=stage.gives, history=(*frame.history, stage))
    return frame.reduced(long_edge) if max(frame.pixels.shape[:2]) > long_edge else frame


def _check_fit(second: Frame, frame: Frame, role: str) -> None:
    theirs, ours = (each.sensor.shape[::-1] if each.sensor else each.size for each in (second, frame))
    if theirs != ours:
        sizes = "{}x{} but the raw's is {}x{}".format(*theirs, *ours)
        raise RawpipeError(f"the {role} frame's size is {sizes}; use the same camera and mode")
    if second.sensor and frame.sensor and second.sensor.layout != frame.sensor.layout:
        raise RawpipeError(f"this {role} has another colour layout than the raw; use the same camera and mode")
