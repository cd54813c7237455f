"""Make docs/images/picker.jpg: the picker on the demo scene, after a click on each of its whites."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from rawpipe.picker.server import serve
from rawpipe.picker.session import Session
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.still_life import still_life

PICTURE = Path(__file__).resolve().parents[1] / "docs/images/picker.jpg"

TO_WINDOW = """async ([x, y]) => {
  const point = (await import("./view.js")).toScreen({ x, y });
  const { left, top } = document.getElementById("viewer").getBoundingClientRect();
  return [left + point.x, top + point.y];
}"""


def main() -> None:
    setup = still_life()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), sync_playwright() as playwright:
        raw = photograph(setup.scene, "scene.dng", as_shot=4300)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 750}, device_scale_factor=1.25)
        with serve(Session(raw)) as address:
            page.goto(address)
            page.wait_for_selector("#viewer[aria-busy=false]")
            for white in setup.whites:
                page.mouse.click(*page.evaluate(TO_WINDOW, [int(part) for part in white.split(",")[:2]]))
            page.get_by_role("button", name="As shot").click()
            for _ in range(2):
                page.get_by_role("slider", name="Wipe").press("Shift+ArrowLeft")
            page.keyboard.press("Escape")
            page.get_by_role("heading", name="Whites").click()
            page.wait_for_selector("#viewer[aria-busy=false]")
            page.screenshot(path=PICTURE, quality=85)


if __name__ == "__main__":
    main()
