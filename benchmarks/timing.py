"""Timing whole processes, in turns."""

import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Cost:
    """Wall seconds, processor seconds of all its processes, and the peak resident megabytes of the largest."""

    seconds: float
    cpu: float
    megabytes: float

    def each(self, count: int) -> "Cost":
        """Share the times among some files."""
        return Cost(self.seconds / count, self.cpu / count, self.megabytes)


def measure(command: Command, **environment: str) -> Cost:
    """Run a command once."""
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise SystemExit(f"failed: {' '.join(map(str, command))}\n{errors.read()}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def in_turns(commands: Mapping[str, Command], rounds: int, tidy: Callable[[], None]) -> dict[str, Cost]:
    """Give each command's median times and highest peak."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    order = random.Random(0)  # A run is quicker just after one that freed much memory, so the order varies.
    for _ in range(rounds):
        for name in order.sample(list(commands), len(commands)):
            tidy()
            costs[name].append(measure(commands[name]))
    return {
        name: Cost(
            statistics.median(run.seconds for run in runs),
            statistics.median(run.cpu for run in runs),
            max(run.megabytes for run in runs),
        )
        for name, runs in costs.items()
    }


def print_costs(costs: Mapping[str, Cost]) -> None:
    """Print a table, with ratios to the first row."""
    peer, base = next(iter(costs.items()))
    print(f"\n| Work | Seconds | Against {peer} | CPU seconds | Peak MB |\n|---|---:|---:|---:|---:|")
    for work, cost in costs.items():
        figures = f"{cost.seconds:.2f} | {cost.seconds / base.seconds:.2f} | {cost.cpu:.2f} | {cost.megabytes:.0f}"
        print(f"| {work} | {figures} |", flush=True)
