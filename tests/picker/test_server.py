import re
import signal
import subprocess
import sys
import threading
import webbrowser
from types import SimpleNamespace

import httpx
import psutil
import pytest

from rawpipe.cli import pick

WRITE = {"edit": {}, "format": "tif"}


def test_each_run_has_its_own_port_and_token_on_the_loopback(start, raw):
    first, second = (re.fullmatch(r"http://127\.0\.0\.1:(\d+)/([\w-]{24})/", start(raw)) for _ in range(2))
    assert first[1] != second[1]
    assert first[2] != second[2]
    listening = {tuple(each.laddr) for each in psutil.Process().net_connections() if each.status == "LISTEN"}
    assert {address for address in listening if address[1] == int(first[1])} == {("127.0.0.1", int(first[1]))}


@pytest.mark.parametrize("path", ["/", "/api/session", "/main.js", "/wrong/api/session", "/%C3%A9/"])
def test_the_token_is_needed(client, path):
    answer = client.get(client.base_url.copy_with(path=path))
    assert answer.status_code == 403
    assert "scene" not in answer.text


@pytest.mark.parametrize(
    "headers",
    [{"Host": "example.test"}, {"Origin": "http://example.test"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1"}],
)
def test_another_host_or_origin_is_refused(client, tmp_path, headers):
    assert client.get("api/session", headers=headers).status_code == 403
    assert client.post("api/save", json=WRITE, headers=headers).status_code == 403
    assert not (tmp_path / "scene.toml").exists()


def test_only_the_pages_own_files_are_served(client):
    assert "default-src 'self'" in client.get("").headers["Content-Security-Policy"]
    assert client.get("main.js").headers["Content-Type"].startswith("text/javascript")
    assert {client.get(path).status_code for path in ("scene.dng", "..%2Fserver.py", "static/main.js")} == {404}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (WRITE | {"path": "elsewhere.toml"}, "path"),
        (WRITE | {"format": "../x"}, "format"),
        (WRITE | {"edit": {"mask": "other.png"}}, "mask"),
        (WRITE | {"edit": {"wb": "nothing"}}, "no such method"),
        (WRITE | {"edit": {"exposure": 99}}, "exposure"),
        (WRITE | {"edit": {"whites": [{"x": 1, "y": 1, "radius": 1, "color": "5K"}]}}, "Kelvin"),
        ([], "request"),
    ],
)
def test_a_bad_request_gets_its_cause_and_writes_nothing(client, tmp_path, body, cause):
    for route in ("api/save", "api/export"):
        answer = client.post(route, json=body)
        assert answer.status_code == 400
        assert cause in answer.json()["error"]
    assert [path.name for path in tmp_path.iterdir()] == ["scene.dng"]


@pytest.mark.skipif(sys.platform == "win32", reason="a child cannot be sent Ctrl-C")
def test_the_command_serves_until_interrupted_and_then_prints_unsaved_work(raw):
    command = [sys.executable, "-m", "rawpipe", "pick", raw, "--no-browser", "--white", "50,300"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=raw.parent
    ) as process:
        try:
            with httpx.Client(base_url=process.stdout.readline().strip(), trust_env=False, timeout=60) as client:
                edit = client.get("api/session").json()["edit"] | {"exposure": 1}
                client.post("api/edit", json={"edit": edit, "format": "tif", "revision": 1}).raise_for_status()
        finally:
            process.send_signal(signal.SIGTERM)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 0
    assert out.endswith("--white=50,300 --exposure=1.0\n")
    assert "Traceback" not in err


def test_the_command_opens_the_browser(raw, cli, monkeypatch):
    addresses, opened = [], threading.Event()

    def interrupt(_):
        opened.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(webbrowser, "open", lambda address: (addresses.append(address), opened.set()))
    monkeypatch.setattr(pick, "time", SimpleNamespace(sleep=interrupt))
    assert cli("pick", raw).out.split() == addresses


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [(["gone.cr2"], 1, "gone.cr2: no such file"), (["gone.cr2", "-o", "a.jpg"], 2, "names a folder")],
)
def test_a_wrong_start_is_one_line(cli, arguments, code, cause):
    ran = cli("pick", *arguments)
    assert (ran.code, ran.out, ran.err.count("\n")) == (code, "", 1)
    assert cause in ran.err
