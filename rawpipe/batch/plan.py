"""From the inputs that a user names to one job for each raw."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rawpipe.batch.job import Job
from rawpipe.errors import RawpipeError, UsageError, warn
from rawpipe.reading.raw import RAW_SUFFIXES
from rawpipe.recipe import Recipe
from rawpipe.stages.encode import SUFFIXES
from rawpipe.writing.atomic import written_by_us


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    """Say whether an output ends with a slash or is a folder already."""
    return str(output).endswith(("/", os.sep)) or os.path.isdir(output)  # noqa: PTH112


def names_a_file(output: str | os.PathLike[str] | None, inputs: Sequence[Path]) -> bool:
    """Tell an output file from an output folder, which ends with a slash, exists, or is to hold several pictures."""
    if output is None or names_a_folder(output):
        return False
    several = len(inputs) > 1 or any(map(os.path.isdir, inputs))
    if several and Path(output).suffix.lower() in SUFFIXES:
        raise UsageError(f"{output} is one file, but there are several inputs; name a folder, ending with /")
    return not several


@dataclass(frozen=True)
class Plan:
    """What is to be developed, how, and where to. The recipe is complete."""

    inputs: Sequence[Path]
    output: str | os.PathLike[str] | None
    recipe: Recipe
    recursive: bool = False
    overwrite: bool = False
    force: bool = False
    sidecars: bool = True
    light_map: str | os.PathLike[str] | None = None

    def check_files(self) -> None:
        """Refuse a missing flat, profile or mask once, rather than with every raw."""
        for path in self.recipe.files():
            if not os.path.exists(path):  # noqa: PTH110
                raise RawpipeError(f"{path}: no such file")

    def jobs(self) -> list[Job]:
        """List the jobs, refusing the whole plan if two would write one file or one would write to an input."""
        jobs = list(self.candidates())
        inputs = {_identity(job.raw) for job in jobs}
        claimed: dict[str, Path] = {}
        for job in jobs:
            claim(job, claimed)
            if len(jobs) > 1 and _identity(job.output) in inputs:
                raise UsageError(f"{job.output} is an input, and is never written to; choose another output folder")
        return jobs

    def candidates(self) -> Iterator[Job]:
        """Give a job for each raw that is there now, once each."""
        seen = set()
        for raw, name in self._raws():
            if (whole := os.path.realpath(raw)) not in seen:
                seen.add(whole)
                output = self._destination(self.output, raw, name, "." + self.recipe.settings["format"])
                light_map = self._destination(self.light_map, raw, name, ".light.tif") if self.light_map else None
                yield Job(raw, output, self.recipe, self.overwrite, self.force, self.sidecars, light_map)

    def _destination(self, output: str | os.PathLike[str] | None, raw: Path, name: Path, suffix: str) -> Path:
        if output is None:
            return raw.with_name(name.stem + suffix)
        return Path(output) if names_a_file(output, self.inputs) else Path(output, name.parent, name.stem + suffix)

    def _raws(self) -> Iterator[tuple[Path, Path]]:
        """Give each raw, and its name below the folder in which it was found."""
        calibration = {os.path.realpath(path) for path in self.recipe.files()}
        for path in self.inputs:
            if os.path.isdir(path):  # noqa: PTH112
                for raw in self._walk(path):
                    if os.path.realpath(raw) not in calibration and not self._is_result(raw):
                        yield raw, raw.relative_to(path)
            elif len(self.inputs) > 1 and path.suffix.lower() not in RAW_SUFFIXES and os.path.exists(path):  # noqa: PTH110
                warn(f"passing over {path}, which is not named like a raw")
            else:
                yield path, Path(path.name)

    def _walk(self, top: Path) -> Iterator[Path]:
        """Hidden files are passed over: macOS leaves a `._a.CR2` beside each raw on a card."""
        for folder, folders, names in os.walk(top, onerror=lambda e: warn(f"cannot read {e.filename}: {e.strerror}")):
            folders[:] = sorted(name for name in folders if self.recursive and not name.startswith("."))
            for name in sorted(names):
                if not name.startswith(".") and Path(name).suffix.lower() in RAW_SUFFIXES:
                    yield Path(folder, name)

    def _is_result(self, raw: Path) -> bool:
        """A batch that writes DNGs among its inputs must not develop them again."""
        if self.recipe.settings["format"] != "dng":
            return False
        results = raw.parent if self.output is None else Path(self.output)
        return raw.resolve().is_relative_to(results.resolve()) and written_by_us(raw)


def claim(job: Job, claimed: dict[str, Path]) -> None:
    """Reserve a job's output names, or refuse if another raw has one."""
    if job.light_map and _identity(job.light_map) == _identity(job.output):
        raise UsageError(f"the picture and its light map would both be {job.output}; name them differently")
    for output in filter(None, (job.output, job.light_map)):
        other = claimed.setdefault(_identity(output), job.raw)
        if other != job.raw:
            raise UsageError(f"{other} and {job.raw} would both become {output}; rename one or develop them apart")


def _identity(path: Path) -> str:
    """Names that differ only in case or in how an accent is stored are one file on macOS and Windows."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()
