"""One raw's way to its picture and sidecar."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rawpipe.batch.sidecar import Sidecar, sidecar_path
from rawpipe.errors import RawpipeError, UsageError, collect_warnings, describe, warn
from rawpipe.pipeline import develop, save_light_map
from rawpipe.reading.reader import camera_name, naming
from rawpipe.recipe import Recipe
from rawpipe.stage import Stage
from rawpipe.stages.camera_to_xyz import CameraToXYZ
from rawpipe.whites import White
from rawpipe.writing.atomic import check_output, remove_partials, written_by_us


@dataclass(frozen=True)
class Job:
    """All that a worker needs to know."""

    raw: Path
    output: Path
    recipe: Recipe
    overwrite: bool = False
    force: bool = False
    sidecar: bool = True
    light_map: Path | None = None

    def clean_up(self) -> None:
        """Delete what a killed attempt at this job left half written."""
        remove_partials(*filter(None, (self.output, sidecar_path(self.output), self.light_map)))


@dataclass(frozen=True)
class Outcome:
    """What became of one raw. `error` is one line that names it and the cause."""

    raw: Path
    output: Path
    status: Literal["developed", "up to date", "failed"]
    whites: tuple[White, ...] = ()
    warnings: tuple[str, ...] = ()
    error: RawpipeError | None = None

    @classmethod
    def failure(cls, job: Job, cause: str | RawpipeError, warnings: tuple[str, ...] = ()) -> "Outcome":
        """Make the outcome of a job that failed."""
        kind = UsageError if isinstance(cause, UsageError) else RawpipeError
        line = str(cause) if str(cause).startswith(f"{job.raw}: ") else f"{job.raw}: {cause}"
        return cls(job.raw, job.output, "failed", warnings=warnings, error=kind(line))


def run_job(job: Job, on_stage: Callable[[Stage], object] | None = None) -> Outcome:
    """Develop a raw unless its picture is up to date. Errors are returned, not raised."""
    with collect_warnings() as warnings:
        try:
            with naming(job.raw):
                developed, whites = _run(job, on_stage)
        except Exception as error:  # Whatever goes wrong, even in a plug-in, fails this file alone.
            return Outcome.failure(job, error if isinstance(error, RawpipeError) else describe(error), tuple(warnings))
    return Outcome(job.raw, job.output, "developed" if developed else "up to date", whites, tuple(warnings))


def _run(job: Job, on_stage: Callable[[Stage], object] | None) -> tuple[bool, tuple[White, ...]]:
    # The sidecar must name the very profile, since a folder's contents can change.
    profile = job.recipe.stage(CameraToXYZ).profile_file(lambda: camera_name(job.raw))
    recipe = job.recipe.replace(profile=profile or "embedded")
    inputs, record = [job.raw, *recipe.files()], sidecar_path(job.output)
    sidecar = Sidecar(job.raw, job.output, recipe, job.light_map) if job.sidecar else None
    if sidecar and not job.force and (found := sidecar.current()):
        for message in found.warnings:
            warn(message)
        return False, found.whites

    for output in filter(None, (job.output, job.light_map, record if sidecar else None)):
        check_output(output, inputs=inputs, overwrite=job.overwrite)
    job.clean_up()
    with collect_warnings() as warnings:
        frame = develop(job.raw, job.output, recipe, overwrite=job.overwrite, on_stage=on_stage)
    for message in warnings:
        warn(message)
    if job.light_map:
        save_light_map(frame, job.light_map, overwrite=job.overwrite)
    if sidecar:
        sidecar.write(frame, warnings)
    elif written_by_us(record):
        record.unlink()  # It describes a picture that is gone.
    return True, frame.whites
