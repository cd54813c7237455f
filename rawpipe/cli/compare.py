"""Balance a raw by every method, and write one page that sets them against each other and the camera's JPEG.

They are scored on a colour chart if there is one, against a --reference raw of the same scene, on --check points, or
else on each white in turn while it is withheld.
"""

import argparse
import sys
from pathlib import Path

from rawpipe.batch.plan import names_a_folder
from rawpipe.cli.chart_options import add_chart_options
from rawpipe.cli.console import report, say
from rawpipe.cli.options import add_settings, recipe_from
from rawpipe.writing.atomic import check_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("raw", type=Path, metavar="RAW")
    add(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help="repeatable: the page (.html), the figures (.json) or a sheet of the pictures (.png); without it, "
        "NAME.html beside the raw",
    )
    add(
        "--json", action="store_true", help="print the figures as JSON instead of the ranking; write only what -o names"
    )
    add("--overwrite", action="store_true", help="replace files that rawpipe did not write")
    add("--check", action="append", default=[], metavar="X,Y[,R]", help="repeatable: a neutral that is only scored on")
    add("--methods", metavar="NAME,...", help="compare only these with the as-shot balance (all but none)")
    add_chart_options(parser)
    add_settings(parser, leave_out=("space", "linear"))  # The page is always in sRGB.


def run(args: argparse.Namespace) -> int:
    from rawpipe.report.compare import compare
    from rawpipe.report.comparison import check_suffix
    from rawpipe.report.data import json_bytes
    from rawpipe.report.wording import summary_lines

    recipe = recipe_from(args)
    outputs = [_output(text, args.raw) for text in args.output or ([] if args.json else [f"{args.raw.parent}/"])]
    for path in outputs:
        check_suffix(path)
        check_output(path, inputs=[args.raw, *recipe.files()], overwrite=args.overwrite)
    comparison = compare(
        args.raw,
        recipe,
        methods=None if args.methods is None else args.methods.replace(",", " ").split(),
        checks=args.check,
        chart=args.chart,
        layout=args.layout,
        corners=args.corners,
    )
    for path in outputs:
        comparison.save(path, overwrite=args.overwrite)
        report(f"wrote {path}")
    if args.json:
        sys.stdout.write(json_bytes(comparison).decode())
    else:
        for line in summary_lines(comparison):
            say(line)
    return 0


def _output(text: str, raw: Path) -> Path:
    """A folder gets a page named after the raw."""
    return Path(text, f"{raw.stem}.html") if names_a_folder(text) else Path(text)
