import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile

from rawpipe import RawpipeError, RawpipeWarning, develop
from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.color.tone import standard_curve
from rawpipe.metadata.dcp import dcp_bytes
from rawpipe.reading.reader import read_raw
from support import BAYER, CAMERA, D65, X_TRANS, mosaic, opcode, opcodes, rational, two_lights, write_dng

NEUTRAL = CAMERA @ D65 / (CAMERA @ D65).max()
NOISE = np.random.default_rng(0).uniform(0.01, 1, (48, 64, 3))


def unpacked(raw):
    return read_raw(raw)[1].unpack()


def stored_as(path, segments, changes, planes=3, white=65535, **options):
    """Write a 64x48 DNG around strips or tiles that are encoded already, and then change some of its tags."""
    layout = {"shape": (48, 64, 3) if planes == 3 else (48, 64), "dtype": "f4", "compression": 8, "predictor": 3}
    tags = [(50717, "I", planes, (white,) * planes)]
    pattern = None if planes == 3 else BAYER
    write_dng(path, NOISE, pattern=pattern, black=0, samples=iter(segments), tags=tags, **layout | options)
    with tifffile.TiffFile(path, mode="r+") as file:
        for code, value in changes.items():
            tag = file.pages[0].tags[code]
            tag.overwrite((value,) * tag.count if tag.count > 1 else value)
    return path


@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize(("stream", "declared"), [(8, 8), (10, 10), (12, 16), (14, 14), (16, 10), (16, 16)])
def test_jpeg_xl_of_any_depth_spans_16_bits(tmp_path, stream, declared, boxed):
    codes = np.rint(NOISE * (2**stream - 1)).astype("u1" if stream == 8 else "u2")
    data = imagecodecs.jpegxl_encode(codes, lossless=True, bitspersample=stream, usecontainer=boxed, effort=1)
    raw = stored_as(tmp_path / "a.dng", [data], {258: declared, 259: 52546, 339: 1, 317: 1})
    assert np.abs(unpacked(raw) / 65535 - codes / (2**stream - 1)).max() < 1e-5


def test_jpeg_xl_whose_white_level_is_that_of_its_codes(tmp_path):
    codes = np.rint(NOISE * 1023).astype("u2")
    data = imagecodecs.jpegxl_encode(codes, lossless=True, bitspersample=10, effort=1)
    raw = stored_as(tmp_path / "a.dng", [data], {258: 10, 259: 52546, 339: 1, 317: 1}, white=1023)
    assert np.array_equal(unpacked(raw), codes)


@pytest.mark.parametrize("bits", [16, 24, 32])
@pytest.mark.parametrize("planes", [1, 3])
@pytest.mark.parametrize(("predictor", "distance"), [(1, 0), (3, 1), (34894, 2), (34895, 4)])
def test_floats_with_every_predictor(tmp_path, bits, planes, predictor, distance):
    values = np.float32(np.float16(NOISE[..., :planes] * 8 - 1))
    padded, tiles = np.pad(values, [(0, 16), (0, 0), (0, 0)]), []
    for tile in (padded[y : y + 32, x : x + 32].copy() for y in (0, 32) for x in (0, 32)):
        big = imagecodecs.float24_encode(tile, byteorder=">") if bits == 24 else tile.astype(f">f{bits // 8}").tobytes()
        words = np.frombuffer(big, np.uint8).reshape(32, -1, bits // 8)
        rows = words.swapaxes(1, 2).reshape(32, -1).copy() if distance else words[..., ::-1]
        if distance:
            rows[:, distance * planes :] -= rows[:, : -distance * planes].copy()
        tiles.append(zlib.compress(rows.tobytes()))
    raw = stored_as(tmp_path / "a.dng", tiles, {258: bits, 317: predictor}, planes, white=1, tile=(32, 32))
    assert np.array_equal(unpacked(raw), values)


@pytest.mark.parametrize("order", "<>")
def test_uncompressed_floats_of_24_bits(tmp_path, order):
    values = np.float32(np.float16(NOISE))
    data = imagecodecs.float24_encode(values, byteorder=order)
    raw = stored_as(tmp_path / "a.dng", [data], {258: 24, 259: 1, 317: 1}, white=1, byteorder=order)
    assert np.array_equal(unpacked(raw), values)


@pytest.mark.parametrize("white", [None, 2**32 - 1, 2**20])
@pytest.mark.parametrize("options", [{}, {"compression": 8, "predictor": 2, "byteorder": ">", "rowsperstrip": 20}])
def test_integers_of_32_bits(tmp_path, white, options):
    samples = np.rint(mosaic(np.full((48, 64, 3), 0.18) * NEUTRAL) * (white or 2**32 - 1)).astype("u4")
    tags = [(50717, "I", 1, white or 1)]
    raw = write_dng(tmp_path / "a.dng", NOISE, black=0, samples=samples, tags=tags, **options)
    if white is None:
        order = options.get("byteorder", "<")
        raw.write_bytes(
            raw.read_bytes().replace(struct.pack(order + "2H", 50717, 4), struct.pack(order + "2H", 50716, 0))
        )
    assert np.abs(develop(raw, linear=True).pixels - 0.18).max() < 1e-3


@pytest.mark.parametrize(("predictor", "distance"), [(34892, 2), (34893, 4)])
def test_integers_with_the_wider_predictors(tmp_path, predictor, distance):
    samples = (NOISE * 4e9).astype("<u4")
    differences = samples - np.pad(samples, [(0, 0), (distance, 0), (0, 0)])[:, :-distance]
    raw = stored_as(tmp_path / "a.dng", [zlib.compress(differences.tobytes())], {339: 1, 317: predictor})
    assert np.array_equal(unpacked(raw), samples)


@pytest.mark.parametrize("pattern", [BAYER, X_TRANS], ids=["bayer", "x-trans"])
@pytest.mark.parametrize("listed", [0, 1, 2], ids=["constant", "list 1", "list 2"])
def test_bad_pixels_are_mended(tmp_path, pattern, listed):
    scene = two_lights(48, 60) * np.where(np.arange(48) < 20, 1, 2)[:, None, None]
    clean = np.rint(512 + mosaic(scene, pattern) * 15871).astype(np.uint16)
    samples, (top, left) = np.pad(clean, [(3, 0), (5, 0)], constant_values=512), (3, 5)
    points = np.array([(0, 0), (10, 10), (10, 11), (10, 12), (19, 40), (47, 59)])
    boxes = np.array([(24, 30, 48, 31)])
    samples[points[:, 0] + top, points[:, 1] + left] = samples[24 + top :, 30 + left] = 16383 if listed else 0
    shift = np.array([top, left]) * (listed == 1)
    body = np.hstack([0, len(points), 1, (points + shift).ravel(), (boxes + np.tile(shift, 2)).ravel()])
    fix = opcode(5, body.astype(">u4").tobytes()) if listed else opcode(4, bytes(8))
    tags = [(50829, "I", 4, (top, left, 51, 65)), opcodes(listed or 1, fix)]
    raw = write_dng(tmp_path / "a.dng", scene, pattern=pattern, samples=samples, tags=tags)
    assert np.abs(unpacked(raw)[..., 0] / clean - 1).max() < 0.02


@pytest.mark.parametrize("orientation", [1, 6])
def test_the_user_crop(tmp_path, orientation):
    tags = [(274, "H", 1, orientation), (50719, "I", 2, (4, 8)), (50720, "I", 2, (120, 80))]
    whole = write_dng(tmp_path / "a.dng", two_lights(), tags=tags)
    cropped = write_dng(tmp_path / "b.dng", two_lights(), tags=[*tags, rational(51125, [0.1, 0.25, 1, 0.75], False)])
    expected = develop(whole).pixels
    assert np.allclose(develop(cropped).pixels, expected[8:, 30:90] if orientation == 1 else expected[30:90, :72])


def gain_table(gains, weights=(0, 1, 0, 0, 0), newer=(), order="<"):
    rows, columns, count = gains.shape
    data = struct.pack(order + "2I4dI5f", rows, columns, 1 / max(rows - 1, 1), 1 / (columns - 1), 0, 0, count, *weights)
    data += (struct.pack(order + "I3f", *newer) if newer else b"") + gains.astype(
        gains.dtype.newbyteorder(order)
    ).tobytes()
    return 52544 if newer else 52525, 7, len(data), data


@pytest.mark.parametrize("kind", ["f4", "big-endian", "f2", "u1", "u2"])
def test_the_gain_table_follows_the_sensor_and_the_brightness(tmp_path, kind):
    gains = np.array([[[1, 2, 3, 3], [4, 3, 2, 2]]])
    gamma = 1 if kind in ("f4", "big-endian") else 0.5
    if gamma == 1:
        tag = gain_table(np.float32(gains), order="<" if kind == "f4" else ">")
    else:
        stored = gains if kind == "f2" else (gains - 1) * (np.iinfo(kind).max // 3)
        tag = gain_table(stored.astype(kind), newer=(["u1", "u2", "f2"].index(kind), gamma, 1, 4))
    grey, common = np.linspace(0.01, 0.12, 48)[:, None] * np.ones(64), [(274, "H", 1, 6), rational(50730, 1)]
    left, right = (np.interp((2 * grey) ** gamma * 4, range(4), side) for side in gains[0])
    gain = left + (right - left) * (np.arange(64) + 0.5) / 64

    def written(name, values, *tags):
        samples = np.float32(values[..., None] * NEUTRAL)
        return write_dng(
            tmp_path / name, samples, samples=samples, pattern=None, black=0, white=1, tags=[*common, *tags]
        )

    raw, plain, baked = written("a.dng", grey, tag), written("b.dng", grey), written("c.dng", grey * gain)
    for settings in ({}, {"crop": "8,10,30,40"}):
        assert np.abs(develop(raw, **settings).pixels - develop(baked, **settings).pixels).max() < 1e-3
    for settings in ({"linear": True}, {"tone": "none"}, {"legacy": "exposure"}):
        assert np.array_equal(develop(raw, **settings).pixels, develop(plain, **settings).pixels)
    develop(raw, tmp_path / "passed-on.dng", crop="8,10,30,40")
    assert np.abs(develop(tmp_path / "passed-on.dng").pixels - develop(baked, crop="8,10,30,40").pixels).max() < 1e-3


@pytest.mark.parametrize(
    ("tag", "words"),
    [
        ((52525, 7, 70, bytes(70)), "damaged gain table"),
        ((50940, "f", 6, (0, 0, 0.3, 0.5, 1, 1)), "tone curve"),
        ((50982, "f", 6, (0, 1, 1, 40, 0.2, 1)), "LookTable"),
        ((52543, 7, 8, bytes(8)), "RGB tables"),
        (opcodes(3, opcode(4, bytes(8))), "FixBadPixelsConstant"),
    ],
)
def test_what_is_not_applied_is_named(tmp_path, tag, words):
    with pytest.warns(RawpipeWarning, match=words):
        develop(write_dng(tmp_path / "a.dng", two_lights(), tags=[tag]))


@pytest.mark.parametrize(("kind", "words"), [(16, "enhanced image"), (4, "transparency mask")])
def test_other_images_are_named(wall, kind, words):
    tifffile.imwrite(wall, np.zeros((8, 8), "u1"), append="force", subfiletype=1, metadata=None)
    with tifffile.TiffFile(wall, mode="r+") as file:
        file.pages[1].tags[254].overwrite(kind)
    with pytest.warns(RawpipeWarning, match=words):
        develop(wall)


def test_gopros_compression_is_named(tmp_path):
    with pytest.raises(RawpipeError, match="GoPro's GPR"):
        develop(stored_as(tmp_path / "a.GPR", [b"VC-5"], {259: 9}))


def test_profiles_have_a_limit_of_size(wall, tmp_path):
    path = tmp_path / "a.dcp"
    with path.open("wb") as file:
        file.write(dcp_bytes(CameraProfile((Calibration(CAMERA),))))
        file.truncate(33 << 20)
    with pytest.raises(RawpipeError, match=r"a\.dcp: the profile is above the limit of 32 MB"):
        develop(wall, profile=path)
    table = np.ones((17, 256, 256, 3), np.float32)
    path.write_bytes(dcp_bytes(CameraProfile((Calibration(CAMERA, hue_sat_map=table),))))
    with pytest.raises(RawpipeError, match=r"a\.dcp: .* limit of 1,048,576 cells"):
        develop(wall, profile=path)


@pytest.mark.parametrize(
    ("name", "settings", "value"),
    [
        ("bad_pixels.dng", {"linear": True}, 0.2),
        ("jxl_10_bit.dng", {"linear": True}, 0.18),
        ("float_24_bit.dng", {"linear": True}, 0.18),
        ("gain_table.dng", {"linear": True}, 0.045),
        ("gain_table.dng", {}, standard_curve(np.array(0.18))),  # Its table has a gain of 4.
    ],
)
def test_the_files_that_went_wrong(data, name, settings, value):
    assert np.abs(develop(data / "faults" / name, **settings).pixels / value - 1).max() < 0.01
