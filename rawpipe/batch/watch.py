"""Developing the raws that arrive in a folder."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rawpipe.batch.job import Job, Outcome
from rawpipe.batch.plan import Plan, claim
from rawpipe.batch.pool import Runner
from rawpipe.errors import UsageError

_POLL = 0.25
_QUIET = 1.0  # Seconds for which a file must not have changed before it is tried.
_PATIENCE = 10.0  # And before its failure is believed: a transfer can stall halfway.


@dataclass
class _Arrival:
    stamp: tuple[int, int]
    since: float
    tried: bool = False
    failure: Outcome | None = None


def watch(plan: Plan, runner: Runner) -> Iterator[Outcome]:
    """Give outcomes for ever. Folders are polled, which also works on network shares. A changed raw is done again."""
    arrivals: dict[Path, _Arrival] = {}
    claimed: dict[str, Path] = {}
    while True:
        ready = []
        for job in plan.candidates():
            if (stamp := _stamp(job.raw)) is None:
                continue
            if job.raw not in arrivals or arrivals[job.raw].stamp != stamp:
                arrivals[job.raw] = _Arrival(stamp, time.monotonic())
            arrival = arrivals[job.raw]
            quiet = time.monotonic() - arrival.since
            if arrival.failure and quiet > _PATIENCE:
                yield arrival.failure
                arrival.failure = None
            elif not arrival.tried and quiet > _QUIET:
                arrival.tried = True
                ready.append(job)
        for outcome in _run(ready, claimed, runner) if ready else ():
            if outcome.error:
                arrivals[outcome.raw].failure = outcome
            else:
                yield outcome
        time.sleep(_POLL)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _run(jobs: list[Job], claimed: dict[str, Path], runner: Runner) -> Iterator[Outcome]:
    accepted = []
    for job in jobs:
        try:
            claim(job, claimed)
            accepted.append(job)
        except UsageError as error:
            yield Outcome.failure(job, str(error))
    yield from runner.run(accepted)
