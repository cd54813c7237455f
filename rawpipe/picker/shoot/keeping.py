"""Saving each frame's edit as it is made, without one tab overwriting the work of another."""

import hashlib
import itertools
import os
import threading
from pathlib import Path
from typing import NamedTuple

from rawpipe.batch.edits import edit_over, edit_path, find_edit, save_edit
from rawpipe.picker.shoot.strip import Strip
from rawpipe.reading.reader import naming
from rawpipe.recipe import Recipe
from rawpipe.settings.declared import declared, owner
from rawpipe.writing.atomic import write_bytes, written_by_us

_QUICKER = Recipe(demosaic="native")
"""What a folder uses unless its recipe says otherwise. An edit records it, so that `develop` gives the same picture."""


class Author(NamedTuple):
    """Who sends an edit: a tab, its count of changes, and the version of the frame's edit that it last saw."""

    tab: str
    revision: int
    version: str


class Overtaken(Exception):
    """The frame's edit has changed since the author saw it."""


class Keeper:
    """Reads and writes the edits. A version is a digest of the file, so a change by any program shows."""

    def __init__(self, strip: Strip, recipe: Recipe) -> None:
        self._strip = strip
        self._unstated = {key: value for key, value in _QUICKER.settings.items() if key not in recipe.settings}
        self.shared = recipe.replace(**self._unstated)
        """The recipe of the whole shoot."""
        self.lock = threading.RLock()
        self._last: dict[Path, Author] = {}

    def version(self, raw: Path) -> str:
        """Give the version of a frame's edit, which is empty if it has none."""
        with self.lock, naming(raw):
            path = self._file(raw)
            return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path else ""

    def edit(self, raw: Path) -> Recipe | None:
        """Read a frame's edit."""
        if (path := self._file(raw)) is None:
            return None
        edit = Recipe.load(path.absolute())
        self._strip.bounds.check_named(edit.files(), by=path)
        return edit

    def base(self, raw: Path) -> Recipe:
        """Give the recipe that a frame's edit lies over."""
        view = self._strip.view(raw)
        return view.over(self.shared) if len(view.frames) > 1 else self.shared

    def recipe(self, raw: Path) -> Recipe:
        """Give all the settings of a frame, as `develop` lays them."""
        edit = self.edit(raw)
        return edit_over(edit, self.base(raw)) if edit else self.base(raw)

    def admits(self, raw: Path, author: Author) -> bool:
        """Say whether an edit is news. Raises `Overtaken` if its author has yet to see someone else's."""
        version, last = self.version(raw), self._last.get(raw)
        if last and (last.tab, last.version) == (author.tab, version):
            return author.revision >= last.revision  # A tab need not wait for the answer to its last edit.
        if author.version != version:
            raise Overtaken
        return True

    def keep(self, raw: Path, wanted: Recipe, author: Author | None = None) -> str:
        """Save the edit that gives a frame this recipe, and give its version."""
        edit = difference(wanted, self.base(raw), self.edit(raw)).over(Recipe(**self._unstated))
        return self.write(raw, None if edit.settings == self._unstated else edit, author)

    def write(self, raw: Path, edit: Recipe | None, author: Author | None = None) -> str:
        """Save or remove an edit, and give its version. One that a person wrote is copied first, for its comments."""
        with self.lock, naming(raw):
            path = self._file(raw)
            if path and path.parent == edit_path(raw, self._strip.output).parent and not written_by_us(path):
                names = (path.with_name(f"{path.name}.bak{number or ''}") for number in itertools.count())
                write_bytes(next(name for name in names if not os.path.lexists(name)), path.read_bytes())
            self._strip.mark_edited(raw, save_edit(raw, edit, self._strip.output) is not None)
            version = self.version(raw)
            self._last[raw] = author._replace(version=version) if author else Author("", 0, "")
            return version

    def _file(self, raw: Path) -> Path | None:
        path = find_edit(raw, self._strip.output)
        return path and self._strip.bounds.checked(path)


def difference(wanted: Recipe, base: Recipe, former: Recipe | None) -> Recipe:
    """Give the edit that turns the shoot's recipe into the wanted one. What the `former` edit said stays said."""
    ours, theirs, said = wanted.settings, base.settings, former.settings if former else {}
    edit = wanted.replace(**{key: None for key in ours if key not in said and theirs.get(key) == ours[key]})
    for key in theirs.keys() - ours.keys() - {"wb", "format"}:
        edit = edit.replace(**{key: declared(owner(key, base.method))[key].get_default()})
    if theirs.get("white_orientation") != ours.get("white_orientation"):  # Only whites of its own undo that.
        edit = edit.replace(white=ours.get("white", ()))
    if "white" in edit.settings:
        edit = edit.replace(white_orientation=ours.get("white_orientation"), wb=ours.get("wb"))
    return edit if edit_over(edit, base).method == wanted.method else edit.replace(wb=wanted.method)
