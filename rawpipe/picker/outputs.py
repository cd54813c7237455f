"""Where the recipe and the export go, and what happens to a file that is in the way."""

import itertools
import os
import shlex
import subprocess
from pathlib import Path
from typing import Literal, TypeAlias

from rawpipe.batch.edits import edit_path, find_edit, save_edit
from rawpipe.batch.sidecar import sidecar_path
from rawpipe.errors import RawpipeError
from rawpipe.recipe import Recipe
from rawpipe.settings.recipe_file import read_recipe_file
from rawpipe.writing.atomic import check_output, written_by_us

Existing: TypeAlias = Literal["ask", "replace", "keep"]


class InTheWay(RawpipeError):
    """A file exists, and the user has not said what to do about it."""


class Outputs:
    """Names the files that one run may write. A kind is a picture format, or `toml` for the recipe."""

    def __init__(self, raw: Path, opened: Recipe, folder: Path | None, recipe_file: Path | None) -> None:
        self._raw = raw
        self._inputs = [raw, *opened.files()]
        self._folder = folder or raw.parent
        self._chosen: dict[str, Path] = {}
        self._ours: dict[Path, int] = {}
        # A sidecar stays true to its picture.
        if recipe_file and (self._is_edit(recipe_file) or not read_recipe_file(recipe_file).record):
            self._chosen["toml"] = recipe_file
            self.wrote(recipe_file)

    def path(self, kind: str) -> Path:
        """Give the file that this kind of output goes to."""
        if kind in self._chosen:
            return self._chosen[kind]
        path = self._folder / f"{self._raw.stem}.{kind}"
        is_input = path.exists() and any(each.exists() and path.samefile(each) for each in self._inputs)
        return path.with_stem(f"{path.stem}-rawpipe") if is_input else path

    def claim(self, kind: str, existing: Existing) -> Path:
        """Give the file to write. Only one that this run opened or wrote, unchanged since, is replaced unasked."""
        path = self.path(kind)
        if existing == "keep":
            names = itertools.chain([path], (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2)))
            path = next(name for name in names if not _present(name))
        for file in _present(path):
            check_output(file, inputs=self._inputs, overwrite=True)
            if existing == "ask" and not written_by_us(file):
                raise InTheWay(f"{file.name} exists, and rawpipe did not write it.")
            if existing == "ask" and self._ours.get(file) != file.lstat().st_mtime_ns:
                raise InTheWay(f"{file.name} exists, and holds other work.")
        self._chosen[kind] = path
        return path

    def save(self, recipe: Recipe, path: Path, *, overwrite: bool) -> None:
        """Write the recipe to the file that was claimed for it."""
        if self._is_edit(path):
            save_edit(self._raw, recipe, self._folder)
        else:
            recipe.save(path, overwrite=overwrite)
        self.wrote(path)

    def wrote(self, path: Path) -> None:
        """Note that an output is this run's to replace."""
        self._ours |= {file: file.lstat().st_mtime_ns for file in _present(path)}

    def command(self, recipe: Recipe) -> str:
        """Spell the `develop` command that gives the export, for this system's shell."""
        output = self.path(recipe.settings.get("format", "tif"))
        flags = recipe.replace(format=None).flags() + ["--no-edits"] * bool(find_edit(self._raw, self._folder))
        words = ["rawpipe", "develop", _argument(self._raw), "-o", _argument(output), *flags]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    def _is_edit(self, path: Path) -> bool:
        return path.absolute() == edit_path(self._raw, self._folder).absolute()


def _present(output: Path) -> list[Path]:
    """List what exists of an output and its sidecar."""
    return [file for file in (output, sidecar_path(output)) if os.path.lexists(file)]


def _argument(path: Path) -> str:
    return f".{os.sep}{path}" if str(path).startswith("-") else str(path)
