"""The round trip of docs/editors.md, with its own script and commands."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from support import angle, exiftool, two_lights, write_dng

PAGE = Path(__file__).parents[2] / "docs/editors.md"


def test_darktable_gets_an_even_picture_back(tool, tmp_path):
    tool("darktable-cli")
    _, script, commands, _ = re.findall(r"```sh\n(.*?)```", PAGE.read_text("utf-8"), re.S)
    raw = write_dng(tmp_path / "room.dng", two_lights(level=0.2))
    subprocess.run([tool("exiftool"), "-q", "-Rating=4", raw], check=True)
    (tmp_path / "even-light").write_text(script.replace("--wb auto", "--white 10%,50% --white 90%,50%"))
    (tmp_path / "even-light").chmod(0o755)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    environment |= {name: str(tmp_path / "darktable") for name in ("XDG_CONFIG_HOME", "XDG_CACHE_HOME")}
    subprocess.run(["sh", "-ec", commands], cwd=tmp_path, env=environment, check=True, capture_output=True)
    with Image.open(tmp_path / "finished.jpg") as image:
        assert angle(np.asarray(image)[48, [12, 115]], [1, 1, 1]).max() < 1
    assert exiftool(tool("exiftool"), tmp_path / "finished.jpg")["Rating"] == 4
