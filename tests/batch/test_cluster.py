import json
import subprocess
from pathlib import Path

import psutil

from support import eventually, listing

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def test_a_cluster_finishes_when_a_worker_is_killed_midway(shoot, start):
    shoot("a.dng", "b.dng", "crash.dng", "stall.dng", "y.dng", "z.dng")
    Path("in/hold").touch()
    found = Path("scheduler.json")
    start("distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", found, *LOOPBACK, **QUIET)
    address = json.loads(eventually(lambda: found.exists() and found.read_text()))["address"]
    Path("elsewhere").mkdir()
    for _ in range(2):
        start("distributed.cli.dask_worker", address, "--nthreads=1", "--no-nanny", *LOOPBACK, cwd="elsewhere", **QUIET)

    process = start("rawpipe", "develop", "in", "-o", "out/", "--wb", "moody", "--scheduler", address)
    (held,) = eventually(lambda: list(Path("in").glob("held-*")))
    psutil.Process(int(held.name[5:])).parent().kill()
    out, _ = process.communicate(timeout=120)
    assert (process.returncode, out.splitlines()[-1]) == (1, "5 developed, 0 up to date, 1 failed: in/crash.dng")
    assert len(listing("out")) == 10

    local = start("rawpipe", "develop", "in", "-o", "out/", "--wb", "moody").communicate()[0]
    assert "0 developed, 5 up to date" in local
