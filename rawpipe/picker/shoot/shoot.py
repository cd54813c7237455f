"""One run of the picker on a folder."""

import contextlib
import os
import threading
from collections import OrderedDict
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from rawpipe.batch.batch import Batch
from rawpipe.batch.edits import edit_path
from rawpipe.batch.grouping import views_as_found
from rawpipe.batch.views import View
from rawpipe.compute.startup import return_free_memory
from rawpipe.errors import RawpipeError, collect_warnings, describe, warn
from rawpipe.metadata.description import xmp_beside
from rawpipe.picker.controls import for_file, values_of
from rawpipe.picker.decoding import Decoder
from rawpipe.picker.edit import Edit, Settings
from rawpipe.picker.masks import Masks
from rawpipe.picker.photo import Photo
from rawpipe.picker.pictures import Pictures
from rawpipe.picker.shoot.export import Export
from rawpipe.picker.shoot.keeping import Author, Keeper
from rawpipe.picker.shoot.stacks import Grouping
from rawpipe.picker.shoot.strip import Strip
from rawpipe.picker.shoot.sync import Sync, Synced, Way
from rawpipe.picker.wording import about_page, about_photo, about_plan
from rawpipe.reading.reader import naming
from rawpipe.recipe import Recipe
from rawpipe.stages.encode import Format

_HELD = 3  # The frame that is shown, the next, and the last.
_NO_PHOTO = {"name": "", "details": [], "size": (3, 2), "developed_size": (3, 2), "preview_size": (3, 2)}


class Opened(NamedTuple):
    """A frame that is ready to show, and what it was opened from."""

    photo: Photo
    pictures: Pictures
    version: str
    base: Recipe
    modified: int


class Shoot:
    """Opens a folder with the recipe that its frames' edits lie over. Exports go to `output`, or beside the raws."""

    def __init__(
        self,
        folder: Path,
        recipe: Recipe | None = None,
        *,
        output: Path | None = None,
        pictures: bool = False,
        grouping: Grouping | None = views_as_found,
    ) -> None:
        self._recipe = recipe or Recipe()
        for path in self._recipe.files():
            if not path.exists():
                raise RawpipeError(f"{path}: no such file")
        with collect_warnings() as self.warnings:
            self.strip = Strip(folder, output, self._recipe, grouping, pictures=pictures)
            if output is None and not os.access(folder, os.W_OK):
                warn(f"{folder} is read-only, so nothing can be saved or exported; name an output folder with -o")
        self.keeper = Keeper(self.strip, self._recipe)
        self.export, self.sync = Export(self.strip, self._checked_view), Sync(self.keeper)
        self._masks = Masks(edit_path(self.strip.raws[0], output).parent)
        self._decoder = Decoder(_HELD)
        self._held: OrderedDict[Path, Opened] = OrderedDict()
        self._lock = threading.Lock()
        self._format: Format = self._recipe.settings.get("format", "tif")
        self._file_settings = values_of(self._recipe, of_file=True)

    def describe(self) -> dict[str, Any]:
        """Give all that a page needs to start. No frame is read for it."""
        self.strip.stacks.settle_briefly()
        work = {"edit": Edit(settings={}).model_dump(), "format": self._format, "file_settings": self._file_settings}
        return about_page() | _NO_PHOTO | work | {"revision": 0, "shoot": self._news(None)}

    def news(self, stamp: int, shown: int | None) -> dict[str, Any]:
        """Give the strip if it has changed since `stamp`, the export's progress, and the version of one edit."""
        self.strip.look()
        return self._news(stamp) | {"version": None if shown is None else self.keeper.version(self.strip.raw(shown))}

    def open(self, number: int) -> dict[str, Any]:
        """Decode a frame, and give what the page needs to show it with its edit as that is now."""
        raw = self.strip.raw(number)
        try:
            opened = self.opened(number, afresh=True)
            with collect_warnings(), naming(raw):
                about = about_photo(opened.photo) | {"edit": opened.photo.first_edit().model_dump()}
        except Exception as error:
            self.strip.mark_read(raw, describe(error))
            raise
        self.strip.mark_read(raw)
        return about | {"version": opened.version}

    def prepare(self, number: int) -> None:
        """Decode and balance a frame that is likely to be shown next."""
        edit = Edit(**self.open(number)["edit"])
        with collect_warnings():
            self.opened(number).photo.balanced(edit)
        return_free_memory()

    def warm_up(self) -> None:
        """Prepare the first frame while the browser starts."""
        with contextlib.suppress(Exception):  # The page will meet the same, and show it.
            self.strip.stacks.settle_briefly()
            self.prepare(self.strip.described()[0]["id"])

    def opened(self, number: int, *, afresh: bool = False) -> Opened:
        """Give a frame. The page's edits are complete, so one that is held serves until the page opens it `afresh`."""
        raw = self.strip.raw(number)
        self.strip.stacks.give_way()
        with self._lock:
            held = self._held.get(raw)
        if afresh or held is None:
            with self.keeper.lock, naming(raw), collect_warnings():
                source = self.keeper.version(raw), self.keeper.base(raw), raw.stat().st_mtime_ns
                recipe = self.keeper.recipe(raw)
            if held and held.modified != source[2]:
                self._decoder.forget(raw)
            if held is None or held[2:] != source:
                photo = Photo(raw, recipe, self._decoder, self._masks)
                held = Opened(photo, Pictures(photo), *source)
        with self._lock:
            self._held[raw] = held
            self._held.move_to_end(raw)
            while len(self._held) > _HELD:
                self._held.popitem(last=False)
        return held

    def report(self, number: int, edit: Edit, kind: Format, file: Settings) -> dict[str, Any]:
        """Read an edit's whites."""
        photo = self.opened(number).photo
        with collect_warnings() as notes:
            plan = photo.plan(edit)
            for_file(plan.recipe, kind, file).completed()  # Warns of settings that the method or format ignores.
        self._format, self._file_settings = kind, file
        return about_plan(photo, edit, plan, notes)

    def keep(self, number: int, edit: Edit, author: Author) -> str:
        """Save an edit, and give its version. Raises `Overtaken` if another tab or program has changed it."""
        photo = self.opened(number).photo
        with collect_warnings():
            recipe = photo.plan(edit).recipe
            if "mask" in self._recipe.settings and "mask" not in recipe.settings:
                recipe = recipe.replace(mask=self._masks.blank(photo.size))
            with self.keeper.lock:
                if self.keeper.admits(photo.raw, author):
                    self._keep_mask(recipe, holder=photo.raw)
                    self.keeper.keep(photo.raw, recipe, author)
                    self._masks.release(photo.raw, but=recipe.settings.get("mask"))
                return self.keeper.version(photo.raw)

    def sync_from(self, number: int, edit: Edit, to: list[int], way: Way, *, adjustments: bool) -> Synced:
        """Give a frame's balance to others."""
        photo = self.opened(number).photo
        self.strip.stacks.wait_for(raws := [*map(self.strip.raw, to)])
        targets = [raw for raw in self.strip.stacks.mains(raws) if raw != photo.raw]
        with collect_warnings():
            recipe, whites = photo.plan(edit).recipe, photo.balanced(edit).whites
            self._keep_mask(recipe)
            self._masks.keep_all()
            return self.sync.apply(recipe, whites, targets, way, adjustments=adjustments)

    def start_export(self, numbers: list[int], kind: Format, file: Settings) -> None:
        """Start to develop frames as `develop` would. What the page changed of the file lies over their edits."""
        flags: dict[str, Any] = {key: value for key, value in file.items() if value != self._recipe.settings.get(key)}
        with collect_warnings():
            recipe = for_file(self.keeper.shared, kind, file)
            recipe.completed()

        def batch(views: list[View]) -> Batch:
            output, mains = self.strip.output and f"{self.strip.output}/", [view.main for view in views]
            options: dict[str, Any] = flags | {"format": kind, "pictures": self.strip.pictures}
            group = views if len(views[0].frames) > 1 else False
            with self._masks.keeping_all():  # Editing goes on while the edits are read.
                return Batch(self.strip.folder, output, recipe, only=mains, group=group, **options)

        self.export.start([*map(self.strip.raw, numbers)], batch)

    def close(self) -> None:
        """End what runs in the background."""
        self.export.cancel()
        self.strip.stacks.close()

    def _checked_view(self, raw: Path) -> View:
        self.keeper.edit(raw)  # The batch engine would follow an edit out of the folder.
        for xmp in xmp_beside(raw):
            self.strip.bounds.checked(xmp)
        return self.strip.view(raw)

    def _keep_mask(self, recipe: Recipe, holder: Path | None = None) -> None:
        if mask := recipe.settings.get("mask"):
            self.strip.bounds.checked(mask)
        self._masks.keep(recipe, holder)

    def _news(self, stamp: int | None) -> dict[str, Any]:
        progress, now = self.export.progress, self.strip.stamp
        news = {"stamp": now, "export": asdict(progress), "can_undo": self.sync.can_undo}
        return news if stamp == now else news | {"frames": self.strip.described()}
