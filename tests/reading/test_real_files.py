import shutil
import subprocess
import sys

import numpy as np
import pytest
import rawpy
import tifffile

from rawpipe import develop
from rawpipe.reading.reader import read_raw

SIZES = {
    "canon_30d.cr2": (3504, 2336),
    "canon_550d_colorchecker.dng": (1734, 1156),
    "canon_d30_mixed_light.crw": (2160, 1440),
    "nikon_d1.nef": (2012, 1324),
    "lg_lossy_preview.dng": (600, 338),
    "nikon_d500_lossy_black.dng": (600, 400),
    "rpi_checkerboard.dng": (1456, 1088),
    "rpi_clipped.dng": (1456, 1088),
    "kodak_dc50.kdc": (768, 512),
    "jpeg-xl/asi676mc_linear_jxl.dng": (1680, 1680),
    "jpeg-xl/sony_cfa_jxl.dng": (4000, 6000),
}


@pytest.mark.filterwarnings("ignore::rawpipe.RawpipeWarning")
@pytest.mark.parametrize("name", SIZES)
def test_every_whole_file_develops(data, name):
    frame = develop(data / "raws" / name, half_size=True, size=200)
    low, high = (0, 0.01) if "black" in name else (0.9, 1) if "clipped" in name else (0.04, 0.6)
    assert frame.size == SIZES[name]
    assert low <= frame.pixels.mean() <= high


@pytest.mark.parametrize("name", ["canon_550d_colorchecker.dng", "rpi_checkerboard.dng"])
def test_packed_samples_are_libraws(data, name):
    with rawpy.imread(str(data / "raws" / name)) as theirs:
        assert np.array_equal(read_raw(data / "raws" / name)[1].unpack()[..., 0], theirs.raw_image_visible)


def test_every_damaged_file_is_refused_in_one_line(data, tmp_path):
    files = sorted((data / "raws/damaged").iterdir())
    assert len(files) >= 6
    for raw in files:  # In a process of its own, since LibRaw prints from C.
        command = [sys.executable, "-m", "rawpipe", "develop", raw, "-o", tmp_path / "a.tif"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert f"{raw.name}: the file is damaged" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["canon_30d.cr2", "nikon_d1.nef", "canon_d30_mixed_light.crw", "kodak_dc50.kdc"])
def test_a_half_copied_file_is_refused(cli, data, tmp_path, name):
    whole = (data / "raws" / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) // 2])
    ran = cli("develop", tmp_path / name)
    assert ran.code == 1
    assert "damaged" in ran.err


def test_awkward_names(cli, data, tmp_path):
    raw = shutil.copy(data / "raws/kodak_dc50.kdc", tmp_path / "Été à 100% [1].KDC")
    assert cli("develop", raw).code == 0
    assert tifffile.imread(tmp_path / "Été à 100% [1].tif").shape == (512, 768, 3)


@pytest.mark.filterwarnings("ignore:the file has no usable")
@pytest.mark.parametrize("method", ["camera", "auto"])
def test_samples_balanced_in_the_camera_show_daylight_as_daylight(data, method):
    for white in develop(data / "raws/nikon_d1.nef", wb=method, half_size=True).whites:
        assert 4000 < white.kelvin < 9000
        assert abs(white.duv) < 0.01
