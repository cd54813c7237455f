import os
import shutil
from pathlib import Path

import pytest

from rawpipe import RawpipeError, Recipe
from rawpipe.batch.edits import edit_over, edited, find_edit, load_edit, save_edit
from support import listing

A, OUT = Path("in/a.dng"), Path("out")


@pytest.fixture
def locked(monkeypatch):
    """Make all but `out` read-only. Permissions would not stop root."""
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) == OUT)


def test_an_edit_lies_beside_its_raw(shoot):
    shoot("a.dng", "b.dng")
    edit = Recipe(white=["10,48"], mask="in/masks/a.png")
    assert save_edit(A, edit, OUT) == Path("in/a.dng.rawpipe.toml")
    assert 'mask = "masks/a.png"' in find_edit(A).read_text()
    assert (load_edit(A, OUT), edited([A, Path("in/b.dng")], OUT)) == (edit, {A})
    assert (save_edit(A, Recipe(), OUT), load_edit(A), listing(".")) == (None, None, ["in/a.dng", "in/b.dng"])


def test_locked_cards_share_an_output_folder(shoot, locked):
    shoot("a.dng")
    shoot("2/a.dng", level=0.2)
    other = Path("in/2/a.dng")
    with pytest.raises(RawpipeError, match="read-only; name an output folder"):
        save_edit(A, Recipe(exposure=1))
    assert save_edit(A, Recipe(exposure=1), OUT) == Path("out/a.dng.rawpipe.toml")
    assert (load_edit(other, OUT), edited([A, other], OUT)) == (None, {A})
    save_edit(other, Recipe(exposure=2), OUT)
    assert [load_edit(raw, OUT) for raw in (A, other)] == [Recipe(exposure=1), Recipe(exposure=2)]
    save_edit(A, None, OUT)
    shutil.move("in/2", "copied")
    assert edited([A, Path("copied/a.dng")], OUT) == {Path("copied/a.dng")}


def test_an_edit_on_a_locked_card_can_be_cleared(shoot, locked):
    shoot("a.dng")
    Path("in/a.dng.rawpipe.toml").write_text("exposure = 1")
    save_edit(A, None, OUT)
    assert load_edit(A, OUT) == Recipe()


def test_an_edits_whites_are_never_ignored():
    assert edit_over(Recipe(white="3200K"), Recipe(wb="camera")).method == "single"
    assert edit_over(Recipe(white="10,48"), Recipe(wb="svwb")).method == "svwb"
