import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rawpipe
from rawpipe import Chain, UsageError, stages

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs/library.md").read_text()
*EXAMPLES, PLUGIN = re.findall(r"```python\n(.*?)```", MANUAL, re.S)


def install(source, target):
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True, capture_output=True)


def run(site, *arguments):
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(
        [sys.executable, *arguments], cwd=site.parent, env=environment, capture_output=True, text=True
    )


def test_the_public_names_are_the_documented_ones():
    assert " ".join(rawpipe.__all__) == (
        "Balance Batch Chain Frame RawpipeError RawpipeWarning Recipe Space Stage UsageError White "
        "calibrate compare develop measure_raw raw_info save_light_map setting svwb"
    )
    for module in (rawpipe, stages):
        for name in module.__all__:
            assert callable(getattr(module, name))
            assert re.search(rf"\b{name}\b", MANUAL)


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_manuals_examples_run(wall, monkeypatch, example):
    monkeypatch.chdir(wall.parent)
    wall.rename("room.dng")
    names = {}
    exec(example, names)
    assert "balanced" in names or len(list(Path().iterdir())) > 1


def test_a_chain_that_does_not_fit_is_refused():
    with pytest.raises(UsageError, match="Render takes XYZ under D65, but Demosaic gives camera RGB"):
        Chain(stages.Demosaic(), stages.Render())


def test_a_callers_frame_is_left_alone(wall):
    frame = Chain(stages.Demosaic(), stages.CameraToXYZ()).run(wall)
    before, balance = frame.pixels.copy(), stages.SingleBalance(white=(9, 9))
    assert np.array_equal(balance(frame).pixels, Chain(balance).run(frame).pixels)
    assert np.array_equal(frame.pixels, before)


def test_the_manuals_plugin_installs_and_runs(wall, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    (source / "warmest.py").write_text(PLUGIN)
    (source / "pyproject.toml").write_text(re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1] + 'broken = "gone:Gone"')
    install(source, site)
    develop = ["-m", "rawpipe", "develop", wall, "--white", "D50", "--white", "3000K"]
    assert "white 1: 3000 K" in run(site, *develop, "--wb", "warmest").stdout
    assert "white 1: 500" in run(site, *develop, "--wb=Warmest", "--rank", "2").stdout
    assert "up to date" in run(site, *develop, "--recipe", "wall.tif.toml").stdout
    assert "take the Nth warmest" in run(site, *develop, "--help").stdout
    broken = run(site, *develop, "--wb", "broken")
    assert (broken.returncode, broken.stderr.count("\n"), "cannot be loaded" in broken.stderr) == (2, 1, True)


def test_an_installed_copy_is_whole_and_has_one_import_name(wall, tmp_path):
    source, site, ignored = tmp_path / "source", tmp_path / "site", shutil.ignore_patterns("__pycache__")
    for folder in ("rawpipe", "stages", "profiles"):
        shutil.copytree(ROOT / folder, source / folder, ignore=ignored)
    expected = {path.relative_to(source) for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    install(source, site)
    assert [path for path in expected if not (site / "rawpipe" / str(path).removeprefix("rawpipe/")).is_file()] == []
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"bin", "rawpipe", "rawpipe_svwb"}
    assert str(site) in run(site, "-c", "import rawpipe.stages as s; print(s.__file__)").stdout
    assert "128x96" in run(site, site / "bin/rawpipe", "info", wall).stdout


@pytest.mark.parametrize("name", ["color.chromaticity", "light.spread", "measure.metrics", "recipe", "whites"])
def test_the_docstrings_examples_run(name):
    results = doctest.testmod(importlib.import_module(f"rawpipe.{name}"))
    assert (results.failed, results.attempted > 0) == (0, True)
