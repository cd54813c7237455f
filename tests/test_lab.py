from pathlib import Path

import numpy as np
import pytest
import tifffile
from charts.painting import D50, lit, paint, pose

from manual import commands
from rawpipe.charts.reference import load_chart
from support import CAMERA, LAMP, angle, write_dng

ROUGH_MATRIX = CAMERA + np.array([[0.1, -0.1, 0], [0.05, 0, -0.05], [0, -0.06, 0.06]])
Y, X = np.indices((360, 480))[..., None] / 480
LIGHT = ((1 - X) * LAMP + X * [0.98, 1, 0.7]) * np.exp(-1.2 * ((X - 0.4) ** 2 + (Y - 0.4) ** 2))


def shoot(name, xyz, seed, *, lamps=1.0, **options):
    Path(name).parent.mkdir(exist_ok=True)
    noise = np.random.default_rng(seed).normal(0.002, 0.001, LIGHT.shape)
    write_dng(name, 0.7 * lamps * lit(xyz * np.ones(LIGHT.shape), LIGHT) + noise, matrix=ROUGH_MATRIX, **options)


@pytest.mark.filterwarnings("error::rawpipe.RawpipeWarning")
def test_the_copy_stand_job(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    chart = load_chart("colorchecker24")
    scenes = {"cal/dark-1": 0, "cal/dark-2": 0, "cal/flat-1": 0.7, "cal/flat-2": 0.7, "cal/grey": 0.5 * D50}
    for name, turn in (("cal/chart", 3), ("check", 172)):
        scenes[name] = np.full(LIGHT.shape, 0.1, np.float32)
        paint(scenes[name], chart, pose((240, 180), 55, chart, turn), chart.xyz)
    for seed, (name, xyz) in enumerate({**scenes, "pages/001": 0.8 * D50, "pages/002": [0.5, 0.45, 0.2]}.items()):
        shoot(f"{name}.dng", xyz, seed)
    shoot("checks/noon.dng", scenes["check"], 20)
    shoot("pages/003.dng", 0.8 * D50, len(scenes), tags=[(274, "H", 1, 3)])  # 001, tagged as upside down.

    calls = commands("lab.md")
    assert len(calls) == 7
    for call in calls:
        assert cli(*call)[::2] == (0, "")

    assert Path("again.tif").read_bytes() == Path("masters/001.tif").read_bytes()
    master = tifffile.imread("masters/001.tif") / 65535
    page = master.reshape(12, 30, 16, 30, 3).mean(axis=(1, 3)) ** 2.2
    assert angle(page, [1, 1, 1]).max() < 0.3
    assert np.abs(page / page.mean() - 1).max() < 0.01
    assert page.mean() == pytest.approx(0.8, rel=0.02)
    assert np.abs(tifffile.imread("masters/003.tif")[::-1, ::-1] / 65535 - master).max() < 0.001

    check = calls[4]
    assert cli(*check[:2], *check[4:]).code == 1  # The stand fails without its recipe.
    shoot("check.dng", scenes["check"], 22, lamps=0.9)
    dimmed = cli(*check)
    assert (dimmed.code, "exposure error" in dimmed.err) == (1, True)
