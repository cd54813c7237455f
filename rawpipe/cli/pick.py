"""Pick whites by clicking on the picture in the browser, then save the recipe or export. Ctrl-C stops it."""

import argparse
import contextlib
import threading
import time
import webbrowser
from pathlib import Path

from rawpipe.batch.sidecar import warn_of_changes
from rawpipe.cli.console import report, say
from rawpipe.cli.options import add_settings, recipe_from
from rawpipe.errors import UsageError, warn
from rawpipe.stages.encode import SUFFIXES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("raw", type=Path, metavar="RAW")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR/", help="the folder for the recipe and exports (the raw's own)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_settings(parser, writers=True)


def run(args: argparse.Namespace) -> int:
    from rawpipe.picker.server import serve
    from rawpipe.picker.session import Session

    folder: Path | None = args.output
    if folder and not folder.is_dir() and (folder.exists() or folder.suffix.lower() in SUFFIXES):
        raise UsageError(f"{folder}: -o names a folder here; the format is chosen in the page")
    recipe_file = Path(args.recipe) if args.recipe and Path(args.recipe).is_file() else None
    recipe = recipe_from(args)
    if recipe_file:
        warn_of_changes(recipe_file, recipe)
    session = Session(args.raw, recipe, recipe_file=recipe_file, folder=folder)
    for message in session.warnings:
        warn(message)
    if not args.recipe and session.outputs.path("toml").is_file():
        report(f"to go on with saved work, add --recipe {session.outputs.path('toml')}")

    with serve(session) as address, contextlib.suppress(KeyboardInterrupt):
        say(address)
        report("pick whites at this address; Ctrl-C stops")
        if not args.no_browser:  # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while True:
            time.sleep(3600)
    if command := session.unsaved_command():
        report("the last changes are not in a recipe; this command repeats them")
        say(command)
    return 0
