"""A worker process, so that a raw that crashes its decoder fails alone.

It is a fresh interpreter and never a fork, which would hang in LibRaw's OpenMP. Jobs and outcomes are pickled over
its standard input and output, and it ends as soon as its parent does.
"""

import contextlib
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

from rawpipe.batch.job import Job, Outcome, run_job
from rawpipe.compute.parallel import use_threads

_PROGRAM = f"import rawpipe.compute.startup as s; s.tune_interpreter(); import {__name__} as w; w.serve()"


class Worker:
    """The parent's handle on a worker, which is started when needed and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job, threads: int) -> Outcome:
        """Run a job and wait for it."""
        with self._lock:
            if self._closed:
                return Outcome.failure(job, "interrupted")
            if self._process is None or self._process.poll() is not None:
                self._reap()
                self._process = _start()
            process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump((job, threads), process.stdin)
            process.stdin.flush()
            outcome: Outcome = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            process.kill()
            code = process.wait()
            job.clean_up()
            return Outcome.failure(job, f"its worker {_fate(code)}")
        return replace(outcome, job=job)

    def close(self) -> None:
        """End the worker, even in the middle of a job. Any thread may call this."""
        with self._lock:
            self._closed = True
            self._reap()

    def _reap(self) -> None:
        if self._process:
            self._process.kill()
            with contextlib.suppress(OSError, ValueError), self._process:  # Leaving it closes the pipes and waits.
                self._process = None


def _start() -> "subprocess.Popen[bytes]":
    paths = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": paths},
        start_new_session=True,  # Ctrl-C is for the parent to handle.
    )


def _fate(code: int) -> str:
    if code >= 0:
        return f"stopped with code {code}"
    if -code == signal.SIGKILL:
        return "was killed, perhaps for want of memory; run again, with fewer --jobs"
    return f"crashed ({signal.strsignal(-code)}); the file may be damaged"


def serve() -> None:
    """Run the jobs that arrive, in the worker.

    Nothing reads the input while a job runs: on Windows, loading a DLL hangs while a thread is blocked on that pipe.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a plug-in prints must not mix with the replies.
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    while True:
        try:
            job, threads = pickle.load(requests)
        except EOFError:
            os._exit(0)
        with use_threads(threads):
            pickle.dump(replace(run_job(job), job=None), replies)
        replies.flush()
        gc.collect(0)  # An error's traceback can hold a whole frame in a cycle.


def _end_with(parent: int) -> None:
    if sys.platform == "win32":
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.1)
    os._exit(1)
