"""Timing whole processes, in turns."""

import os
import random
import statistics
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Cost:
    """Wall seconds, and the peak resident megabytes of the largest process."""

    seconds: float
    megabytes: float


def measure(command: Command, **environment: str) -> Cost:
    """Run a command once."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)


def in_turns(commands: Mapping[str, Command], rounds: int, tidy: Callable[[], None]) -> dict[str, Cost]:
    """Give each command's median time and highest peak, after one round that warms the caches."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    order = random.Random(0)  # A run is quicker just after one that freed much memory, so the order varies.
    for _ in range(rounds + 1):
        for name in order.sample(list(commands), len(commands)):
            tidy()
            costs[name].append(measure(commands[name]))
    return {
        name: Cost(statistics.median(run.seconds for run in runs[1:]), max(run.megabytes for run in runs[1:]))
        for name, runs in costs.items()
    }
