"""Time rawpipe against other converters on a generated 24 MP DNG, to 16-bit uncompressed TIFF. For Linux."""

import argparse
import compileall
import itertools
import multiprocessing
import shutil
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from timing import Command, Cost, in_turns, measure

RAWPIPE = Path(sys.executable).with_name("rawpipe")
WHITES = ["20%,25%", "80%,25%", "20%,75%", "80%,75%"]
EIGHT = "svwb, eight files, per file"
BARE_RAWPY = """import sys, rawpy, tifffile
with rawpy.imread(sys.argv[1]) as raw:
    tifffile.imwrite(sys.argv[2], raw.postprocess(use_camera_wb=True, no_auto_bright=True, output_bps=16))"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--large", action="store_true", help="time 240 MP and 256 whites instead; this needs 5 GB of memory"
    )
    args = parser.parse_args()
    for package in ("rawpipe", "stages"):  # As pip does for any install that is not editable.
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    # A child's peak memory starts from its parent's, so this process leaves pictures to another.
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other,
    ):
        folder = Path(name)
        raw = other.submit(generate, folder / "24.dng", 6000, 4000).result()
        commands = contenders(raw)
        if args.large:
            commands = {name: commands[name] for name in ("svwb", "guided")}
            large = other.submit(generate, folder / "240.dng", 18974, 12649).result()
            grid = [f"{3 + 6.2 * x:.1f}%,{3 + 6.2 * y:.1f}%" for x in range(16) for y in range(16)]
            for method in ("svwb", "guided"):
                commands[f"{method}, 240 MP"] = develop(large, method)
                commands[f"{method}, 256 whites"] = develop(raw, method, [f"4500K@{place}" for place in grid])

        costs = in_turns(commands, args.rounds, lambda: empty(folder / "out"))
        if not args.large:
            costs[EIGHT] = Cost(costs[EIGHT].seconds / 8, costs[EIGHT].megabytes)
            for method in ("svwb", "guided"):
                empty(folder / "out")
                first = measure(develop(raw, method), NUMBA_CACHE_DIR=str(folder / method))
                costs[f"{method}, first run after installing"] = first
        peer = next(iter(costs))
        print(f"| Work | Seconds | Against {peer} | Peak MB |\n|---|---|---|---|")
        for work, cost in costs.items():
            print(f"| {work} | {cost.seconds:.2f} | {cost.seconds / costs[peer].seconds:.2f} | {cost.megabytes:.0f} |")
        if not args.large:
            other.submit(print_stages, raw, args.rounds).result()


def generate(path: Path, width: int, height: int) -> Path:
    from textured import write_dng

    return write_dng(path, width, height)


def empty(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()


def develop(source: Path, method: str, whites: list[str] = WHITES) -> Command:
    flags = [] if method == "auto" else [f"--white={white}" for white in whites]
    return [RAWPIPE, "develop", source, "-o", source.with_name("out"), "--wb", method, *flags]


def contenders(raw: Path) -> dict[str, Command]:
    output, eight = raw.with_name("out") / "a.tif", raw.with_name("eight")
    eight.mkdir()
    for number in range(8):
        shutil.copy(raw, eight / f"{number}.dng")
    darktable = ["--configdir", raw.with_name("darktable")]
    for setting in ("bpp=16", "compress=0"):
        darktable += ["--conf", f"plugins/imageio/format/tiff/{setting}"]
    commands: dict[str, Command] = {
        "dcraw_emu": ["dcraw_emu", "-w", "-6", "-T", "-W", "-q", "3", "-Z", output, raw],
        "bare rawpy": [sys.executable, "-c", BARE_RAWPY, raw, output],
        "rawtherapee-cli": ["rawtherapee-cli", "-o", output, "-t", "-b16", "-c", raw],
        "darktable-cli": ["darktable-cli", raw, output, "--core", *darktable],
        **{method: develop(raw, method) for method in ("svwb", "guided", "auto")},
        EIGHT: develop(eight, "svwb"),
        "rawpipe --help": [RAWPIPE, "--help"],
        "rawpipe info": [RAWPIPE, "info", raw],
    }
    missing = [name for name, command in commands.items() if not shutil.which(command[0])]
    if missing:
        print(f"not installed: {', '.join(missing)}", file=sys.stderr)
    return {name: command for name, command in commands.items() if name not in missing}


def print_stages(raw: Path, rounds: int) -> None:
    """Time each stage in a warm process, beside copying the buffer."""
    import numpy as np

    import rawpipe

    spans: dict[str, list[float]] = {}
    marks: list[tuple[str, float]] = []
    for method in ("svwb", "guided", "auto") * (rounds + 1):
        empty(raw.with_name("out"))
        marks.clear()
        pixels = rawpipe.develop(
            raw,
            raw.with_name("out") / "a.tif",
            wb=method,
            white=None if method == "auto" else WHITES,
            on_stage=lambda stage: marks.append((type(stage).__name__, time.perf_counter())),
        ).pixels
        marks.append(("A copy into new memory", time.perf_counter()))
        copy = pixels.copy()
        marks.append(("A copy into memory in use", time.perf_counter()))
        np.copyto(copy, pixels)
        marks.append(("", time.perf_counter()))
        del pixels, copy
        for (name, start), (_, end) in itertools.pairwise(marks):
            spans.setdefault(name, []).append(end - start)
    medians = {name: statistics.median(seconds[1:]) for name, seconds in spans.items()}
    print("\n| Stage | Seconds | Copies of the buffer |\n|---|---|---|")
    for name, seconds in medians.items():
        print(f"| {name} | {seconds:.3f} | {seconds / medians['A copy into memory in use']:.1f} |", flush=True)


if __name__ == "__main__":
    main()
