import csv
import io
import json
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import tifffile
from charts.painting import chart_raw
from PIL import Image

import rawpipe
from rawpipe.charts import locate, whites
from rawpipe.charts.chart import Chart
from rawpipe.charts.reference import load_chart
from rawpipe.color.science import colour
from support import D65, LAMP, two_lights, write_dng


@pytest.fixture(scope="module")
def shot(tmp_path_factory):
    """A chart under a lamp, with the camera set to daylight."""
    path = tmp_path_factory.mktemp("chart") / "lamp.dng"
    return path, chart_raw(path, light=LAMP)


def test_table(cli, shot):
    code, out, err = cli("chart", shot[0], "--white", "A")
    rows = {line[:14].strip(): line[14:].split() for line in out.splitlines()}
    assert (code, err) == (0, "")
    np.testing.assert_allclose(np.array(rows["dark skin"][:5], float), [*shot[1][0], 37.54, 14.37, 14.92], atol=0.5)
    assert float(rows["maximum"][1]) < 0.3
    assert rows["black"][-1] == "black"


@pytest.mark.parametrize("flags", [[], ["--half-size"]])
def test_json(cli, shot, flags):
    result = json.loads(cli("chart", shot[0], "--json", "--chart-whites", *flags).out)
    assert (result["version"], result["passed"], result["patches"][19]["name"]) == (1, None, "neutral 8")
    np.testing.assert_allclose([(patch["x"], patch["y"]) for patch in result["patches"]], shot[1], atol=1)
    assert result["delta_e"]["mean"] < 1
    assert result["whites"][0]["kelvin"] == pytest.approx(2856, abs=40)


def test_any_grid_by_hand_with_names_that_stay_text(cli, tmp_path):
    lab = load_chart("colorchecker24").lab[[0, 6, 12, 13, 19, 21]]
    names = ("=1+1", "b", "c", "d", "grey", "dark")
    centers = chart_raw(tmp_path / "a.dng", Chart("mine", 3, 2, names, lab), LAMP)
    rows = "".join(f"{name};{';'.join(map(str, values))}\r\n" for name, values in zip(names, lab, strict=True))
    (tmp_path / "mine.csv").write_text("Name;L*;a*;b*\r\n" + rows.replace(".", ","), "utf-16")
    corners = ["--corners", *(f"{x},{y}" for x, y in centers[[0, 2, 5, 3]])]
    flags = [tmp_path / "a.dng", *corners, "--chart-whites", "--csv"]
    out = cli("chart", *flags, "--chart", tmp_path / "mine.csv", "--layout", "3x2").out
    patches = list(csv.DictReader(io.StringIO(out)))
    assert [patch["name"] for patch in patches] == ["'=1+1", *names[1:]]
    assert max(float(patch["delta_e"]) for patch in patches) < 1.5

    (tmp_path / "golden.csv").write_text(out)
    assert cli("chart", *flags, "--chart", tmp_path / "golden.csv", "--max-delta-e", 0.01).code == 0
    assert (
        "could not be measured" in cli("chart", *flags, "--chart", tmp_path / "golden.csv", "--max-unevenness", 5).err
    )


@pytest.mark.parametrize("figure", ["mean-delta-e", "delta-e", "mean-angle", "angle"])
def test_colour_tolerances(cli, shot, figure):
    passed = cli("chart", shot[0], f"--max-{figure}", 1, "--white", "A")
    assert (passed.code, "PASS" in passed.out) == (0, True)
    failed = cli("chart", shot[0], f"--max-{figure}", 1, "--json")
    assert (failed.code, json.loads(failed.out)["passed"], failed.err.count("\n")) == (1, False, 1)


def test_evenness_tolerance_and_the_flat_that_meets_it(cli, tmp_path):
    ramp = np.linspace(1, 0.6, 320)[:, None]
    chart_raw(tmp_path / "a.dng", light=ramp * D65)
    flat = write_dng(tmp_path / "flat.dng", np.full((240, 320, 3), 0.4) * ramp)
    assert cli("chart", tmp_path / "a.dng", "--max-unevenness", "5%").code == 1
    assert cli("chart", tmp_path / "a.dng", "--max-unevenness", "2", "--flat", flat).code == 0


def test_a_stated_exposure_is_judged_too(cli, shot):
    flags = ["chart", shot[0], "--white", "A", "--json"]
    needed = json.loads(cli(*flags).out)["exposure_ev"]
    assert cli(*flags, "--max-delta-e", 1, "--exposure", needed).code == 0
    assert cli(*flags, "--max-delta-e", 1, "--exposure", needed - 0.3).code == 1


@pytest.mark.parametrize("tone", ['tone = "none"', "linear = true"])
def test_a_saved_recipe_exposes_the_chart_as_its_reference_says(cli, shot, tmp_path, tone):
    recipe, picture = tmp_path / "stand.toml", tmp_path / "a.tif"
    (tmp_path / "base.toml").write_text(tone)
    assert cli("chart", shot[0], "--white", "A", "--recipe", tmp_path / "base.toml", "--save-recipe", recipe).code == 0
    assert cli("develop", shot[0], "--recipe", recipe, "-o", picture).code == 0
    x, y = shot[1][19].round().astype(int)
    value = tifffile.imread(picture)[y, x, 1] / 65535
    luminance = value if "linear" in tone else colour.cctf_decoding(value)
    assert luminance == pytest.approx(((81.29 + 16) / 116) ** 3, rel=0.015)


def test_many_shots_get_a_row_each_and_one_exit_code(cli, tmp_path):
    day = tmp_path / "day"
    day.mkdir()
    for hour, level in ((9, 1), (12, 0.98), (15, 0.8)):
        chart_raw(day / f"{hour:02}.dng", light=level * D65, tags=[(36867, "s", 0, f"2020:05:06 {hour:02}:00:00")])
    cli("chart", day / "09.dng", "--save-recipe", tmp_path / "stand.toml")
    flags = ["--recipe", tmp_path / "stand.toml", "--max-exposure-error", 0.1]
    assert cli("chart", day / "09.dng", day / "12.dng", *flags)[::2] == (0, "")

    (day / "=cut.dng").write_bytes(b"II*")
    code, out, err = cli("chart", day, *flags, "--csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (code, err.count("\n")) == (1, 2)
    assert [row["status"] for row in rows] == ["passed", "passed", "failed", "error"]
    assert [float(row["exposure_error"]) for row in rows[:3]] == pytest.approx(np.log2([1, 0.98, 0.8]), abs=0.005)
    assert rows[1]["taken"] == "2020-05-06 12:00:00"
    result = json.loads(cli("chart", day, *flags, "--json").out)
    assert (result["passed"], len(result["files"])) == (False, 4)
    assert [line.split()[-1] for line in cli("chart", day, *flags).out.splitlines()[1:]] == [
        "PASS",
        "PASS",
        "FAIL",
        "ERROR",
    ]
    assert cli("chart", day, "--overlay", tmp_path / "a.png").code == 2


def test_charts_are_searched_for_once(shot, monkeypatch):
    searches, search = [], locate.find_charts
    for module in locate, whites:
        monkeypatch.setattr(module, "find_charts", lambda *a, **k: searches.append(1) or search(*a, **k))
    for command in rawpipe.measure_raw, rawpipe.develop, partial(rawpipe.compare, methods=["single"]):
        searches.clear()
        assert command(shot[0], chart_whites=True).whites
        assert len(searches) == 1


def test_overlay_replaces_only_its_own(cli, shot, tmp_path):
    overlay = tmp_path / "overlay.png"
    assert [cli("chart", shot[0], "--overlay", overlay).code for _ in range(2)] == [0, 0]
    with Image.open(overlay) as picture:
        assert picture.width == 1200
    overlay.write_bytes(b"mine")
    assert "--overwrite" in cli("chart", shot[0], "--overlay", overlay).err
    assert overlay.read_bytes() == b"mine"


def test_no_chart(cli, tmp_path):
    code, out, err = cli("chart", write_dng(tmp_path / "wall.dng", two_lights()), "--json")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "wall.dng: no colour chart found" in err


@pytest.mark.parametrize(
    "flags",
    ["--max-angle nan", "--layout 6", "--layout 5x5", "--chart nothing", "--json --csv", "--overlay a.dng"],
)
def test_wrong_calls(cli, shot, flags):
    code, out, err = cli("chart", shot[0], *flags.split())
    assert (code, out, err.count("\n")) == (2, "", 1)


def test_help_loads_nothing_slow():
    check = (
        "import sys, rawpipe.cli.chart, rawpipe.cli.calibrate; sys.exit(bool({'scipy', 'colour'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_real_passport(cli, data):
    flags = ["--chart", "colorchecker24-pre2014", "--white", "813,926,20", "--json"]
    result = json.loads(cli("chart", data / "raws/canon_550d_colorchecker.dng", *flags).out)
    assert result["delta_e"]["mean"] == pytest.approx(3.8, abs=0.25)
