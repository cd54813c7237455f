import io

import numpy as np
import pytest
from PIL import Image

from rawpipe.report.compare import compare
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.still_life import still_life

NAME = "a &amp; {{ b }} 'c' " + "long" * 20 + ".dng"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, setup = tmp_path_factory.mktemp("private"), still_life(480)
    comparison = compare(photograph(setup.scene, folder / NAME), white=setup.whites, checks=["50%,10%"], wb="svwb")
    comparison.save(folder / "report.html")
    return comparison, folder / "report.html"


@pytest.fixture(scope="module")
def browser(tool):
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"))


def test_the_page_names_no_folder(report):
    assert report[1].parent.name not in report[1].read_text("utf-8")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_stands_alone_and_fits_the_screen(report, browser, width):
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url.startswith("data:") or trouble.append(request.url))
    page.goto(report[1].as_uri())
    assert trouble == [report[1].as_uri()]
    assert page.inner_text("h1") == NAME
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator(".card .heat").count() == len(report[0].entries)
    assert page.locator(".marked .pin").all_inner_texts() == ["1", "2", "3", "4", "C1"]


def test_the_wipe_shows_the_chosen_pictures_in_their_own_colours(report, browser):
    page, pictures = browser.new_page(), {entry.name: entry.picture for entry in report[0].entries}
    page.goto(report[1].as_uri())
    frame = page.locator(".frame")

    def shown(x):
        seen = np.asarray(Image.open(io.BytesIO(frame.screenshot())).convert("RGB").resize((480, 320)), float)
        differences = {name: np.abs(seen - picture)[:, x : x + 60].mean() for name, picture in pictures.items()}
        name = min(differences, key=differences.get)
        assert np.abs((seen - pictures[name])[:, x : x + 60].mean(axis=(0, 1))).max() < 1
        return name

    assert (shown(60), shown(300)) == ("camera", "svwb")
    page.get_by_label("Left picture").select_option("multicolor")
    frame.click(position={"x": 0.9 * frame.bounding_box()["width"], "y": 50})
    assert shown(300) == "multicolor"
    page.get_by_label("Position of the wipe").press("Home")
    assert shown(60) == "svwb"
