"""Edits that stay with a frame: `NAME.EXT.rawpipe.toml`, a recipe for that one raw.

An edit lies beside its raw. If nothing can be written there, it lies in the `folder` to which the frame's picture goes.
Several cards may share that folder, so an edit there records the id of its photograph, and the edit of a second raw
of one name is `NAME.EXT.ID.rawpipe.toml`.
"""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from rawpipe.errors import RawpipeError, UsageError
from rawpipe.metadata.identity import photo_id
from rawpipe.recipe import Recipe, as_table
from rawpipe.settings.declared import used_by
from rawpipe.settings.recipe_file import read_recipe_file, recipe_bytes
from rawpipe.settings.registry import balance_class
from rawpipe.writing.atomic import write_bytes

SUFFIX = ".rawpipe.toml"
_PHOTO = "photo"


def find_edit(raw: Path, folder: Path | None = None) -> Path | None:
    """Give the file that holds a frame's edit, if it has one. Of two, the later counts, unless the card is locked."""
    beside, away = _beside(raw), _away(raw, folder)
    found = [path for path in (away, beside) if path and os.path.isfile(path)]  # noqa: PTH113
    if len(found) == 2 and _writable(raw.parent):
        return max(found, key=lambda path: path.stat().st_mtime_ns)
    return next(iter(found), None)


def edited(raws: Iterable[Path], folder: Path | None = None) -> set[Path]:
    """Say which of many frames have an edit file, without opening those that have none."""
    names = [path.name.removesuffix(SUFFIX) for path in folder.glob(f"*{SUFFIX}")] if folder else []
    away = {*names, *(name.rpartition(".")[0] for name in names)}
    return {raw for raw in raws if find_edit(raw, folder if raw.name in away else None)}


def load_edit(raw: Path, folder: Path | None = None) -> Recipe | None:
    """Read a frame's edit, if it has one."""
    path = find_edit(raw, folder)
    return Recipe.load(path.absolute()) if path else None


def edit_path(raw: Path, folder: Path | None = None) -> Path:
    """Give the file to which a frame's edit is saved."""
    return _beside(raw) if _writable(raw.parent) else _away(raw, folder) or _beside(raw)


def save_edit(raw: Path, edit: Recipe | None, folder: Path | None = None) -> Path | None:
    """Write a frame's edit, whole or not at all, and give its file. None, or no settings, removes the edit."""
    beside, away, table = _beside(raw), _away(raw, folder), edit if edit and edit.settings else None
    try:
        if not _writable(raw.parent):
            raise RawpipeError(f"cannot write {beside}: the folder is read-only; name an output folder with -o")
        path = _put(beside, table)
    except RawpipeError:
        if away is None:
            raise
        # An edit on the card cannot be removed, but an empty one can stand in its place.
        return _put(away, table or (Recipe() if beside.exists() else None), {_PHOTO: photo_id(raw)})
    if away:
        _put(away, None)
    return path


def edit_over(edit: Recipe, base: Recipe) -> Recipe:
    """Lay an edit over the recipe of the shoot. Whites in it take effect even if that says `wb = "camera"`."""
    if edit.settings.get("white") and "white" not in used_by(balance_class(base.method)):
        base = base.replace(wb=None)
    return edit.over(base)


def _put(path: Path, edit: Recipe | None, record: dict[str, str] | None = None) -> Path | None:
    if edit is not None:
        write_bytes(path, recipe_bytes(as_table(edit, path.parent), record))
        return path
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise RawpipeError(f"cannot remove {path}: {error.strerror}") from None
    return None


def _beside(raw: Path) -> Path:
    return raw.with_name(raw.name + SUFFIX)


def _away(raw: Path, folder: Path | None) -> Path | None:
    """Give the place in the output folder that holds this frame's edit, or is free for it."""
    if folder is None or os.path.realpath(folder) == os.path.realpath(raw.parent):
        return None
    plain = folder / (raw.name + SUFFIX)
    try:
        photo = photo_id(raw) if folder.is_dir() else ""
        marked = folder / f"{raw.name}.{photo}{SUFFIX}"
        if marked.exists() or (folder / raw.name).exists():  # The plain name may be that of a raw in the folder.
            return marked
    except OSError:
        return None
    with contextlib.suppress(UsageError):  # A broken edit is reported when it is loaded.
        if plain.exists() and read_recipe_file(plain).record.get(_PHOTO, photo) != photo:
            return marked
    return plain


def _writable(folder: Path) -> bool:
    return os.access(folder, os.W_OK)
