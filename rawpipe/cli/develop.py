"""Develop raws, or folders of them. Each picture gets a sidecar, and one that is up to date is skipped."""

import argparse
import contextlib
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from rawpipe.batch.batch import Batch
from rawpipe.batch.job import Outcome
from rawpipe.batch.plan import names_a_file
from rawpipe.batch.sidecar import warn_of_changes
from rawpipe.cli.console import report, say
from rawpipe.cli.options import add_format, add_settings, recipe_from
from rawpipe.errors import UsageError
from rawpipe.writing.atomic import check_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... [-o FILE | DIR/] [--white X,Y[,R]]... [options]"
    parser.epilog = "A switch that a recipe turns on is turned off by --no-NAME."
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a raw, or a folder of them")
    add("-o", "--output", metavar="FILE|DIR/", help="where to write (beside each raw)")
    add_format(parser)
    add("--overwrite", action="store_true", help="also replace files that rawpipe did not write")
    add("--light-map", metavar="FILE|DIR/", help="also write the colour of the light that was removed")
    add("--save-recipe", type=Path, metavar="FILE", help="save the settings, with this raw's whites as measured")
    add_settings(parser, writers=True)
    add = parser.add_argument_group("batch").add_argument
    add("-r", "--recursive", action="store_true", help="look in sub-folders, and mirror them in the output")
    add("-j", "--jobs", type=int, metavar="N", help="files at a time (as many as cores and memory allow)")
    add("--force", action="store_true", help="develop even what is up to date")
    add("--no-sidecar", action="store_true", help="write no sidecars, and so skip nothing next time")
    add("--watch", action="store_true", help="go on with each raw that arrives in the folders, until Ctrl-C")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, whose workers see the same paths")


def run(args: argparse.Namespace) -> int:
    recipe = recipe_from(args, Path(args.output) if names_a_file(args.output, args.inputs) else None)
    if args.recipe and os.path.isfile(args.recipe):  # noqa: PTH113
        warn_of_changes(Path(args.recipe), recipe)
    batch = Batch(
        args.inputs,
        args.output,
        recipe,
        recursive=args.recursive,
        overwrite=args.overwrite,
        force=args.force,
        sidecars=not args.no_sidecar,
        light_map=args.light_map,
    )
    single = len(args.inputs) == 1 and not os.path.isdir(args.inputs[0]) and not args.watch  # noqa: PTH112
    if args.save_recipe:
        if not single:
            raise UsageError("--save-recipe takes its whites from one raw; name only the reference frame")
        check_output(args.save_recipe, inputs=[*args.inputs, *recipe.files()], overwrite=args.overwrite)
    if not single:
        return _run_many(batch, args)

    (outcome,) = batch.run(jobs=args.jobs, scheduler=args.scheduler)
    if outcome.error:
        raise outcome.error
    _show(outcome)
    for number, white in enumerate(outcome.whites, 1):
        say(f"  white {number}: {white}")
    if args.save_recipe:
        recipe.with_whites(outcome.whites).save(args.save_recipe, overwrite=args.overwrite)
        say(f"saved the recipe {args.save_recipe}")
    return 0


def _run_many(batch: Batch, args: argparse.Namespace) -> int:
    counts: Counter[str] = Counter()
    failed: dict[Path, None] = {}
    outcomes = (batch.watch if args.watch else batch.run)(jobs=args.jobs, scheduler=args.scheduler)
    if args.watch and all(path.is_dir() for path in args.inputs):
        report(f"watching {', '.join(map(str, args.inputs))}; stop with Ctrl-C")
    interrupted = False
    try:
        with contextlib.closing(outcomes), _progress(None if args.watch else len(batch)) as advance:
            for outcome in outcomes:
                _show(outcome)
                failed.pop(outcome.raw, None)  # A watched file may be mended.
                if outcome.error:
                    failed[outcome.raw] = None
                else:
                    counts[outcome.status] += 1
                advance()
    except KeyboardInterrupt:
        interrupted = not args.watch
    names = f": {', '.join(map(str, failed))}" if failed else ""
    say(f"{counts['developed']} developed, {counts['up to date']} up to date, {len(failed)} failed{names}")
    if interrupted:
        report("interrupted; the same command finishes the job")
    return 130 if interrupted else 1 if failed else 0


def _show(outcome: Outcome) -> None:
    for message in outcome.warnings:
        report(f"warning: {outcome.raw}: {message}")
    if outcome.error:
        report(str(outcome.error))
    else:
        say(f"{outcome.raw} -> {outcome.output}" + (" (up to date)" if outcome.status == "up to date" else ""))


@contextlib.contextmanager
def _progress(total: int | None) -> Iterator[Callable[[], None]]:
    """Show a bar with the time left, on a terminal."""
    if total is None or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn(), "left"
    console = Console(file=sys.stderr, soft_wrap=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
