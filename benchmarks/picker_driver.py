"""What the picker's benchmarks share: a large raw, a server in a process of its own, and Chromium."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright
from psutil import Process

from rawpipe.compute.pixels import resize
from rawpipe.simulate.camera import write_raw
from rawpipe.simulate.still_life import still_life

RAWPIPE = [sys.executable, "-P", "-m", "rawpipe"]


def enlarged_demo(path: Path) -> Path:
    """Write the demo scene as a Bayer raw of 24 MP, with a preview."""
    rgb = resize(np.asarray(still_life().scene.camera_rgb(), np.float32), (6000, 4000))
    return write_raw(rgb, path, as_shot=4300, preview=True, seed=0, overwrite=False)


@contextmanager
def picker(path: Path, *flags: str, command: list[str] = RAWPIPE) -> Iterator[tuple[str, Process]]:
    """Give the address and the process of `rawpipe pick`."""
    words = [*command, "pick", str(path), "--no-browser", *flags]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().strip() or sys.exit(f"rawpipe pick cannot open {path}"), Process(server.pid)
        finally:
            server.terminate()
            server.communicate()


@contextmanager
def browser_page(width: int, height: int, scale: float = 1) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": height}, device_scale_factor=scale)
        page.set_default_timeout(120_000)
        yield page


def settle(page: Page) -> Page:
    page.wait_for_selector("#viewer[aria-busy=false]")
    return page
