"""The frames of a folder, and their marks."""

import contextlib
import os
import threading
import time
from pathlib import Path
from typing import Any

from rawpipe.batch.edits import SUFFIX, edited
from rawpipe.batch.inputs import find_inputs
from rawpipe.batch.naming import exported
from rawpipe.batch.views import View
from rawpipe.errors import RawpipeError, UsageError, collect_warnings, warn
from rawpipe.picker.shoot.bounds import Bounds
from rawpipe.picker.shoot.stacks import Grouping, Stacks
from rawpipe.recipe import Recipe

_REST = 10  # Times as long as a look at the folder took, before the next.


class Strip:
    """The page knows a frame only by its number, which stays the same while files come and go."""

    def __init__(
        self, folder: Path, output: Path | None, recipe: Recipe, grouping: Grouping | None, *, pictures: bool
    ) -> None:
        self.folder, self.output, self.pictures = folder, output, pictures
        self.bounds = Bounds(filter(None, (folder, output, *recipe.files())))
        self._calibration = {path.resolve() for path in recipe.files()}
        self._numbers: dict[Path, int] = {}
        self._paths: list[Path] = []
        self._edited: set[Path] = set()
        self._exported: set[Path] = set()
        self._unreadable: dict[Path, str] = {}
        self._not_exported: dict[Path, str] = {}
        self._seen: set[tuple[int, str]] = set()
        self._listed = self._names()
        self._next_look = 0.0
        self._looking = threading.Lock()
        self.stamp = 0
        """Rises whenever the strip has something else to show."""
        self.raws = self._find()
        if not self.raws:
            hint = "" if pictures else "; --pictures takes JPEG, TIFF, PNG and EXR too"
            raise RawpipeError(f"no raws in {folder}{hint}")
        self.stacks = Stacks(grouping, self._changed)
        self.stacks.sort(self.raws)

    def raw(self, number: int) -> Path:
        """Give the file that the page means."""
        if not 0 <= number < len(self._paths):
            raise UsageError(f"there is no frame {number}")
        return self.bounds.checked(self._paths[number])

    def view(self, raw: Path) -> View:
        """Give the stack of which a frame is the main one. Most stand alone."""
        view = self.stacks.views.get(raw) or View(raw)
        for member in view.frames:
            self.bounds.checked(member)
        return view

    def described(self) -> list[dict[str, Any]]:
        """List the frames for the page, with only the marks that they have."""
        views, frames = self.stacks.views, []
        stacked = {member for view in views.values() for member in view.frames} - views.keys()
        for raw in (raw for raw in self.raws if raw not in stacked):
            roles = {"bracket": views[raw].bracket, "flash": views[raw].flash} if raw in views else {}
            marks = {
                "edited": raw in self._edited,
                "exported": raw in self._exported,
                "failure": self._unreadable.get(raw) or self._not_exported.get(raw),
                "stack": [
                    {"id": self._numbers.get(each), "name": each.name, "role": role}
                    for role, members in roles.items()
                    for each in members
                ],
            }
            frames.append(
                {"id": self._numbers[raw], "name": raw.name} | {key: mark for key, mark in marks.items() if mark}
            )
        return frames

    def look(self) -> None:
        """Notice what other programs have done to the folder. A large one is looked at less often."""
        if time.monotonic() < self._next_look or not self._looking.acquire(blocking=False):
            return
        try:
            started, names = time.monotonic(), self._names()
            if changed := names ^ self._seen:
                before, (raws, pictures) = self._marks(), (self.raws, self._exported)
                with collect_warnings():
                    if not all(name.endswith(SUFFIX) for _, name in changed):
                        raws = self.raws if names == self._listed else self._find()
                        pictures = exported(raws, self.output)
                    found = raws, edited(raws, self.output), pictures
                if before == self._marks():  # Otherwise, what this run did meanwhile may be missing.
                    self._seen, self._listed, (self.raws, self._edited, self._exported) = names, names, found
                    self.stamp += found != before
                self._next_look = started + _REST * (time.monotonic() - started)
            self.stacks.sort(self.raws)
        finally:
            self._looking.release()

    def mark_edited(self, raw: Path, has_edit: bool) -> None:
        """Note an edit that this run saved or removed. It may have mended what kept the frame from being exported."""
        if self._not_exported.pop(raw, None) or has_edit != (raw in self._edited):
            self._edited = self._edited | {raw} if has_edit else self._edited - {raw}
            self.stamp += 1

    def mark_exported(self, raw: Path, failure: str | None = None) -> None:
        """Note that a frame has its picture, or else why not."""
        self._not_exported[raw] = without_name(raw, failure or "")
        if failure is None:
            self._exported = self._exported | {raw}
        self.stamp += 1

    def mark_read(self, raw: Path, failure: str | None = None) -> None:
        """Note that a frame could be opened, or else why not."""
        cause = without_name(raw, failure or "")
        if self._unreadable.get(raw, "") != cause:
            self._unreadable[raw] = cause
            self.stamp += 1

    def _find(self) -> list[Path]:
        raws = []
        for path, *_ in find_inputs([self.folder], pictures=self.pictures):
            if path.is_symlink() and path not in self.bounds:
                warn(f"passing over {path}, a link that leads out of the folder")
            elif not self._calibration or path.resolve() not in self._calibration:
                raws.append(path)
        for raw in raws:
            if raw not in self._numbers:
                self._numbers[raw] = len(self._paths)
                self._paths.append(raw)
        return raws

    def _names(self) -> set[tuple[int, str]]:
        names = set()
        for number, folder in enumerate(filter(None, (self.folder, self.output))):
            with contextlib.suppress(OSError):
                names |= {(number, name) for name in os.listdir(folder) if not name.startswith(".")}  # noqa: PTH208
        return names

    def _marks(self) -> tuple[list[Path], set[Path], set[Path]]:
        return self.raws, self._edited, self._exported

    def _changed(self) -> None:
        self.stamp += 1


def without_name(raw: Path, line: str) -> str:
    """Drop the path with which an error starts."""
    return line.removeprefix(f"{raw}: ")
