"""Time the picker on a folder of 2,000 frames, and follow its memory over the frames that are visited.

    python benchmarks/picker_folder.py [RAW]

The frames are hard links to one raw. Without a raw, that is the demo scene at 24 MP.
"""

import argparse
import contextlib
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import psutil
from picker_driver import browser_page, enlarged_demo, picker

FRAMES, VISITS = 2000, 30

# Notes when the strip has its frames, a picture is in sight, and a frame takes clicks.
WATCH = """
window.times = {};
const signs = { strip: ".cell", preview: "#cover.preview, [aria-busy=false]", open: "[aria-busy=false]" };
new MutationObserver(() => {
  for (const name in signs) if (document.querySelector(signs[name])) times[name] ??= performance.now();
}).observe(document, { subtree: true, attributes: true, childList: true });
"""
STEP = """async () => {
  const started = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: ".", bubbles: true }));
  const canvas = document.getElementById("picture");
  await new Promise((done) => canvas.addEventListener("painted", ({ detail }) => detail && done()));
  return performance.now() - started;
}"""


def browser_megabytes() -> float:
    total = 0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss if "--type=renderer" in " ".join(process.cmdline()) else 0
    return total / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("raw", nargs="?", type=Path)
    given = parser.parse_args().raw
    with tempfile.TemporaryDirectory() as name, browser_page(1440, 900) as page:
        raw = Path(shutil.copy(given, name)) if given else enlarged_demo(Path(name, "scene.dng"))
        (folder := Path(name, "card")).mkdir()
        for number in range(FRAMES):
            (folder / f"IMG_{number:04}{raw.suffix}").hardlink_to(raw)
        page.add_init_script(WATCH)
        started = time.perf_counter()
        with picker(folder) as (address, server):
            print(f"The address is printed after {1000 * (time.perf_counter() - started):.0f} ms", end=" ")
            print(f"({1000 * sum(server.cpu_times()[:2]):.0f} ms of CPU). From opening it:")
            with page.expect_response("**/api/prepare"):
                page.goto(address)
            times = page.evaluate("times")
            print("the strip {strip:.0f} ms, a picture {preview:.0f} ms, clicks {open:.0f} ms".format(**times))
            steps = []
            for visit in range(1, VISITS + 1):
                with page.expect_response("**/api/prepare"):
                    steps.append(page.evaluate(STEP))
                if visit in (5, 10, 20, VISITS):
                    sizes = f"server {server.memory_info().rss / 1e6:.0f} MB, page {browser_megabytes():.0f} MB"
                    print(f"After {visit} frames: {sizes}", flush=True)
            print(f"A step to the frame that was decoded ahead: median {statistics.median(steps):.0f} ms")


if __name__ == "__main__":
    main()
