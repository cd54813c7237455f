import signal
from pathlib import Path

import pytest

from rawpipe import Batch, RawpipeWarning
from rawpipe.batch import watch
from rawpipe.batch.job import Job, Outcome
from rawpipe.batch.watch import Arrivals
from support import listing

A = Path("in/a.dng")


@pytest.fixture
def whole(shoot):
    shoot("a.dng")
    return A.read_bytes()


def first_ready(arrivals, start):
    """Poll for two minutes of a made-up clock, and give the seconds after which the file was ready."""
    return next((tick / 2 for tick in range(240) if arrivals.ready(A, start + tick / 2)), None)


def test_files_are_developed_as_they_arrive(shoot, start, whole):
    process = start("rawpipe", "develop", "in", "-o", "out/", "--watch", "--manifest", "list.csv")
    assert process.stdout.readline() == "in/a.dng -> out/a.tif\n"
    Path("in/b.dng").write_bytes(whole[:9000].ljust(len(whole), b"\0"))
    shoot("c.dng")
    assert process.stdout.readline() == "in/c.dng -> out/c.tif\n"  # It came later, so b has been looked at.
    with Path("in/b.dng").open("r+b") as file:
        file.write(whole)
    assert process.stdout.readline() == "in/b.dng -> out/b.tif\n"
    process.send_signal(signal.SIGTERM)
    assert (process.communicate()[0], process.returncode) == ("3 developed, 0 up to date, 0 failed\n", 0)
    assert Path("out/a.tif").read_bytes() == Path("out/b.tif").read_bytes()
    assert (len(listing("out")), Path("list.csv").read_text().count("developed")) == (6, 3)


@pytest.mark.parametrize("empty", [slice(0, None), slice(9000, None), slice(5000, 16000), slice(-600, None)])
def test_a_file_is_waited_for_until_it_is_filled(whole, empty):
    data, arrivals = bytearray(whole), Arrivals()
    data[empty] = bytes(len(data[empty]))
    A.write_bytes(data)
    assert not any(arrivals.ready(A, second) for second in range(3))
    A.write_bytes(whole)
    assert first_ready(arrivals, 3) == 1
    assert first_ready(arrivals, 200) is None


def test_a_file_that_stays_half_empty_is_named_and_then_tried(whole):
    A.write_bytes(whole[:9000].ljust(len(whole), b"\0"))
    with pytest.warns(RawpipeWarning, match="waiting for in/a.dng"):
        assert first_ready(Arrivals(), 0) == 60


def test_a_failure_is_believed_only_after_a_second_try(whole):
    A.write_bytes(whole[:9000])
    arrivals, failure = Arrivals(), Outcome.failure(Job(A, A, None), "cut short")
    assert (first_ready(arrivals, 0), arrivals.believes(failure)) == (1, False)
    assert (first_ready(arrivals, 1), arrivals.believes(failure)) == (9, True)


def test_a_late_filling_replaces_its_picture_but_a_new_raw_does_not(shoot, whole, in_process, monkeypatch):
    for name in ("_POLL", "_QUIET", "_PADDED"):
        monkeypatch.setattr(watch, name, 0.01)
    monkeypatch.setattr(watch, "_BLANK", 0.02)
    A.write_bytes(whole[:9000].ljust(len(whole), b"\0"))
    batch = Batch("in", "out/")
    outcomes = batch.watch()
    assert "part of the file is empty" in next(outcomes).warnings[0]
    A.write_bytes(whole)
    assert next(outcomes).output.name == "a.tif"
    shoot("a.dng", level=0.2)
    assert next(outcomes).output.name == "a-2.tif"
    batch.cancel()
    assert list(outcomes) == []


@pytest.mark.parametrize(("arguments", "cause"), [([A], "not a folder"), (["in", "--group"], "after the shoot")])
def test_what_cannot_be_watched(cli, whole, arguments, cause):
    ran = cli("develop", *arguments, "--watch")
    assert (ran.code, ran.err.count("\n"), cause in ran.err) == (2, 1, True)
