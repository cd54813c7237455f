import csv
import hashlib
import json
from pathlib import Path

import pytest

from rawpipe import Batch

pytestmark = pytest.mark.usefixtures("in_process")


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_it_lists_every_file_with_its_hash(cli, shoot):
    shoot("a.dng")
    Path("in/bad.dng").write_text("no raw")
    for status in ("developed", "up to date"):
        assert cli("develop", "in", "-o", "out/", "--white=2850K", "--light-map=out/", "--manifest=list").code == 1
        whole = json.loads(Path("list.json").read_text())
        for good, bad in (whole["files"], rows("list.csv")):
            assert (good["output"], good["status"], bad["status"]) == ("out/a.tif", status, "failed")
            for row, key in ((good, "input"), (good, "output"), (good, "light_map"), (bad, "input")):
                assert row[f"{key}_sha256"] == hashlib.sha256(Path(row[key]).read_bytes()).hexdigest()
            assert ("not a raw" in bad["error"], bad["output"] or None) == (True, None)
        assert (whole["version"], round(whole["files"][0]["whites"][0]["kelvin"], -1)) == (1, 2850)
        assert (rows("list.csv")[0]["version"], rows("list.csv")[0]["whites"][:6]) == ("1", "2850 K")


def test_names_stay_text(cli, shoot):
    names = ['=SUM(1,2) "é"\n.dng', "-1.dng", "@a\r.dng"]
    shoot(*names)
    cli("develop", "in", "--manifest", "in/list")
    assert [row["input"] for row in rows("in/list.csv")] == [f"'{name}" for name in sorted(names)]
    assert [row["input"] for row in json.loads(Path("in/list.json").read_text())["files"]] == sorted(names)


def test_a_run_that_is_stopped_lists_what_is_left(shoot):
    shoot("a.dng", "b.dng")
    run = Batch("in", "out/", manifest="list.csv").run()
    next(run)
    run.close()
    assert [row["status"] for row in rows("list.csv")] == ["developed", "not done"]


@pytest.mark.parametrize(("name", "code", "cause"), [("stock.csv", 1, "--overwrite"), ("list.txt", 2, ".csv or .json")])
def test_a_bad_name_is_refused_before_any_work(cli, shoot, name, code, cause):
    shoot("a.dng")
    Path("stock.csv").write_text("precious")
    ran = cli("develop", "in", "-o", "out/", "--manifest", name)
    assert (ran.code, cause in ran.err, Path("out").exists()) == (code, True, False)
