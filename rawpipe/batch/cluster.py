"""Running jobs on a Dask cluster whose workers see the same paths."""

import logging
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from rawpipe.batch.job import Job, Outcome
from rawpipe.batch.worker import Worker
from rawpipe.compute.parallel import core_count
from rawpipe.errors import RawpipeError, UsageError, describe, warn

_local = threading.local()


class Cluster:
    """A connection to a scheduler. Dask gives the job of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UsageError(
                "--scheduler needs Dask; install rawpipe with its dask extra: pip install '.[dask]'"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client: Any = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RawpipeError(f"cannot reach the Dask scheduler {address}: {error}") from None

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        import distributed

        if not self._client.nthreads():
            warn("the Dask scheduler has no workers yet; waiting for one")
        waiting = {self._client.submit(_run_on_worker, _absolute(job), pure=False): job for job in jobs}
        for future in distributed.as_completed(list(waiting), loop=self._client.loop):
            job = waiting.pop(future)
            try:
                yield replace(future.result(), raw=job.raw, output=job.output)
            except Exception as error:  # Dask has given up on the job, or a worker lacks rawpipe.
                yield Outcome.failure(job, f"Dask could not run it: {describe(error)}")
            future.release()

    def close(self) -> None:
        self._client.close()


def _absolute(job: Job) -> Job:
    light_map = job.light_map and job.light_map.absolute()
    return replace(job, raw=job.raw.absolute(), output=job.output.absolute(), light_map=light_map)


def _run_on_worker(job: Job) -> Outcome:
    """Each of Dask's threads keeps a process of its own, so that a crash does not take other jobs with it."""
    import distributed

    if not hasattr(_local, "worker"):
        _local.worker = Worker()
    worker: Worker = _local.worker
    return worker.run(job, max(1, core_count() // distributed.get_worker().state.nthreads))
