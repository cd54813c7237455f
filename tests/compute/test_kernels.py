import os
import subprocess
import sys

import pytest

PROGRAM = """
from rawpipe.compute.kernels import kernel

@kernel("i8(i8)")
def double(value):
    return 2 * value

print(double(21), sum(double.load().stats.cache_hits.values()))
"""


@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install_compiles_once(tmp_path, has_home):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()  # Not even root can write into a file.
    home = tmp_path / ("home" if has_home else "__pycache__")
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "TMPDIR": str(tmp_path)}
    environment.pop("NUMBA_CACHE_DIR", None)
    runs = [subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment) for _ in range(2)]
    assert runs == [b"42 0\n", b"42 1\n"]
