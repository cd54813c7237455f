import os
import subprocess
import sys

import psutil
import pytest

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
'''


@pytest.fixture
def shoot(tmp_path, monkeypatch):
    """Write small raws in `in/`, and work from the folder above it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()

    def write(*names, level=0.3):
        for name in names:
            (tmp_path / "in" / name).parent.mkdir(exist_ok=True)
            write_dng(tmp_path / "in" / name, two_lights(level=level))

    return write


@pytest.fixture
def start(tmp_path):
    """Start Python modules as processes that can use `--wb moody`. None outlives the test."""
    site = tmp_path / "site"
    (site / "moody-1.0.dist-info").mkdir(parents=True)
    (site / "moody.py").write_text(PLUGIN)
    (site / "moody-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: moody\nVersion: 1.0\n")
    (site / "moody-1.0.dist-info/entry_points.txt").write_text("[rawpipe.stages]\nmoody = moody:Moody\n")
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
