from pathlib import Path

import pytest

from rawpipe import Batch, RawpipeError, RawpipeWarning, Recipe, UsageError
from support import listing


def test_folders_are_mirrored_and_other_files_passed_over(cli, shoot):
    shoot("a.dng", "b é.DNG", "day 2/a.dng", ".hidden/c.dng", "._a.dng")
    Path("in/notes.txt").write_text("not a raw")
    assert len(Batch("in", "out/")) == 2
    ran = cli("develop", "in", "in/a.dng", "-r", "-o", "out", "--format", "jpg", "--no-sidecar")
    assert (ran.code, ran.err) == (0, "")
    assert ran.out.endswith("3 developed, 0 up to date, 0 failed\n")
    assert listing("out") == ["a.jpg", "b é.jpg", "day 2/a.jpg"]


def test_a_shell_pattern_may_catch_other_files(shoot):
    shoot("a.dng")
    Path("in/a.jpg").write_text("the camera's")
    with pytest.warns(RawpipeWarning, match="passing over in/a.jpg"):
        assert len(Batch(Path("in").iterdir())) == 1


@pytest.mark.parametrize("names", [("a.dng", "a.cr2"), ("a.dng", "A.DNG"), ("x/a.dng", "y/a.dng"), ("a.ORF", "a.ORI")])
def test_inputs_that_share_a_name_each_get_their_own(shoot, names):
    shoot(names[0])
    shoot(names[1], level=0.2)
    shoot("a-2.dng", level=0.1)
    planned = Batch([f"in/{name}" for name in (*names, "a-2.dng")], "out/").planned
    assert [output.name.lower() for _, output in planned] == ["a.tif", "a-3.tif", "a-2.tif"]


def test_calibration_frames_and_earlier_results_are_not_inputs(shoot):
    shoot("a.dng", "flat.dng")
    recipe = Recipe(flat="in/flat.dng", format="dng")
    assert [outcome.status for outcome in Batch("in/a.dng", "in/even/", recipe).run()] == ["developed"]
    assert len(Batch("in", "in/even/", recipe, recursive=True)) == 1
    assert len(Batch("in/even")) == 1


def test_plans_that_cannot_work(shoot):
    with pytest.raises(RawpipeError, match="no raws in in"):
        list(Batch("in").run())
    shoot("a.dng", "b.dng")
    with pytest.raises(UsageError, match="several inputs"):
        Batch("in", "one.tif")
    with pytest.raises(UsageError, match="is an input"):
        Batch("in", recipe=Recipe(format="dng"))
    with pytest.raises(RawpipeError, match=r"gone\.dng: no such file"):
        Batch("in", recipe=Recipe(flat="gone.dng"))
