import shutil
import tomllib
from pathlib import Path

import pytest
from PIL import Image

from rawpipe import Batch, Recipe
from support import listing

pytestmark = pytest.mark.usefixtures("in_process")
RUN = ("develop", "in", "-o", "out/")
EDIT = Path("in/a.dng.rawpipe.toml")


def used(*keys, name="a.tif"):
    table = tomllib.loads(Path("out", f"{name}.toml").read_text())
    return tuple(table.get(key) for key in keys)


@pytest.fixture(autouse=True)
def raws(shoot):
    shoot("a.dng")
    shoot("b.dng", level=0.2)


@pytest.mark.parametrize("again", [[], ["--force"], ["--no-sidecar"], ["--format=tif"], ["--light-map", "maps/"]])
def test_a_run_with_no_settings_keeps_each_pictures_own(cli, again):
    cli("develop", "in/a.dng", "-o", "out/", "--white", "10,48", "--exposure", "1")
    before = Path("out/a.tif").read_bytes()
    ran = cli(*RUN, *again)
    assert (ran.code, ran.err, ran.out.count("(with its recorded settings)")) == (0, "", 1)
    assert (Path("out/a.tif").read_bytes(), used("white", "exposure")) == (before, (["10,48"], 1))


def test_any_setting_starts_afresh(cli):
    cli(*RUN, "--exposure", "1")
    cli(*RUN, "--wb", "camera")
    assert used("exposure") == (0,)
    cli(*RUN, "--exposure", "1")
    list(Batch("in", "out/", Recipe()).run())
    assert used("exposure") == (0,)


def test_another_raw_of_the_name_does_not_take_the_settings(cli, shoot):
    cli(*RUN, "--exposure", "1")
    shoot("a.dng", level=0.1)
    cli("develop", "in/a.dng", "-o", "out/a.tif")
    assert used("exposure") == (0,)


def test_a_mask_is_followed_when_it_moves_with_its_raw(cli):
    Image.new("L", (128, 96), 200).save("in/mask.png")
    cli(*RUN, "--white", "10,48", "--mask", "in/mask.png")
    shutil.move("in", "archive")
    assert "2 up to date" in cli("develop", "archive", "-o", "out/").out
    assert used("mask") == ("../archive/mask.png",)


def test_a_sidecar_that_cannot_be_read_is_not_reset(cli):
    cli(*RUN, "--exposure", "1")
    sidecar = Path("out/a.tif.toml")
    sidecar.write_text(sidecar.read_text().replace("exposure = 1.0", "exposure = 1,5", 1))
    ran = cli(*RUN)
    assert (ran.code, "1,5" in sidecar.read_text(), "out/a.tif.toml, line" in ran.err) == (1, True, True)


def test_an_edit_lies_over_the_recipe_and_under_the_flags(cli):
    Recipe(exposure=-1, size=64, space="prophoto").save("shoot.toml")
    EDIT.write_text("exposure = 1\nsize = 32\n")
    ran = cli(*RUN, "--recipe", "shoot.toml", "--size", "48")
    assert "in/a.dng -> out/a.tif (with its edit a.dng.rawpipe.toml)\nin/b.dng -> out/b.tif\n" in ran.out
    assert used("exposure", "size", "space") == (1, 48, "prophoto")
    assert used("exposure", name="b.tif") == (-1,)
    assert "edit" not in cli("develop", "in/a.dng", "-o", "out/", "--recipe", "shoot.toml", "--no-edits").out
    assert used("exposure", "size") == (-1, 64)


@pytest.mark.parametrize("again", [[], ["--size=64"]])
def test_only_the_frame_whose_edit_changed_is_redone(cli, again):
    EDIT.write_text('white = "10,48"\nexposure = 1')
    cli(*RUN, "--size=64")
    assert "0 developed, 2 up to date" in cli(*RUN, *again).out
    EDIT.write_text('white = ["10,48", "118,48"]')
    assert "1 developed, 1 up to date" in cli(*RUN, *again).out
    assert used("wb", "exposure", "size") == ("guided", 0, 64)
    EDIT.unlink()
    assert "1 developed, 1 up to date" in cli(*RUN, *again).out
    assert used("wb", "size") == ("camera", 64)


def test_a_flag_over_an_edit_holds_until_the_edit_changes(cli):
    EDIT.write_text("exposure = 1")
    cli(*RUN, "--exposure=2")
    assert "2 up to date" in cli(*RUN).out
    EDIT.write_text("exposure = 1.5")
    cli(*RUN)
    assert used("exposure") == (1.5,)


def test_a_replayed_sidecar_gives_its_own_picture(cli):
    cli(*RUN, "--white", "10,48")
    for name in "ab":
        Path(f"in/{name}.dng.rawpipe.toml").write_text("exposure = 1")
    ran = cli("develop", "in", "-o", "again/", "--recipe", "out/a.tif.toml")
    assert Path("again/a.tif").read_bytes() == Path("out/a.tif").read_bytes()
    assert "again/b.tif (with its edit" in ran.out


def test_an_edit_may_choose_the_format_and_lie_in_the_output_folder(cli):
    Path("out").mkdir()
    Path("out", EDIT.name).write_text('format = "jpg"')
    cli(*RUN, "--no-sidecar")
    assert listing("out") == [EDIT.name, "a.jpg", "b.tif"]
    assert "(with its edit" in cli("develop", "in/a.dng", "-o", "out/named.png").out


def test_a_bad_edit_fails_its_frame_alone(cli):
    EDIT.write_text("exposur = 1")
    ran = cli(*RUN)
    assert (ran.code, listing("out")) == (1, ["b.tif", "b.tif.toml"])
    assert "a.dng.rawpipe.toml, line 1: exposur: no such setting; did you mean exposure?" in ran.err


def test_edits_may_bring_the_whites_that_a_method_needs(cli):
    EDIT.write_text('white = ["10,48", "118,48"]')
    ran = cli(*RUN, "--wb", "svwb")
    assert (used("wb"), ran.code, "needs whites" in ran.err) == (("svwb",), 1, True)
