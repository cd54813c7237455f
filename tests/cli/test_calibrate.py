import json
import subprocess

import numpy as np
import pytest
import tifffile
from charts.painting import chart_raw
from measure import spectral

from rawpipe.chain import Chain
from rawpipe.charts.locate import locate_chart
from rawpipe.color.science import colour
from rawpipe.stages.demosaic import Demosaic
from support import exiftool, two_lights, write_dng


@pytest.fixture(scope="module")
def lamp(tmp_path_factory):
    """A real camera's view of a chart under a lamp, balanced as shot on the second grey."""
    path, colors = tmp_path_factory.mktemp("calibrate") / "lamp.dng", spectral.seen(spectral.PATCHES, "A")
    chart_raw(path, colors=colors, matrix=spectral.MATRIX, neutral=colors[19])
    return path


def measured(cli, *arguments):
    return json.loads(cli("chart", *arguments, "--json").out)


def test_a_second_run_replaces_only_its_own(cli, lamp, tmp_path):
    call = ["calibrate", lamp, "--matrix-only", "-o", tmp_path / "a.dcp"]
    first, second = cli(*call), cli(*call)
    assert (first.code, second.code) == (0, 0)
    assert "leave-one-out" in first.out
    (tmp_path / "a.dcp").write_bytes(b"bought")
    assert "--overwrite" in cli(*call).err
    assert (tmp_path / "a.dcp").read_bytes() == b"bought"
    assert cli(*call, "--overwrite").code == 0


def test_an_installed_profile_is_matched_by_camera(cli, lamp, tmp_path, monkeypatch):
    monkeypatch.setenv("RAWPIPE_PROFILES", str(tmp_path / "new folder"))
    result = json.loads(cli("calibrate", lamp, "--install", "--json").out)
    errors = result["shots"][0]["as_shot"]
    assert result["installed"] == str(tmp_path / "new folder" / "Test-Camera.dcp")
    assert measured(cli, lamp)["delta_e"] == pytest.approx(errors["after"], abs=0.03)
    assert measured(cli, lamp, "--profile", "embedded")["delta_e"] == pytest.approx(errors["before"], abs=0.03)


def test_exiftool_reads_it(cli, lamp, tmp_path, tool):
    cli("calibrate", lamp, "--matrix-only", "--name", "Stand 2", "--light", "3200K", "-o", tmp_path / "a.dcp")
    tags = exiftool(tool("exiftool"), tmp_path / "a.dcp")
    assert (tags["FileType"], tags["UniqueCameraModel"], tags["ProfileName"]) == ("DCP", "Test Camera", "Stand 2")
    assert tags["CalibrationIlluminant1"] == 24
    assert "ProfileHueSatMapDims" not in tags


@pytest.mark.parametrize("with_daylight", [False, True])
def test_rawtherapee_renders_the_same_colours(cli, lamp, tmp_path, tool, monkeypatch, with_daylight):
    program, dcp, raws = tool("rawtherapee-cli"), tmp_path / "a.dcp", [lamp]
    if with_daylight:
        raws.append(tmp_path / "day.dng")
        chart_raw(raws[1], colors=spectral.seen(spectral.PATCHES, "D65"), matrix=spectral.MATRIX)
    assert cli("calibrate", *raws, "-o", dcp).code == 0
    (tmp_path / "a.pp3").write_text(
        "[White Balance]\nEnabled=true\nSetting=Camera\n[RAW Bayer]\nBorder=0\n[Color Management]\n"
        f"InputProfile=file:{dcp.as_posix()}\nApplyHueSatMap=true\nOutputProfile=RTv4_Large\n"
    )
    for name in "RT_SETTINGS", "RT_CACHE":
        monkeypatch.setenv(name, str(tmp_path / name))
    call = [program, "-o", tmp_path / "a.tif", "-p", tmp_path / "a.pp3", "-t", "-b16", "-c", lamp]
    subprocess.run(call, check=True, capture_output=True)

    # RTv4_Large has ProPhoto's primaries and sRGB's curve.
    picture = colour.cctf_decoding(tifffile.imread(tmp_path / "a.tif") / 65535)
    patches = measured(cli, lamp, "--profile", dcp)["patches"]
    rgb = np.array([picture[round(patch["y"]), round(patch["x"])] for patch in patches])
    theirs = rgb @ colour.RGB_COLOURSPACES["ProPhoto RGB"].matrix_RGB_to_XYZ.T
    ours = colour.Lab_to_XYZ([patch["lab"] for patch in patches], colour.XYZ_to_xy(spectral.D50))
    assert spectral.delta_e(theirs * ours[19, 1] / theirs[19, 1], ours).max() < 0.3


@pytest.mark.parametrize(
    "flags",
    ["", "-o a.dng", "-o a.dcp b.dng c.dng", "-o a.dcp --light warm", "-o a.dcp b.dng --corners 1,1 9,1 9,9 1,9"],
)
def test_wrong_calls(cli, lamp, flags):
    code, out, err = cli("calibrate", lamp, *flags.split())
    assert (code, out, err.count("\n")) == (2, "", 1)


def test_no_chart_writes_nothing(cli, tmp_path):
    code, _, err = cli("calibrate", write_dng(tmp_path / "wall.dng", two_lights()), "-o", tmp_path / "a.dcp")
    assert (code, "wall.dng: no colour chart found" in err, (tmp_path / "a.dcp").exists()) == (1, True, False)


def test_the_real_passport_beats_least_squares(cli, data, tmp_path):
    shot = [data / "raws/canon_550d_colorchecker.dng", "--chart", "colorchecker24-pre2014"]
    [result] = json.loads(cli("calibrate", *shot, "-o", tmp_path / "a.dcp", "--json").out)["shots"]
    after = measured(cli, *shot, "--profile", tmp_path / "a.dcp", "--white", result["white"])["delta_e"]["mean"]
    assert after == pytest.approx(result["as_shot"]["after"]["mean"], abs=0.05)
    assert after < 2.7
    assert result["evened"]["leave_one_out"]["mean"] < 2.6

    frame = Chain(Demosaic()).run(shot[0])
    grid = locate_chart(frame, shot[2])
    rgb, xyz = grid.sample(frame.pixels), grid.chart.xyz
    assert after < spectral.delta_e(rgb @ np.linalg.lstsq(rgb, xyz)[0], xyz).mean() - 0.25


def test_a_stained_patch_is_named_and_can_be_left_out(cli, tmp_path):
    colors, clean = spectral.seen(spectral.PATCHES, "D65"), tmp_path / "clean.dng"
    chart_raw(clean, colors=colors, matrix=spectral.MATRIX, neutral=colors[19])
    colors[8] *= [0.75, 1.1, 1.2]
    chart_raw(tmp_path / "stained.dng", colors=colors, matrix=spectral.MATRIX, neutral=colors[19])
    call = ["--matrix-only", "--json", "-o", tmp_path / "a.dcp"]
    assert "far off" not in cli("calibrate", clean, *call).err

    ran = cli("calibrate", tmp_path / "stained.dng", *call)
    [stained] = json.loads(ran.out)["shots"]
    assert "patch 9 (moderate red) is far off" in ran.err
    assert [patch["name"] for patch in stained["far_off"]] == ["moderate red"]

    [expected] = json.loads(cli("calibrate", clean, *call, "--leave-out", 9).out)["shots"]
    ran = cli("calibrate", tmp_path / "stained.dng", *call, "--leave-out", "Moderate Red")
    [mended] = json.loads(ran.out)["shots"]
    assert (ran.err, mended["left_out"]) == ("", ["moderate red"])
    assert mended["evened"]["after"] == pytest.approx(expected["evened"]["after"], abs=0.05)
    assert cli("calibrate", clean, *call, "--leave-out", "mauve").code == 2
