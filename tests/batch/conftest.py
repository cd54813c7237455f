import os
import subprocess
import sys

import psutil
import pytest

from rawpipe.batch import pool
from rawpipe.batch.job import run_job
from support import two_lights, write_dng

PLUGIN = '''
import os, pathlib, signal, time
import rawpipe
from rawpipe.writing.atomic import atomic_write

class Moody(rawpipe.Balance):
    """Behaves as the raw's name says. A `stall` raw hangs halfway through its output, if `hold` exists."""

    def run(self, frame):
        raw = frame.shot.path
        print("chatter")
        if "crash" in raw.name:
            os.kill(os.getpid(), signal.SIGSEGV)
        if "bug" in raw.name:
            raise KeyError("oops")
        if "stall" in raw.name and raw.with_name("hold").exists():
            with atomic_write(raw.parent.parent / "out" / (raw.stem + ".tif")) as file:
                file.write(b"II*")
                raw.with_name("hold").rename(raw.with_name(f"held-{os.getpid()}"))
                time.sleep(120)
        return frame

class Fade(rawpipe.Stage):
    """Lift the blacks."""

    takes = gives = rawpipe.Space.XYZ_D65
    help_group = "film looks"
    fade: float = rawpipe.setting(0.0, "lift the blacks by this much")

    def run(self, frame):
        return frame.replace(pixels=frame.pixels + self.fade)
'''


@pytest.fixture
def shoot(tmp_path, monkeypatch):
    """Write small raws in `in/`, and work from the folder above it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()

    def write(*names, level=0.3, tags=()):
        for name in names:
            (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            write_dng(tmp_path / "in" / name, two_lights(level=level), tags=tags)

    return write


@pytest.fixture
def in_process(monkeypatch):
    """Run a batch's jobs here, which saves starting its workers."""
    monkeypatch.setattr(pool.Pool, "run", lambda self, jobs: map(run_job, jobs))


@pytest.fixture
def start(tmp_path):
    """Start Python modules as processes that can use `--wb moody`. None outlives the test."""
    site = tmp_path / "site"
    (site / "moody-1.0.dist-info").mkdir(parents=True)
    (site / "moody.py").write_text(PLUGIN)
    (site / "moody-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: moody\nVersion: 1.0\n")
    (site / "moody-1.0.dist-info/entry_points.txt").write_text(
        "[rawpipe.stages]\nmoody = moody:Moody\nfade = moody:Fade\n"
    )
    started = []

    def launch(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"PYTHONPATH": str(site)}
        started.append(psutil.Popen([sys.executable, "-m", *arguments], env=environment, **pipes | options))
        return started[-1]

    yield launch
    for process in started:
        if process.poll() is None:
            process.kill()
        process.wait()
