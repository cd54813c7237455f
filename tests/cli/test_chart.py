import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from charts.painting import chart_raw
from PIL import Image

from rawpipe.charts.chart import Chart
from rawpipe.charts.reference import load_chart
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
