import json

import pytest
from PIL import Image

from support import two_lights, write_dng

WHITES = ["--white", "10,48", "--white", "64,48", "--white", "117,48"]


@pytest.fixture
def raw(tmp_path):
    return write_dng(tmp_path / "wall.dng", two_lights())


def test_one_run_writes_the_page_the_figures_and_the_sheet_and_may_replace_them(cli, raw):
    page, figures, sheet = (raw.with_name(f"out.{suffix}") for suffix in ("html", "json", "png"))
    for _ in range(2):
        ran = cli("compare", raw, *WHITES, "--methods", "svwb", "-o", page, "-o", figures, "-o", sheet, "--json")
        assert ran.code == 0
    data = json.loads(ran.out)
    assert data == json.loads(figures.read_text())
    assert (data["version"], data["ranked_by"], data["camera_jpeg"]) == (1, "leave-one-out", None)
    assert [method["name"] for method in data["methods"]] == ["camera", "svwb"]
    assert data["whites"][0]["kelvin"] == pytest.approx(2856, abs=10)
    assert Image.open(sheet).width > 1280
    assert "no embedded preview" in page.read_text("utf-8")


def test_the_page_goes_beside_the_raw_unless_only_json_is_asked_for(cli, raw):
    assert cli("compare", raw, "--json").code == 0
    assert not raw.with_suffix(".html").exists()
    assert "Judge these by eye" in cli("compare", raw).out
    assert raw.with_suffix(".html").exists()


def test_two_whites_alone_crown_no_winner(cli, raw):
    assert cli("compare", raw, *WHITES[:4]).out.startswith("Two whites are too few to tell")


@pytest.mark.parametrize(
    ("name", "code", "message"), [("a.pdf", 2, ".html, .json or .png"), ("b.html", 1, "--overwrite")]
)
def test_a_bad_output_is_refused_before_anything_is_written(cli, raw, name, code, message):
    raw.with_name("b.html").write_text("mine")
    ran = cli("compare", raw, "-o", raw.with_name("first.html"), "-o", raw.with_name(name))
    assert (ran.code, len(ran.err.splitlines())) == (code, 1)
    assert message in ran.err
    assert sorted(path.name for path in raw.parent.iterdir()) == ["b.html", "wall.dng"]
