import json

import pytest

from support import exiftool


def test_a_generated_file(cli, wall):
    info = json.loads(cli("info", wall, "--json").out)
    assert (info["width"], info["height"], info["black_level"], info["white_level"]) == (128, 96, [512], [16383])
    assert info["as_shot"]["kelvin"] == pytest.approx(6504, abs=5)
    assert (info["matrix"]["source"], info["preview"]) == ("the DNG's tags", None)
    assert "Bayer RGGB, 128x96" in cli("info", wall).out


def test_the_embedded_profile_can_be_asked_for(cli, wall):
    assert cli("info", wall, "--profile", "embedded") == cli("info", wall)


def test_the_cr2_as_exiftool_reads_it(cli, data, tool):
    raw = data / "raws/canon_30d.cr2"
    ours, theirs = json.loads(cli("info", raw, "--json").out), exiftool(tool("exiftool"), raw)
    assert (ours["width"], ours["height"]) == (theirs["CanonImageWidth"], theirs["CanonImageHeight"])
    assert (ours["iso"], ours["preview"]) == (theirs["ISO"], {"width": 1728, "height": 1152})


def test_what_is_missing_is_said(cli, data):
    ran = cli("info", data / "raws/kodak_dc50.kdc")
    assert "estimate will be used" in ran.out
    assert "--profile" in ran.err
