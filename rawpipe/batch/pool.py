"""Running jobs on this machine, as many at once as its cores and memory allow."""

import contextlib
import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Protocol

from rawpipe.batch.job import Job, Outcome
from rawpipe.batch.worker import Worker
from rawpipe.compute.parallel import core_count

_LEAST_MEMORY = 700e6  # Enough for 24 MP, however well it is compressed.
_MEMORY_PER_BYTE = 22  # A raw has up to about one pixel per byte, and a pixel takes about 20 bytes to develop.


class Runner(Protocol):
    """Something that runs jobs."""

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """Give each job's outcome as it ends."""

    def close(self) -> None:
        """Stop all work."""


class Pool:
    """Worker processes, kept between calls."""

    def __init__(self, size: int | None = None) -> None:
        self._size = size
        self._workers: list[Worker] = []

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        count = max(1, min(len(jobs), self._size or fitting_workers(jobs)))
        self._workers += [Worker() for _ in range(count - len(self._workers))]
        idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers[:count]:
            idle.put(worker)

        def run_one(number: int) -> Outcome:
            worker = idle.get()
            last_one = number == len(jobs) - 1  # It gets the cores that the others are about to leave.
            try:
                return worker.run(jobs[number], core_count() if last_one else -(-core_count() // count))
            finally:
                idle.put(worker)

        with ThreadPoolExecutor(count) as threads:
            try:
                for future in as_completed(threads.submit(run_one, number) for number in range(len(jobs))):
                    yield future.result()
            except BaseException:
                threads.shutdown(wait=False, cancel_futures=True)
                self.close()
                raise

    def close(self) -> None:
        for worker in self._workers:
            worker.close()


def fitting_workers(jobs: Sequence[Job]) -> int:
    """Count the jobs like the largest of these that fit the cores and the free memory."""
    largest = 0
    for job in jobs:
        with contextlib.suppress(OSError):
            largest = max(largest, job.raw.stat().st_size)
    return max(1, min(core_count(), int(free_memory() / max(_LEAST_MEMORY, largest * _MEMORY_PER_BYTE))))


def free_memory() -> int:
    """Give the bytes that can be had without swapping, within a container's limit if there is one."""
    import psutil

    limits = [psutil.virtual_memory().available]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return int(min(limits))
