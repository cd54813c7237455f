import re
import shlex

from PIL import Image


def test_the_demo_shows_svwb_ahead_and_suggests_commands_that_work(cli, tmp_path):
    folder = tmp_path / "my demo"
    ran = cli("demo", "-o", folder)
    errors = {name: float(error) for name, error in re.findall(r"^(\w+ ?\w+) +([\d.]+)°", ran.out, re.MULTILINE)}
    assert ran.code == 0
    assert errors["SVWB"] < 0.7 * min(errors["As shot"], errors["One white"])
    assert Image.open(folder / "demo.jpg").width > Image.open(folder / "svwb.jpg").width
    (develop,) = re.findall(r"rawpipe (develop .*)", ran.out)
    assert cli(*shlex.split(develop)).code == 0


def test_nothing_is_written_if_a_strangers_file_is_in_the_way(cli, tmp_path):
    (tmp_path / "svwb.jpg").write_text("mine")
    ran = cli("demo", "-o", tmp_path)
    assert (ran.code, [path.name for path in tmp_path.iterdir()]) == (1, ["svwb.jpg"])
    assert "--overwrite" in ran.err
