import signal
import time
from pathlib import Path

from support import eventually, listing


def test_files_are_developed_once_they_are_whole(shoot, start):
    shoot("a.dng")
    whole = Path("in/a.dng").read_bytes()
    process = start("rawpipe", "develop", "in", "-o", "out/", "--watch")
    eventually(Path("out/a.tif.toml").exists)
    with Path("in/b.dng").open("wb", buffering=0) as file:
        file.write(whole[:9000])
        time.sleep(2)  # The transfer stalls for longer than a file must be quiet.
        assert not Path("out/b.tif").exists()
        file.write(whole[9000:])
    assert [process.stdout.readline() for _ in "ab"] == ["in/a.dng -> out/a.tif\n", "in/b.dng -> out/b.tif\n"]
    process.send_signal(signal.SIGTERM)
    out, err = process.communicate()
    assert (process.returncode, out, err.count("\n")) == (0, "2 developed, 0 up to date, 0 failed\n", 1)
    assert Path("out/a.tif").read_bytes() == Path("out/b.tif").read_bytes()
    assert len(listing("out")) == 4


def test_only_folders_can_be_watched(cli, wall):
    ran = cli("develop", wall, "--watch")
    assert (ran.code, "not a folder" in ran.err) == (2, True)
