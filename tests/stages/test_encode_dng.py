import io
import struct
import subprocess

import numpy as np
import pytest
import rawpy
import tifffile
from PIL import Image

from rawpipe import develop, raw_info
from support import angle, opcode, opcodes, rational, two_lights, write_dng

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


def raw_page(file):
    return file.pages[0].pages[0]


@pytest.mark.parametrize("depth", [16, 32])
@pytest.mark.parametrize("shape", [(270, 300), (90, 120), (96, 144), (124, 300), (300, 124)])
def test_compression_loses_nothing(tmp_path, depth, shape):
    noise = np.random.default_rng(0).normal(0, 0.002, (*shape, 3))
    raw = write_dng(tmp_path / "a.dng", two_lights(*shape) + noise, pattern=None)
    plain, packed = tmp_path / "plain.dng", tmp_path / "packed.dng"
    develop(raw, plain, depth=depth)
    develop(raw, packed, depth=depth, compress=True)
    assert np.array_equal(develop(plain).pixels, develop(packed).pixels)
    with tifffile.TiffFile(plain) as one, tifffile.TiffFile(packed) as other, rawpy.imread(str(packed)) as theirs:
        samples = raw_page(one).asarray()
        assert sum(raw_page(other).databytecounts) < 0.8 * samples.nbytes
        decoded = theirs.raw_image[..., :3]
        assert np.abs(decoded / decoded.max() - samples / samples.max()).max() < (1e-3 if depth == 32 else 1e-9)


def test_the_previews_show_the_balanced_picture(tmp_path):
    raw = write_dng(tmp_path / "raw.dng", two_lights(64, 512))
    develop(raw, tmp_path / "a.dng", white="10,48")
    expected = np.asarray(develop(raw, white="10,48").to_image(), int)
    assert np.abs(tifffile.imread(tmp_path / "a.dng", key=0) - expected[::2, ::2]).max() <= 4
    with rawpy.imread(str(tmp_path / "a.dng")) as theirs:
        assert np.abs(np.asarray(Image.open(io.BytesIO(theirs.extract_thumb().data))) - expected).max() <= 6


def test_a_merged_bracket_is_float_and_keeps_what_is_above_one(tmp_path):
    ramp = np.geomspace(0.004, 7, 128)[:, None] * two_lights(level=1)[:, 64:65]
    main, dark = (
        write_dng(tmp_path / f"{n}.dng", ramp * seconds, pattern=None, tags=[rational(33434, seconds, False)])
        for n, seconds in enumerate([1, 0.125])
    )
    develop(main, tmp_path / "merged.dng", bracket=dark)
    with tifffile.TiffFile(tmp_path / "merged.dng") as file:
        assert raw_page(file).dtype == np.float32
        assert 6 < raw_page(file).asarray().max() < raw_page(file).tags[50717].value[0]
    for look in ({"linear": True}, {}):
        direct = develop(main, bracket=dark, **look).pixels
        assert np.allclose(develop(tmp_path / "merged.dng", **look).pixels, direct, rtol=1e-3)


LENS = {
    "FixVignetteRadial": opcode(3, struct.pack(">7d", 0.8, 0.3, 0, 0, 0.1, 0.45, 0.55)),
    "WarpRectilinear": opcode(1, struct.pack(">I8d", 1, 0.95, -0.06, 0.01, 0, 0.01, -0.02, 0.45, 0.55)),
    "WarpFisheye": opcode(2, struct.pack(">I6d", 1, 0.95, 0.1, 0, 0, 0.45, 0.55)),
    "WarpRectilinear2": opcode(14, struct.pack(">I21dI", 1, 0.95, -0.04, *[0] * 13, 0.01, -0.02, 0, 1, 0.45, 0.55, 0)),
}


@pytest.mark.parametrize("name", LENS)
@pytest.mark.parametrize("orientation", [1, 6, 7])
def test_lens_opcodes_are_passed_on_unless_applied(tmp_path, name, orientation):
    y, x = np.indices((96, 128))
    scene = two_lights() * (1 + 0.5 * np.sin(x / 5) * np.sin(y / 5))[..., None]
    tags = [opcodes(3, LENS[name]), (274, "H", 1, orientation), rational(51125, [0.1, 0.2, 0.9, 0.9], False)]
    raw = write_dng(tmp_path / "a.dng", scene, pattern=None, tags=tags)
    develop(raw, tmp_path / "applied.dng")
    develop(raw, tmp_path / "passed-on.dng", lens_opcodes=False)
    assert raw_info(tmp_path / "applied.dng")["opcodes"]["applied"] == []
    assert raw_info(tmp_path / "passed-on.dng")["opcodes"]["applied"] == [name]
    for path in (tmp_path / "applied.dng", tmp_path / "passed-on.dng"):
        assert np.abs(develop(path, linear=True).pixels - develop(raw, linear=True).pixels).max() < 2e-3


def test_the_profiles_look_is_passed_on(tmp_path):
    look = [(50940, "f", 6, (0, 0, 0.25, 0.5, 1, 1)), (50981, "I", 3, (1, 2, 1)), (50982, "f", 6, (0, 1, 1, 5, 1, 1))]
    develop(write_dng(tmp_path / "a.dng", two_lights(), tags=look), tmp_path / "b.dng")
    with tifffile.TiffFile(tmp_path / "b.dng") as file:
        assert [tuple(file.pages[0].tags[tag[0]].value) for tag in look] == [tag[3] for tag in look]
