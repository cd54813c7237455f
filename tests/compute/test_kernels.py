import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from rawpipe.compute import machine_code
from rawpipe.compute.kernels import kernel

PROGRAM = """
import sys
from rawpipe.compute.kernels import kernel
from rawpipe.compute.startup import show_notices

@kernel("i8(i8)")
def double(value):
    return 2 * value

show_notices(lambda line: print(line.split()[0], end=" "))
print(double(21), "numba" in sys.modules)
"""
FIRST, LATER = "compiling 42 True\n", "42 False\n"
linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Numba keeps the cache")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, tmp_path / "program.py"]
    return lambda **environment: subprocess.check_output(command, env=usual | environment, text=True)


@linux
@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install_compiles_once(tmp_path, run, has_home):
    (tmp_path / "__pycache__").touch()  # Not even root can write into a file.
    home = tmp_path / ("home" if has_home else "__pycache__")
    places = {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "TMPDIR": str(tmp_path)}
    assert [run(**places), run(**places)] == [FIRST, LATER]


@linux
def test_processes_share_one_compilation_and_damaged_or_stale_code_is_made_again(tmp_path, run):
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(lambda _: run(), range(3))) == [LATER, LATER, FIRST]
    (code,) = tmp_path.glob("__pycache__/*.o")
    code.write_bytes(code.read_bytes()[:-100])
    assert run() == FIRST
    (tmp_path / "program.py").write_text(PROGRAM.replace("2 * value", "3 * value"))
    assert run() == "compiling 63 True\n"


@linux
def test_code_is_not_taken_from_an_open_folder_or_for_another_version_or_processor(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    doubling = kernel("f8(f8)")(_doubled)
    assert doubling(2) == 4
    assert not doubling.missing()
    for name in ("versions", "processor"):
        with monkeypatch.context() as patch:
            patch.setattr(machine_code, name, lambda: "another")
            assert doubling.missing()
    tmp_path.chmod(0o777)
    assert doubling.missing()


def _doubled(value):
    return 2 * value


@pytest.mark.parametrize("step", ["llvm", "export", "load"])
def test_numba_takes_over_after_any_failure(tmp_path, monkeypatch, step):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(machine_code, step, None)
    assert kernel("f8(f8)")(_doubled)(2) == 4


@linux
@pytest.mark.parametrize("demosaic", ["ahd", "native"])
def test_developing_needs_no_numba_once_compiled(cli, wall, tmp_path, demosaic):
    flags = ["develop", str(wall), "--white=20,40", "--white=100,40", "--wb=svwb", f"--demosaic={demosaic}"]
    assert cli(*flags, "-o", tmp_path / "a.tif").code == 0
    program = "import sys, rawpipe.cli.main as m; sys.exit(m.main(sys.argv[1:]) or 'numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", program, *flags, "-o", tmp_path / "b.tif"], check=True)


@kernel("f8(f4[:, :], u1[:, :, ::1], i4, b1, f4)")
def _mixed(strided, block, count, flag, scale):
    own, flat = np.ones((count, 3)), block.reshape(2, -1)
    strided[0, 1] = 7
    return own.ravel()[count] + strided[2, 1] * scale + flat[1, 5] + flag


def test_every_kind_of_argument_arrives():
    whole, block = np.arange(48, dtype="f4").reshape(6, 8), np.arange(24, dtype="u1").reshape(2, 3, 4)
    assert _mixed(whole[::-2, 1::3], block, np.int64(2), True, 0.5) == 1 + 12 * 0.5 + 17 + 1
    assert whole[5, 4] == 7
    with pytest.raises((RuntimeError, ValueError)):
        _mixed(whole, block, -1, True, 0.5)


@kernel("void(f4[::1])")
def _clear(values):
    values[:] = 0


@pytest.mark.parametrize("wrong", [np.ones(4), np.ones(8, "f4")[::2], np.frombuffer(bytes(16), "f4"), [1.0]])
def test_an_array_of_another_kind_is_refused(wrong):
    with pytest.raises((TypeError, numba.TypingError)):
        _clear(wrong)


@kernel("f8(UniTuple(f8, 2))")
def _added(pair):
    return pair[0] + pair[1]


@kernel("f8(i8)")
def _drawn(seed):
    np.random.seed(seed)  # noqa: NPY002
    return np.random.random()  # noqa: NPY002


def test_a_kernel_that_needs_more_of_numba_runs_through_it():
    assert _added((1.0, 2.0)) == 3
    assert _drawn(5) == np.random.RandomState(5).random_sample()
