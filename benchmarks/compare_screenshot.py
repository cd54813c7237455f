"""Make docs/images/compare.jpg: two parts of the page that `rawpipe compare` writes for the demo scene."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from rawpipe.report.compare import compare
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.still_life import still_life

WIDTH, HEIGHT, GAP = 860, 1230, 12

setup = still_life()
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    raw, report = photograph(setup.scene, Path(folder, "scene.dng"), as_shot=4300), Path(folder, "report.html")
    compare(raw, white=setup.whites, methods=["single", "multicolor", "svwb", "guided"]).save(report)
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.set_viewport_size({"width": WIDTH, "height": 700})
    page.goto(report.as_uri())
    whole = Image.open(io.BytesIO(page.screenshot(full_page=True)))
    lower = round(page.locator("[data-name=svwb]").bounding_box()["y"]) - GAP

picture = Image.new("RGB", (2 * WIDTH + GAP, HEIGHT), "#c8c8c8")
for left, top in ((0, 0), (WIDTH + GAP, lower)):
    picture.paste(whole.crop((0, top, WIDTH, top + HEIGHT)), (left, 0))
picture.save(Path(__file__).parents[1] / "docs" / "images" / "compare.jpg", quality=82)
