"""One run of the picker: the work so far, and what can be done with it."""

import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rawpipe.batch.job import Job
from rawpipe.errors import collect_warnings
from rawpipe.picker.edit import Edit
from rawpipe.picker.export import Export
from rawpipe.picker.outputs import Existing, Outputs
from rawpipe.picker.photo import Photo
from rawpipe.picker.pictures import Pictures
from rawpipe.picker.wording import about_photo, about_reading
from rawpipe.reading.reader import naming
from rawpipe.recipe import Recipe
from rawpipe.stages.encode import Format


class Session:
    """Opens a raw with a recipe. Outputs go to `folder` or beside the raw, and the recipe back to `recipe_file`."""

    def __init__(
        self, raw: Path, recipe: Recipe | None = None, *, recipe_file: Path | None = None, folder: Path | None = None
    ) -> None:
        opened = recipe or Recipe()
        with collect_warnings() as self.warnings:
            self.photo = Photo(raw, opened)
        with collect_warnings(), naming(raw):  # These depend on the edit, and come again with each picture.
            self.pictures = Pictures(self.photo)
            self._edit = Edit.of(opened, self.photo.full.size)
            self._about = about_photo(self.photo)
            self.pictures.picture("result", self._edit)  # Loads the kernels, and meets a bad profile or mask now.
        self.outputs = Outputs(raw, opened, folder, recipe_file)
        self.export = Export()
        self._format: Format = opened.settings.get("format", "tif")
        self._revision = 0
        self._lock = threading.Lock()
        self._opened = self._recipe(self._edit, self._format)
        reopened = recipe_file == self.outputs.path("toml") and Recipe.load(self.outputs.path("toml")) == opened
        self._saved = self._opened if reopened else None

    def describe(self) -> dict[str, Any]:
        """Give all that a page needs to start, or to go on after a reload."""
        work = {"edit": self._edit.model_dump(), "format": self._format, "revision": self._revision}
        return self._about | work | {"export": asdict(self.export.progress)}

    def report(self, edit: Edit, kind: Format, revision: int) -> dict[str, Any]:
        """Read an edit's whites and spell its command. It is kept, unless a later revision has overtaken it."""
        with collect_warnings() as notes:
            plan = self.photo.plan(edit)
            recipe = self._in_format(plan.recipe, kind)
            recipe.completed()  # Warns of settings that the method or format ignores.
        with self._lock:
            if revision >= self._revision:
                self._edit, self._format, self._revision = edit, kind, revision
        if edit.wb and "wb" not in recipe.settings:
            notes = [f"The picture is as shot until {edit.wb} has a white to work with."]
        return {
            "readings": [about_reading(reading) for reading in plan.readings],
            "method": recipe.method,
            "default_method": recipe.replace(wb=None).method,
            "command": self.outputs.command(recipe),
            "saved": recipe == self._saved,
            "recipe_file": str(self.outputs.path("toml")),
            "export_file": str(self.outputs.path(kind)),
            "notes": [*self.warnings, *notes],
        }

    def save(self, edit: Edit, kind: Format, existing: Existing) -> Path:
        """Write the recipe, and give its path."""
        recipe = self._recipe(edit, kind)
        with self._lock:
            path = self.outputs.claim("toml", existing)
            recipe.save(path, overwrite=existing == "replace")
            self.outputs.wrote(path)
            self._saved = recipe
        return path

    def start_export(self, edit: Edit, kind: Format, existing: Existing) -> None:
        """Start to develop at full size. `export.progress` says how it goes."""
        with collect_warnings():  # The report has shown them.
            recipe = self._recipe(edit, kind).completed()
        with self._lock:
            path = self.outputs.claim(kind, existing)
            job = Job(self.photo.raw, path, recipe, overwrite=existing == "replace", force=True)
            self.export.start(job, written=lambda: self.outputs.wrote(path))

    def unsaved_command(self) -> str | None:
        """Give the command for the last edit, if that is in no recipe."""
        recipe = self._recipe(self._edit, self._format)
        return None if recipe in (self._opened, self._saved) else self.outputs.command(recipe)

    def _recipe(self, edit: Edit, kind: Format) -> Recipe:
        with collect_warnings():
            return self._in_format(self.photo.plan(edit).recipe, kind)

    def _in_format(self, recipe: Recipe, kind: Format) -> Recipe:
        """Going by way of the present format lets the recipe drop a depth that only suited that one."""
        present = recipe.settings.get("format", "tif")
        return recipe if kind == present else recipe.replace(format=present).replace(format=kind)
