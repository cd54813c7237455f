import struct

import imagecodecs
import numpy as np
import pytest
import rawpy
import tifffile

from rawpipe import Chain, RawpipeError, RawpipeWarning, raw_info
from rawpipe.reading.reader import read_raw
from rawpipe.stages.demosaic import Demosaic
from support import gain_map, opcode, opcodes, rational, two_lights, write_dng

SAMPLES = np.random.default_rng(0).integers(600, 16000, (80, 112)).astype(np.uint16)


def camera_rgb(raw, **settings):
    return Chain(Demosaic(**settings)).run(raw).pixels


def unpacked(raw):
    return read_raw(raw)[1].unpack()[..., 0]


def lossless(path, shape, tags=(), spoil=lambda tiles: tiles):
    """Tiles of 64x64 samples, each stored as a JPEG of another `shape`."""
    padded = np.pad(SAMPLES, ((0, 48), (0, 16)))
    tiles = [padded[y : y + 64, x : x + 64].reshape(shape) for y in (0, 64) for x in (0, 64)]
    streams = spoil([imagecodecs.jpeg8_encode(tile, lossless=True, predictor=1, bitspersample=16) for tile in tiles])
    layout = {"shape": SAMPLES.shape, "dtype": "u2", "tile": (64, 64), "compression": 7, "bitspersample": 16}
    return write_dng(path, two_lights(), samples=iter(streams), tags=tags, **layout)


@pytest.mark.parametrize("shape", [(64, 32, 2), (64, 64), (32, 64, 2)])
def test_lossless_jpeg_tiles(tmp_path, shape):
    assert np.array_equal(unpacked(lossless(tmp_path / "a.dng", shape)), SAMPLES)


def test_libraw_takes_the_streams_that_libjpeg_does_not(tmp_path):
    table = np.arange(16384) // 2
    tags = [(50712, "H", len(table), tuple(table))]
    usual = lossless(tmp_path / "a.dng", (64, 32, 2), tags)
    padded = lossless(tmp_path / "b.dng", (64, 32, 2), tags, lambda tiles: [tile + bytes(32) for tile in tiles])
    with rawpy.imread(str(usual)) as theirs:
        assert np.array_equal(unpacked(usual), theirs.raw_image)
    assert np.array_equal(unpacked(padded), table[SAMPLES])


def test_a_tile_that_declares_a_huge_frame_is_refused(tmp_path):
    header = b"\xff\xc3\x00\x0e\x10"
    raw = lossless(tmp_path / "a.dng", (64, 32, 2))
    raw.write_bytes(raw.read_bytes().replace(header + b"\0\x40\0\x20", header + b"\xf0" * 4))
    with pytest.raises(RawpipeError, match="declares more pixels"):
        unpacked(raw)


def test_a_zero_filled_end_is_noticed(tmp_path):
    for raw in (lossless(tmp_path / "a.dng", (64, 32, 2)), write_dng(tmp_path / "b.dng", two_lights())):
        raw.write_bytes(raw.read_bytes()[:-5000] + bytes(5000))
    with pytest.raises(RawpipeError, match="blank or overwritten"):
        camera_rgb(tmp_path / "a.dng")
    with pytest.warns(RawpipeWarning, match="last rows are blank"):
        camera_rgb(tmp_path / "b.dng")


@pytest.mark.parametrize("options", [{"byteorder": ">"}, {"rowsperstrip": 7}, {"tile": (32, 48)}, {"bigtiff": True}])
def test_uncompressed_layouts(tmp_path, options):
    assert np.array_equal(unpacked(write_dng(tmp_path / "a.dng", two_lights(), samples=SAMPLES, **options)), SAMPLES)


def test_interleaved_jpeg_xl(tmp_path):
    fields = np.block([[SAMPLES[y::2, x::2] for x in (0, 1)] for y in (0, 1)])
    options = {
        "compression": 52546,
        "compressionargs": {"lossless": True},
        "tags": [(50975, "H", 1, 2), (52547, "H", 1, 2)],
    }
    assert np.array_equal(unpacked(write_dng(tmp_path / "a.dng", two_lights(), samples=fields, **options)), SAMPLES)


@pytest.mark.parametrize("dtype", ["f2", "f4"])
@pytest.mark.parametrize("options", [{}, {"compression": 8, "predictor": 3}, {"compression": 8, "predictor": 34894}])
def test_floats_keep_their_range(tmp_path, dtype, options):
    values = two_lights().astype(dtype)
    values[3, 3], values[4, 4] = 8, -0.01
    raw = write_dng(tmp_path / "a.dng", values, pattern=None, black=0, white=1, samples=values, **options)
    assert np.array_equal(camera_rgb(raw), values)


def test_black_patterns_and_deltas(tmp_path):
    rows, columns, tile = np.arange(96) % 5, np.arange(128) % 3, np.array([[500, 510], [520, 530]])
    black = np.tile(tile, (48, 64)) + rows[:, None] + columns
    tags = [
        (50713, "H", 2, (2, 2)),
        (50714, "H", 4, tuple(tile.ravel())),
        rational(50716, rows),
        rational(50715, columns),
    ]
    raw = write_dng(tmp_path / "a.dng", two_lights(), samples=(black + 4000).astype(np.uint16), tags=tags)
    assert np.allclose(camera_rgb(raw, half_size=True), 4000 / (16383 - black.max()), atol=1e-6)


@pytest.mark.parametrize("half_size", [False, True])
@pytest.mark.parametrize("stage", [2, 3])
def test_a_gain_map_takes_out_coloured_corners(tmp_path, stage, half_size):
    def gains(y, x):
        return 1 + (np.abs(y - 0.5) + x)[..., None] * [0.8, 0.4, 0.1]

    grid = gains(*np.meshgrid(np.linspace(0, 1, 3), np.linspace(0, 1, 2), indexing="ij"))
    y, x = np.indices((600, 128)) + 0.5
    if stage == 2:
        maps = [gain_map((j, i, 600, 128, 0, 1, 2, 2), grid[..., j + i : j + i + 1]) for j, i in np.ndindex(2, 2)]
    else:
        maps = [gain_map((0, 0, 600, 128, 0, 3, 1, 1), grid)]
    raw = write_dng(tmp_path / "a.dng", 0.4 / gains(y / 600, x / 128), tags=[opcodes(stage, *maps)])
    assert np.abs(camera_rgb(raw, half_size=half_size) - 0.4)[2:-2, 2:-2].max() < 0.003


def test_a_polynomial_is_applied_and_other_opcodes_are_named(tmp_path):
    polynomial = opcode(8, struct.pack(">9I3d", 0, 0, 96, 128, 0, 3, 1, 1, 2, 0.01, 0.5, 0.3))
    tags = [opcodes(2, polynomial), opcodes(3, opcode(99, b""))]
    raw, rgb = write_dng(tmp_path / "a.dng", two_lights(), pattern=None, tags=tags), two_lights()
    with pytest.warns(RawpipeWarning, match="skipped DNG opcodes: opcode 99"):
        assert np.allclose(camera_rgb(raw), 0.01 + 0.5 * rgb + 0.3 * rgb**2, atol=1e-4)
    assert raw_info(raw)["opcodes"]["applied"] == ["MapPolynomial"]


def test_a_huge_raw_is_refused_from_its_header(wall):
    with tifffile.TiffFile(wall, mode="r+") as file:
        file.pages[0].tags[256].overwrite(30000)
        file.pages[0].tags[257].overwrite(20000)
    with pytest.raises(RawpipeError, match=r"600 MP.*limit of 300 MP"):
        read_raw(wall)
