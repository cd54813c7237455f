"""Time how long the picker takes to follow a change, from the key press to the painted picture, in Chromium.

    python benchmarks/picker_latency.py [RAW] [--against OTHER/bin/rawpipe]

Without a raw, the demo scene is enlarged to 24 MP. The picture is fitted to a 1440x900 window, with four whites.
The raw is opened alone and as a folder's frame, and alone by another installation if one is named.
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from picker_driver import RAWPIPE, browser_page, enlarged_demo, picker, settle
from playwright.sync_api import Page
from psutil import Process

WHITES = [f"--white={white}" for white in ("20%,75%", "80%,75%", "25%,20%", "75%,20%")]
CHANGES = 11
OTHERS = {"Strength": "Strength, with `guided`", "Exposure": "Exposure", "Method": "The method, to `auto`"}

# Nudges the first white or a slider, or chooses `auto`. Resolves once this very edit has been drawn.
NUDGE = """async ([control, number]) => {
  const { state } = await import("./state.js");
  const started = performance.now();
  if (control?.type === "range") {
    control.stepDown();
    control.dispatchEvent(new Event("input"));
  } else if (control) {
    control.value = "auto";
    for (const type of ["input", "change"]) control.dispatchEvent(new Event(type));
  } else {
    const key = number % 2 ? "ArrowRight" : "ArrowDown";
    document.querySelector(".marker").dispatchEvent(new KeyboardEvent("keydown", { key }));
  }
  const canvas = document.getElementById("picture");
  await new Promise((done) => canvas.addEventListener("painted", ({ detail }) => detail === state.edit && done()));
  await new Promise((done) => setTimeout(done));
  return performance.now() - started;
}"""


def timed(page: Page, server: Process, label: str | None = None) -> str:
    """Give the table's figures for a run of changes. The first, which may load kernels, is left out."""
    control = label and page.get_by_label(label).element_handle()
    times, cpu = [], []
    for number in range(CHANGES + 1):
        if label == "Method":  # So that `auto` is solved afresh.
            page.get_by_label(label).select_option("guided")
        settle(page).wait_for_timeout(160)  # A folder saves the last change meanwhile.
        before = sum(server.cpu_times()[:2])
        times.append(page.evaluate(NUDGE, [control, number]))
        cpu.append(1000 * (sum(server.cpu_times()[:2]) - before))
    return f"{statistics.median(times[1:]):.0f} | {max(times[1:]):.0f} | {statistics.mean(cpu[1:]):.0f}"


def measure(page: Page, title: str, command: list[str], path: Path, *, adjust: bool = False) -> None:
    with picker(path, "--wb=svwb", *WHITES, command=command) as (address, server):
        page.goto(address)
        for method in ("svwb", "guided"):
            settle(page).get_by_label("Method").select_option(method)
            print(f"| {title} | A white, with `{method}` | {timed(page, server)} |", flush=True)
        for label, change in OTHERS.items():
            print(f"| {title} | {change} | {timed(page, server, label)} |", flush=True)
        settle(page).get_by_label("Method").select_option("guided")
        settle(page)
        started = time.perf_counter()
        page.get_by_role("button", name="1:1").click()
        settle(page)
        print(f"| {title} | Sharp at 1:1, with `guided` | {1000 * (time.perf_counter() - started):.0f} | | |")
        if adjust:
            page.get_by_role("button", name="Fit").click()
            page.get_by_role("tab", name="Adjust").click()
            for name in ("Denoise", "Sharpen", "Shadows"):
                page.get_by_role("slider", name=name).fill("1")
            figures = timed(page, server, "Shadows")
            print(f"| {title} | Shadows, with denoise and sharpen | {figures} |", flush=True)
        page.goto("about:blank")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("raw", nargs="?", type=Path)
    parser.add_argument("--against", metavar="PROGRAM")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, browser_page(1440, 900) as page:
        folder = Path(name)
        raw = Path(shutil.copy(args.raw, folder)) if args.raw else enlarged_demo(folder / "scene.dng")
        print(f"{os.cpu_count()} cores\n")
        print("| Opened as | Change | Median, ms | Slowest, ms | Server's CPU, ms |\n|---|---|---|---|---|")
        if args.against:
            measure(page, "One raw, by the other", [args.against], raw)
        measure(page, "One raw", RAWPIPE, raw)
        measure(page, "A folder", RAWPIPE, folder, adjust=True)


if __name__ == "__main__":
    main()
