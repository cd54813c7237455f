"""The manual's plug-ins, in a package that is really installed."""

import io
import json
import sys
import tomllib

import httpx
import numpy as np
import pytest
import tifffile
from PIL import Image

import rawpipe
from manual import blocks, install, run
from rawpipe.picker.server import serve
from rawpipe.picker.session import Session
from rawpipe.settings import registry

VIGNETTE, WARMEST = blocks("plugins.md", "python")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("work") / "site"
    (source / "vignette.py").write_text(VIGNETTE)
    (source / "warmest.py").write_text(WARMEST)
    more = 'warmest = "warmest:Warmest"\nbroken = "gone:Gone"\n[tool.setuptools]\npy-modules = ["vignette", "warmest"]'
    (source / "pyproject.toml").write_text(blocks("plugins.md", "toml")[0] + more)
    install(source, site)
    return site


@pytest.fixture
def installed(site, monkeypatch):
    """Let this process and its workers find the package."""
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    registry.forget()
    yield
    registry.forget()
    sys.modules.pop("vignette", None)


def test_a_stage_gets_flags_help_recipes_sidecars_and_batches(site, wall, tmp_path):
    def develop(*arguments):
        return run(site, "-m", "rawpipe", "develop", *arguments)

    assert "darken the corners by this many stops" in " ".join(develop("--help").stdout.split())
    other = wall.with_name("other.dng")
    other.write_bytes(wall.read_bytes())
    (tmp_path / "dark.toml").write_text("vignette = 2\nlinear = true\ndepth = 32")
    done = develop(wall, other, "-o", f"{tmp_path}/out/", "--recipe", tmp_path / "dark.toml", "--jobs", "2")
    assert (done.returncode, done.stderr) == (0, "")
    plain = rawpipe.develop(wall, recipe=rawpipe.Recipe(linear=True)).pixels
    for name in "wall", "other":
        gains = tifffile.imread(tmp_path / f"out/{name}.tif")[..., 1] / plain[..., 1]
        assert (gains[0, 0], gains[48, 64], gains[48, -1]) == pytest.approx((0.25, 1, 0.5), abs=0.01)

    sidecar = tmp_path / "out/wall.tif.toml"
    recorded = tomllib.loads(sidecar.read_text())
    assert (recorded["vignette"], recorded["record"]["versions"]["rawpipe-vignette"]) == (2, "1.0")
    assert "up to date" in develop(wall, "-o", f"{tmp_path}/out/", "--recipe", sidecar).stdout
    assert develop(wall, "-o", tmp_path / "plain.tif").returncode == 0
    assert "vignette" not in (tmp_path / "plain.tif.toml").read_text()
    refused = develop(wall, "--vignette", "9")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)


def test_a_stage_takes_the_place_that_it_declares(installed):
    chain = rawpipe.Recipe(sharpen=1, vignette=1, crop="1:1").chain()
    assert [type(stage).__name__ for stage in chain.stages[-4:]] == ["Crop", "Vignette", "Render", "Sharpen"]


def test_a_stage_shows_in_compare(installed, wall):
    with pytest.warns(rawpipe.RawpipeWarning, match="broken failed"):
        comparison = rawpipe.compare(wall, white=["10,48", "117,48"], vignette=2)
    shown = {entry.name: entry.picture for entry in comparison.entries}
    for method in "svwb", "warmest":
        assert shown[method][0, 0, 1] < 0.6 * shown[method][48, 64, 1]
    assert all("--vignette=2.0" in each["flags"] for each in comparison.data()["methods"] if not each["failure"])


def test_a_stage_shows_in_the_picker(installed, wall):
    with serve(Session(wall)) as address, httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        assert "darken the corners by this many stops" in json.dumps(client.get("api/session").json()).lower()
        reply = client.post("api/picture", json={"layer": "result", "edit": {"settings": {"vignette": 2}}})
    picture = np.asarray(Image.open(io.BytesIO(reply.content)))
    assert picture[0, 64, 1] < 0.8 * picture[48, 64, 1]


def test_a_balance_method_installs_and_runs(site, wall):
    develop = ["-m", "rawpipe", "develop", wall, "--white", "D50", "--white", "3000K"]
    assert "white 1: 3000 K" in run(site, *develop, "--wb", "warmest").stdout
    assert "white 1: 500" in run(site, *develop, "--wb=Warmest", "--rank", "2").stdout
    assert "up to date" in run(site, *develop, "--recipe", wall.with_name("wall.tif.toml")).stdout
    assert "take the Nth warmest" in run(site, *develop, "--help").stdout
    broken = run(site, *develop, "--wb", "broken")
    assert (broken.returncode, broken.stderr.count("\n"), "cannot be loaded" in broken.stderr) == (2, 1, True)
