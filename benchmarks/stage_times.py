"""Timing each stage in a warm process, beside copying the buffer."""

import itertools
import statistics
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

COPY = "A copy into memory in use"
_NAMES = {"Demosaic": "Decode and `native`", "Encode": "TIFF"}


class Run(NamedTuple):
    """A raw and its settings, and other names for the rows of some stages."""

    raw: Path
    settings: dict[str, Any]
    names: Mapping[str, str] = {}


def print_stages(runs: list[Run], warm_up: list[Run], rounds: int) -> None:
    """Print each stage's median times. A row comes from the first run that has it."""
    from rawpipe.compute.startup import tune_interpreter

    tune_interpreter()
    for run in warm_up:
        _spans(run)
    spans: dict[str, list[tuple[float, float]]] = {}
    for _ in range(rounds):
        first: dict[str, tuple[float, float]] = {}
        for name, span in itertools.chain.from_iterable(map(_spans, runs)):
            first.setdefault(name, span)
        for name, span in first.items():
            spans.setdefault(name, []).append(span)
    medians = {name: [statistics.median(each) for each in zip(*both, strict=True)] for name, both in spans.items()}
    print("\n| Stage | Seconds | Copies of the buffer | CPU seconds |\n|---|---:|---:|---:|")
    for name, (seconds, cpu) in medians.items():
        print(f"| {name} | {seconds:.3f} | {seconds / medians[COPY][0]:.1f} | {cpu:.3f} |", flush=True)


def _spans(run: Run) -> list[tuple[str, tuple[float, float]]]:
    import numpy as np

    import rawpipe

    marks: list[tuple[str, float, float]] = []

    def mark(name: str) -> None:
        marks.append(({**_NAMES, **run.names}.get(name, name), time.perf_counter(), time.process_time()))

    settings = dict(run.settings)
    output = run.raw.with_name(f"stages.{settings.pop('format', 'tif')}")
    pixels = rawpipe.develop(run.raw, output, on_stage=lambda stage: mark(type(stage).__name__), **settings).pixels
    mark("A copy into new memory")
    copy = pixels.copy()
    mark(COPY)
    np.copyto(copy, pixels)
    mark("")
    output.unlink()
    return [(name, (end[1] - wall, end[2] - cpu)) for (name, wall, cpu), end in itertools.pairwise(marks)]
