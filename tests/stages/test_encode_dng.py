import subprocess

import numpy as np
import pytest
import tifffile

from rawpipe import develop, raw_info
from support import angle, two_lights, write_dng

PLACES = [(813, 926), (129, 903), (426, 980)]


@pytest.mark.parametrize("level", [0.3, 0.9])
@pytest.mark.parametrize("method", ["single", "svwb"])
def test_developing_it_again_matches_the_direct_result(tmp_path, level, method):
    raw = write_dng(tmp_path / "a.dng", two_lights(level=level), tags=[(274, "H", 1, 6)])
    settings = {"wb": method, "white": ["48,10,4", "48,118,4"]}
    develop(raw, tmp_path / "even.dng", **settings)
    for look in ({"linear": True}, {}):
        assert (
            np.abs(develop(tmp_path / "even.dng", **look).pixels - develop(raw, **settings, **look).pixels).max() < 5e-4
        )
    assert 3500 < raw_info(tmp_path / "even.dng")["as_shot"]["kelvin"] < 5000


@pytest.mark.filterwarnings("ignore::rawpipe.RawpipeWarning")
@pytest.mark.parametrize("name", ["lg_lossy_preview.dng", "nikon_d1.nef", "canon_d30_mixed_light.crw"])
def test_real_files_come_back_too(data, tmp_path, name):
    raw, settings = data / "raws" / name, {"wb": "svwb", "white": ["3500K@0,0", "6000K@90%,90%"], "half_size": True}
    develop(raw, tmp_path / "even.dng", **settings)
    difference = np.abs(develop(tmp_path / "even.dng").pixels - develop(raw, **settings).pixels)
    assert np.quantile(difference, 0.9) < 1e-3


@pytest.mark.parametrize("editor", ["rawtherapee-cli", "darktable-cli"])
def test_other_editors_see_the_whites_as_neutral(data, tool, tmp_path, editor):
    even, output = tmp_path / "even.dng", tmp_path / "theirs.tif"
    develop(data / "raws/canon_550d_colorchecker.dng", even, wb="svwb", white=[(x, y, 12) for x, y in PLACES])
    if editor == "rawtherapee-cli":
        arguments = ["-o", output, "-t", "-b16", "-c", even]
    else:
        arguments = [even, output, "--core", "--configdir", tmp_path, "--disable-opencl"]
    subprocess.run([tool(editor), *arguments], check=True, capture_output=True, env={"HOME": str(tmp_path)})
    theirs = tifffile.imread(output)
    border = (1156 - len(theirs)) // 2
    for x, y in np.subtract(PLACES, border):
        assert angle(theirs[y - 8 : y + 9, x - 8 : x + 9].mean(axis=(0, 1)), [1, 1, 1]) < 1.5
