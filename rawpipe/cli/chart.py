"""Find a colour chart, balance the raw, and give each patch's angular error and CIEDE2000.

With tolerances, the exit code is 0 if all of them are met and 1 if not.
"""

import argparse
import json
import math
import sys
from pathlib import Path

from rawpipe.cli.chart_options import add_chart_options
from rawpipe.cli.console import report, say
from rawpipe.cli.options import add_settings, recipe_from
from rawpipe.frame import Space
from rawpipe.measure.tolerances import FIGURES, check_tolerances


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("raw", type=Path, metavar="RAW")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON instead of the table")
    output.add_argument("--csv", action="store_true", help="print CSV instead of the table")
    parser.add_argument("--overlay", type=Path, metavar="FILE.png", help="write a picture of what was sampled")
    parser.add_argument("--overwrite", action="store_true", help="replace a file that rawpipe did not write")
    exposure = parser.add_mutually_exclusive_group()
    exposure.add_argument(
        "--expose-on",
        default="auto",
        metavar="PATCH",
        help="the name or number of the patch that sets the exposure (the second grey), or none to judge the exposure "
        "too, as develop --linear gives it",
    )
    exposure.add_argument("--exposure", metavar="EV", help="expose on no patch, and brighten by this many stops")
    add_chart_options(parser)
    tolerances = parser.add_argument_group("tolerances")
    for name, figure in FIGURES.items():
        tolerances.add_argument(
            f"--max-{name.replace('_', '-')}",
            type=_limit,
            metavar={"": "N", "%": "PERCENT"}.get(figure.unit, "DEGREES"),
            help=f"fail if the {figure.title} is above this",
        )
    add_settings(parser, Space.XYZ_AS_LIT)


def run(args: argparse.Namespace) -> int:
    from rawpipe.measure.raw import measure_raw
    from rawpipe.measure.tables import as_csv, as_data, as_text

    exposure = {} if args.exposure is None else {"exposure": args.exposure}
    measurement = measure_raw(
        args.raw,
        recipe_from(args).replace(**exposure),
        chart=args.chart,
        layout=args.layout,
        corners=args.corners,
        expose_on="none" if exposure else args.expose_on,
        overlay=args.overlay,
        overwrite=args.overwrite,
    )
    limits = {name: limit for name in FIGURES if (limit := getattr(args, f"max_{name}")) is not None}
    checks = check_tolerances(measurement, limits)
    if args.json:
        print(json.dumps({"file": str(args.raw), **as_data(measurement, checks)}, indent=2))
    elif args.csv:
        sys.stdout.write(as_csv(measurement))
    else:
        for line in as_text(measurement, checks).splitlines():
            say(line)
    if failed := [str(check) for check in checks if not check.passed]:
        sys.stdout.flush()
        report(f"{args.raw}: out of tolerance: {'; '.join(failed)}")
    return 1 if failed else 0


def _limit(text: str) -> float:
    try:
        limit = float(text.removesuffix("%"))
    except ValueError:
        limit = math.nan
    if not 0 <= limit < math.inf:
        raise argparse.ArgumentTypeError(f"a tolerance is a number from 0 up, not {text!r}")
    return limit
