import re
import shlex

import pytest
from PIL import Image


def test_the_demo_shows_svwb_ahead_and_suggests_commands_that_work(cli, tmp_path):
    folder = tmp_path / "my demo"
    ran = cli("demo", "-o", folder)
    errors = {name: float(error) for name, error in re.findall(r"^(\w+ ?\w+) +([\d.]+)°", ran.out, re.MULTILINE)}
    assert ran.code == 0
    assert errors["SVWB"] < 0.7 * min(errors["As shot"], errors["One white"])
    assert Image.open(folder / "demo.jpg").width > Image.open(folder / "svwb.jpg").width
    room = {name: float(error) for name, error in re.findall(r"^Room, (\w+ ?\w+) +([\d.]+)°", ran.out, re.MULTILINE)}
    assert max(room["auto"], room["guided"]) < 0.7 * min(room["as shot"], room["one white"])
    assert Image.open(folder / "demo-room.jpg").width > Image.open(folder / "room-auto.jpg").width
    (develop,) = re.findall(r"rawpipe (develop .*)", ran.out)
    assert cli(*shlex.split(develop)).code == 0


@pytest.mark.parametrize("name", ["svwb.jpg", "room.dng", "room-guided.jpg"])
def test_nothing_is_written_if_a_strangers_file_is_in_the_way(cli, tmp_path, name):
    (tmp_path / name).write_text("mine")
    ran = cli("demo", "-o", tmp_path)
    assert (ran.code, [path.name for path in tmp_path.iterdir()]) == (1, [name])
    assert "--overwrite" in ran.err
