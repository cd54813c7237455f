import os
import pty
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from rawpipe import Batch
from rawpipe.batch import pool
from rawpipe.batch.job import Job
from support import eventually, has_ended, listing

COMMAND = ("rawpipe", "develop", "in", "-o", "out/", "--wb", "moody")


def results(*stems):
    return [f"{stem}.{suffix}" for stem in stems for suffix in ("tif", "tif.toml")]


def test_bad_files_fail_alone(shoot, start):
    shoot("a.dng", "bug.dng", "crash.dng", "cut.dng", "d.dng", "e.dng")
    os.truncate("in/cut.dng", 5000)
    process = start(*COMMAND, "--jobs", "1")
    out, err = process.communicate()
    assert process.returncode == 1
    assert out.endswith("3 developed, 0 up to date, 3 failed: in/bug.dng, in/crash.dng, in/cut.dng\n")
    causes = ["bug.dng: KeyError", "crash.dng: its worker crashed", "cut.dng: the file is damaged"]
    assert all(cause in line for cause, line in zip(causes, err.splitlines(), strict=True))
    assert listing("out") == results("a", "d", "e")
    assert 'moody = "1.0"' in Path("out/a.tif.toml").read_text()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_finishes_a_stopped_job(shoot, start, stop):
    shoot("a.dng", "stall.dng", "z.dng")
    Path("in/hold").touch()
    process = start(*COMMAND, "--jobs", "1", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    (held,) = eventually(lambda: list(Path("in").glob("held-*")))
    process.send_signal(stop)
    _, err = process.communicate()
    eventually(lambda: has_ended(int(held.name[5:])), 20)
    if stop == signal.SIGINT:
        assert (process.returncode, err) == (130, "rawpipe: interrupted; the same command finishes the job\n")
        assert listing("out") == results("a")
    assert not Path("out/stall.tif").exists()
    assert start(*COMMAND).communicate()[0].endswith("2 developed, 1 up to date, 0 failed\n")
    assert listing("out") == results("a", "stall", "z")


def test_a_write_that_runs_out_of_room_leaves_nothing(shoot, start):
    shoot("a.dng", "b.dng")
    Batch("in/a.dng", "warm.tif").run().__next__()  # Numba's cache is written before the limit applies.
    process = start(*COMMAND, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)))
    assert process.communicate()[1].count("cannot write out/") == 2
    assert (process.returncode, listing("out")) == (1, [])
    assert start(*COMMAND).wait() == 0
    assert listing("out") == results("a", "b")


def test_memory_stays_level_over_500_files(shoot):
    shoot("000.dng")
    for number in range(1, 500):
        shutil.copy("in/000.dng", f"in/{number:03}.dng")
    others, used = set(psutil.Process().children()), []
    for outcome in Batch("in", "out/").run(jobs=1):
        assert outcome.status == "developed"
        (worker,) = set(psutil.Process().children()) - others
        used.append((worker.memory_info().rss, worker.num_fds()))
    assert used[-1][0] - used[50][0] < 15e6  # One frame left behind by each file would be 65 MB.
    assert used[-1][1] <= used[50][1] + 4


def test_a_terminal_gets_a_bar_with_the_time_left(shoot, start, monkeypatch):
    shoot("a.dng", "b.dng")
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    process = start(*COMMAND, stderr=theirs)
    shown = b""
    while b"2/2" not in shown:
        shown += os.read(ours, 4096)
    assert b"left" in shown
    assert process.communicate()[0].count("->") == 2
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(("free", "workers"), [(64e9, 8), (2.2e9, 3), (1e8, 1)])
def test_workers_fit_cores_and_memory(monkeypatch, wall, free, workers):
    monkeypatch.setattr(pool, "core_count", lambda: 8)
    monkeypatch.setattr(pool, "free_memory", lambda: free)
    assert pool.fitting_workers([Job(wall, wall, None)]) == workers


def test_a_batch_can_be_cancelled_from_another_thread(shoot):
    shoot("a.dng", "b.dng", "c.dng")
    batch, others = Batch("in", "out/"), set(psutil.Process().children())
    with ThreadPoolExecutor(1) as thread:
        outcomes = thread.submit(list, batch.run(jobs=1))
        (worker,) = eventually(lambda: set(psutil.Process().children()) - others)
        worker.suspend()
        batch.cancel()
        assert (outcomes.result(), has_ended(worker.pid), listing("out")) == ([], True, [])
