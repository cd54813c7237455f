"""Simulate a raw of a scene under a lamp and a window, develop it in several ways, and show the errors."""

import argparse
import shlex
from pathlib import Path

from rawpipe.cli.console import report, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, default=Path("demo"), metavar="DIR", help="where to write (demo)")
    parser.add_argument("--overwrite", action="store_true", help="replace files that rawpipe did not write")


def run(args: argparse.Namespace) -> int:
    report("simulating a scene under a 2900 K lamp and 7500 K daylight")
    from rawpipe.simulate.demo import run_demo

    demo = run_demo(args.output, overwrite=args.overwrite)
    say(f"{'Mean angular error':<20}{'picture':>8}{'chart':>8}")
    for result in demo.results:
        say(f"{result.title:<20}{result.picture_error:>7.1f}°{result.chart_error:>7.1f}°")

    raw, whites = str(demo.raw), [word for white in demo.whites for word in ("--white", white)]
    say("")
    say(f"Open {demo.sheet} to see them side by side. Then try:")
    for command in (
        ["pick", raw],
        ["develop", raw, "-o", str(args.output / "auto.jpg"), "--wb", "auto"],
        ["compare", raw, "-o", str(args.output / "report.html"), *whites],
    ):
        say(f"  rawpipe {shlex.join(command)}")
    return 0
