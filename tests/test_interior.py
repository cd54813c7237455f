import tomllib
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

import rawpipe
from manual import DOCS, commands
from rawpipe.simulate.demo import ROOM_SEED
from rawpipe.simulate.room import room
from support import angle

WIDTH = 300


def test_the_interior_job(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rawpipe.simulate.card.WIDTH", WIDTH)
    calls = commands("interior.md")
    assert [call[0] for call in calls] == ["demo", *["develop"] * 7, "pick", "develop"]
    assert cli(*calls[0]).code == 0
    runs = [cli(*call, "--jobs", 1) for call in calls if call[0] == "develop"]
    for run in runs:
        assert run.code == 0
        assert all("no lens profile" in line for line in run.err.splitlines())
    assert "\n".join(runs[0].out.splitlines()[:2]) in (DOCS / "interior.md").read_text("utf-8")
    assert "0 developed, 2 up to date" in runs[3].out

    for name, seed, method in (("IMG_0002", ROOM_SEED, "flash"), ("IMG_0006", 1, "auto")):
        sidecar = tomllib.loads(Path(f"listing/{name}.jpg.toml").read_text("utf-8"))
        assert (sidecar["wb"], len(sidecar["bracket"])) == (method, 2)
        view, as_shot = room(WIDTH, seed), np.asarray(rawpipe.develop(f"card/{name}.dng").to_image(), float)
        window = view.truth()[..., 1] > 1
        for folder in ("listing", "house", "stated"):
            picture = np.asarray(Image.open(f"{folder}/{name}.jpg"), float)
            before, after = (angle(each[view.neutral], [1, 1, 1]).mean() for each in (as_shot, picture))
            assert after < 0.5 * before
            assert 170 < np.median(picture[view.neutral]) < 235
            assert picture[window].mean() < min(250, as_shot[window].mean())
    with tifffile.TiffFile("room.dng") as file:
        assert any(page.dtype.kind == "f" for page in (file.pages[0], *(file.pages[0].pages or ())))

    served = []
    monkeypatch.setattr("rawpipe.cli.pick._serve", lambda session, browser: served.append(session))
    assert (cli(*calls[-2]).code, len(served)) == (0, 1)
