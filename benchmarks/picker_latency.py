"""Time how long the picker takes to follow a change, from the key press to the painted picture, in Chromium.

    python benchmarks/picker_latency.py [RAW]

Without a raw, the demo scene is enlarged to 24 MP. The picture is fitted to a 1440x900 window, with four whites.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from rawpipe import develop
from rawpipe.color.chromaticity import D65
from rawpipe.compute.pixels import resize
from rawpipe.simulate.spectra import camera_profile
from rawpipe.simulate.still_life import still_life
from rawpipe.writing.dng import dng_bytes

WHITES = ("20%,75%", "80%,75%", "25%,20%", "75%,20%")
TARGETS_MS = {"svwb": 150, "guided": 500}
CHANGES = 20

# Nudges the first white, and resolves once the frame that shows this very edit has been drawn.
NUDGE = """async (key) => {
  const { state } = await import("./state.js");
  const started = performance.now();
  document.querySelector(".marker").dispatchEvent(new KeyboardEvent("keydown", { key }));
  const canvas = document.getElementById("picture");
  await new Promise((done) => canvas.addEventListener("painted", ({ detail }) => detail === state.edit && done()));
  await new Promise((done) => setTimeout(done));
  return performance.now() - started;
}"""


def enlarged_demo(path: Path) -> Path:
    rgb = resize(np.asarray(still_life().scene.camera_rgb(), np.float32), (6000, 4000))
    samples = (np.clip(rgb, 0, 1) * 65535).astype(np.uint16)
    path.write_bytes(dng_bytes(samples, camera_profile(), neutral=camera_profile().neutral(D65)))
    return path


@contextmanager
def picker(raw: Path) -> Iterator[str]:
    flags = [f"--white={white}" for white in WHITES]
    command = [sys.executable, "-P", "-m", "rawpipe", "pick", str(raw), "--no-browser", "--wb=svwb", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().strip() or sys.exit(f"rawpipe pick cannot open {raw}")
        finally:
            server.terminate()
            server.communicate()


def settle(page: Page) -> None:
    page.wait_for_selector("#viewer[aria-busy=false]", timeout=120_000)


def nudges(page: Page) -> list[float]:
    times = []
    for number in range(CHANGES):
        settle(page)
        times.append(page.evaluate(NUDGE, "ArrowRight" if number % 2 else "ArrowDown"))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("raw", nargs="?", type=Path)
    given = parser.parse_args().raw
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        raw = given or enlarged_demo(Path(folder, "scene.dng"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        print(f"{os.cpu_count()} cores, Chromium {browser.version}\n")
        print("| Method | Median, ms | Slowest, ms | Target, ms | Median / full `develop` | Sharp at 1:1, ms |")
        print("|---|---|---|---|---|---|")
        with picker(raw) as address:
            page.goto(address)
            for method, target in TARGETS_MS.items():
                page.get_by_label("Method").select_option(method)
                page.get_by_role("button", name="Fit").click()
                times = nudges(page)
                started = time.perf_counter()
                page.get_by_role("button", name="1:1").click()
                settle(page)
                sharp = time.perf_counter() - started
                develop(raw, wb=method, white=WHITES, half_size=True)  # Loads the kernels.
                started = time.perf_counter()
                develop(raw, wb=method, white=WHITES)
                whole, median = time.perf_counter() - started, statistics.median(times)
                figures = (
                    f"{median:.0f} | {max(times):.0f} | {target} | {median / whole / 1000:.2f} | {sharp * 1000:.0f}"
                )
                print(f"| `{method}` | {figures} |")


if __name__ == "__main__":
    main()
