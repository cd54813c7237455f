"""A chain of stages."""

import itertools
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rawpipe.compute import kernels
from rawpipe.errors import UsageError
from rawpipe.frame import Frame, Space
from rawpipe.reading.reader import naming, read_raw
from rawpipe.stage import Stage


class Chain:
    """Stages in order. One whose spaces do not fit is refused here, before any pixel is read."""

    def __init__(self, *stages: Stage) -> None:
        if not stages:
            raise UsageError("a chain needs at least one stage")
        for before, after in itertools.pairwise(stages):
            if before.gives != after.takes:
                raise UsageError(
                    f"{type(after).__name__} takes {after.takes}, but {type(before).__name__} gives {before.gives}"
                )
        self.stages = tuple(stage.linked(stages[n + 1 :]) for n, stage in enumerate(stages))

    def run(
        self, source: str | os.PathLike[str] | Frame, *, on_stage: Callable[[Stage], object] | None = None
    ) -> Frame:
        """Run on a raw file, or on a copy of a frame. `on_stage` is called as each stage starts."""
        space = source.space if isinstance(source, Frame) else Space.RAW
        if space != self.stages[0].takes:
            raise UsageError(f"the chain takes {self.stages[0].takes}, but was given {space}")
        if isinstance(source, Frame):
            return self._run(source.copy(), on_stage)
        with naming(Path(source)):
            return self._run(Path(source), on_stage)

    def _run(self, source: Path | Frame, on_stage: Callable[[Stage], object] | None) -> Frame:
        frame = source if isinstance(source, Frame) else _open(source)
        for stage in self.stages:
            if on_stage:
                on_stage(stage)
            frame = stage.run(frame).replace(space=stage.gives)
        return frame

    def __repr__(self) -> str:
        return f"Chain({', '.join(map(repr, self.stages))})"


def _open(path: Path) -> Frame:
    if path.is_file():
        kernels.preload()
    shot, sensor = read_raw(path)
    return Frame(np.empty((0, 0, 3), np.float32), Space.RAW, full_size=shot.geometry.size, shot=shot, sensor=sensor)
