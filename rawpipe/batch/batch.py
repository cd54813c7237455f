"""Developing many files."""

import contextlib
from collections.abc import Generator, Iterable
from os import PathLike as OsPathLike
from pathlib import Path

from rawpipe.batch.cluster import Cluster
from rawpipe.batch.job import Outcome, run_job
from rawpipe.batch.plan import Plan, names_a_file
from rawpipe.batch.pool import Pool, Runner
from rawpipe.batch.watch import watch
from rawpipe.errors import RawpipeError, UsageError
from rawpipe.pipeline import PathLike, check_light_map, recipe_for
from rawpipe.recipe import Recipe


class Batch:
    """Files and folders to develop with one recipe. Arguments are named like the flags of `rawpipe develop`.

    Each picture gets a sidecar, and one that is up to date is skipped. A file that fails does so alone.
    """

    def __init__(
        self,
        inputs: PathLike | Iterable[PathLike],
        output: PathLike | None = None,
        recipe: Recipe | PathLike | None = None,
        *,
        recursive: bool = False,
        overwrite: bool = False,
        force: bool = False,
        sidecars: bool = True,
        light_map: PathLike | None = None,
    ) -> None:
        paths = [Path(each) for each in ([inputs] if isinstance(inputs, str | OsPathLike) else inputs)]
        file = Path(output) if output and names_a_file(output, paths) else None
        if light_map and names_a_file(light_map, paths):
            check_light_map(Path(light_map))
        complete = recipe_for(file, recipe, {}).completed()
        self._plan = Plan(paths, output, complete, recursive, overwrite, force, sidecars, light_map)
        self._plan.check_files()
        self._jobs = self._plan.jobs()

    def __len__(self) -> int:
        return len(self._jobs)

    def run(self, *, jobs: int | None = None, scheduler: str | None = None) -> Generator[Outcome, None, None]:
        """Do the work while giving each file's outcome, in the order in which they end."""
        if not self._jobs:
            where = ", ".join(map(str, self._plan.inputs))
            raise RawpipeError(f"no raws in {where}" + ("" if self._plan.recursive else "; -r looks in sub-folders"))
        if len(self._jobs) == 1 and not scheduler and self._jobs[0].raw in self._plan.inputs:
            yield run_job(self._jobs[0])  # A lone file has no others to protect, and is quicker in this process.
            return
        with contextlib.closing(_runner(jobs, scheduler)) as runner:
            yield from runner.run(self._jobs)

    def watch(self, *, jobs: int | None = None, scheduler: str | None = None) -> Generator[Outcome, None, None]:
        """Like `run`, but go on for ever with each raw that arrives in the folders, once it is complete."""
        for path in self._plan.inputs:
            if not path.is_dir():
                raise UsageError(f"{path} is not a folder, so it cannot be watched")
        with contextlib.closing(_runner(jobs, scheduler)) as runner:
            yield from watch(self._plan, runner)


def _runner(jobs: int | None, scheduler: str | None) -> Runner:
    if jobs is not None and jobs < 1:
        raise UsageError(f"--jobs is at least 1, not {jobs}")
    return Cluster(scheduler) if scheduler else Pool(jobs)
