"""The makers' own formats: crops, notes and times. The files are small imitations, changed further here."""

import struct
import time

import numpy as np
import pytest
import rawpy
import tifffile

from rawpipe import RawpipeError, develop
from rawpipe.metadata.description import read_description
from rawpipe.metadata.maker_notes import underexposure
from rawpipe.reading.reader import read_raw

pytestmark = pytest.mark.filterwarnings("ignore:no colour matrix")


def directory(entries, offset):
    """A little-endian TIFF directory at an offset, from `(tag, type, count, bytes)`, with its values behind it."""
    table, heap = struct.pack("<H", len(entries)), b""
    for code, kind, count, data in entries:
        place = struct.pack("<I", offset + 6 + 12 * len(entries) + len(heap))
        table += struct.pack("<2HI4s", code, kind, count, data if len(data) <= 4 else place)
        heap += data if len(data) > 4 else b""
    return table + bytes(4) + heap


def exif_with_note(make, note):
    """A TIFF whose maker note, made by `note(offset)`, lies at offset 82."""
    first = directory([(271, 2, 10, make.ljust(10, b"\0")), (34665, 4, 1, struct.pack("<I", 64))], 8)
    return (b"II*\0\x08\0\0\0" + first).ljust(64, b"\0") + directory([(37500, 7, len(note(82)), note(82))], 64)


def longs(code, *values):
    return code, 4, len(values), struct.pack(f"<{len(values)}I", *values)


def changed(data, tmp_path, name, old, new):
    original = (data / "faults" / name).read_bytes()
    assert old in original
    (tmp_path / name).write_bytes(original.replace(old, new, 1))
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "crop", "former"),
    [
        ("x_trans.raf", (0, 1, 384, 256), (0, 5, 384, 252)),
        ("a1_ii_small.arw", (6, 6, 4320, 2880), (0, 0, 4608, 3072)),
        ("nex.arw", (8, 30, 384, 216), (0, 0, 384, 216)),
        ("h4d.3fr", (0, 0, 400, 300), None),
        ("gf7.rw2", (8, 8, 264, 184), None),
    ],
)
def test_crops(data, name, crop, former):
    shot = read_raw(data / "faults" / name)[0]
    boxes = [each and (each.left, each.top, each.width, each.height) for each in (shot.geometry, shot.former_geometry)]
    assert boxes == [crop, former]


@pytest.mark.parametrize(("top", "left"), [(13, 6), (16, 12), (5, 9), (21, 2)])
def test_fujis_own_crop_wherever_it_starts(data, tmp_path, top, left):
    path = changed(
        data, tmp_path, "x_trans.raf", struct.pack(">4H", 0x110, 4, 13, 6), struct.pack(">4H", 0x110, 4, top, left)
    )
    with rawpy.imread(str(path)) as raw:
        margins = raw.sizes.top_margin, raw.sizes.left_margin
        tile = np.array([[raw.raw_color(margins[0] + y, margins[1] + x) for x in range(6)] for y in range(6)])
    y, x = np.indices((282, 402))
    samples = np.array([1600, 2000, 1700])[tile[(y - margins[0]) % 6, (x - margins[1]) % 6]]
    samples[top + 100 : top + 112, left + 200 : left + 212] += 3000
    path.write_bytes(path.read_bytes()[: -2 * samples.size] + samples.astype("<u2").tobytes())
    pixels = develop(path, linear=True).pixels
    assert pixels.shape == (256, 384, 3)
    assert np.abs(pixels[:80] - pixels[40, 40]).max() < 1e-3
    bright = np.argwhere(pixels.sum(axis=2) > (pixels[40, 40] + pixels[105, 205]).sum() / 2)
    assert bright.mean(axis=0) == pytest.approx((105.5, 205.5), abs=0.4)


@pytest.mark.parametrize("name", ["h4d.3fr", "nex.arw"])
@pytest.mark.parametrize("origin", [(0, 0), (10, 4)])
def test_a_crop_in_tags(data, tmp_path, name, origin):
    whole = (data / "faults" / name).read_bytes()
    with tifffile.TiffFile(data / "faults" / name) as file:
        old, pointer = file.pages[0].tags[330].value[0], file.pages[0].tags[330].valueoffset
    count = struct.unpack_from("<H", whole, old)[0]
    added = struct.pack("<2HI2H2HI2H", 50719, 3, 2, *origin, 50720, 3, 2, 384, 216)
    moved = struct.pack("<H", count + 2) + whole[old + 2 : old + 2 + 12 * count] + added + bytes(4)
    (tmp_path / name).write_bytes(whole[:pointer] + struct.pack("<I", len(whole)) + whole[pointer + 4 :] + moved)
    shot = read_raw(tmp_path / name)[0]
    with rawpy.imread(str(tmp_path / name)) as raw:
        corner = shot.geometry.left + raw.sizes.left_margin, shot.geometry.top + raw.sizes.top_margin
    assert (corner, shot.geometry.size) == (origin, (384, 216))


def test_a_released_white_stays_on_its_object(data, tmp_path):
    recipe = tmp_path / "old.toml"
    recipe.write_text('version = 1\nwhite = ["3000K@100,100"]\n')
    assert develop(data / "faults/nex.arw", recipe=recipe).whites[0].position == (92, 70)


def test_a_cut_hasselblad_is_still_refused(data, tmp_path):
    header = (data / "faults/h4d.3fr").read_bytes()[:336]
    # LibRaw skips a byte after this frame header. The two codes then stand for differences of 6 and 7 bits.
    header = header.replace(b"\xff\xc4", b"\0\xff\xc4").replace(b"\0\1\xff\xda", b"\6\7\xff\xda")
    whole = header + np.random.default_rng(0).bytes(113_000)
    (tmp_path / "a.3fr").write_bytes(whole)
    assert develop(tmp_path / "a.3fr").pixels.shape == (300, 400, 3)
    for share in (0.02, 0.5, 0.98):
        (tmp_path / "a.3fr").write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(RawpipeError, match="damaged"):
            develop(tmp_path / "a.3fr")


def test_panasonics_lens_is_in_the_preview(data):
    exif = read_raw(data / "faults/gf7.rw2")[0].exif
    assert (exif.text(42036), exif.number(41989)) == ("LUMIX G VARIO 12-32/F3.5-5.6", 24)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set here")
def test_the_capture_time_is_the_cameras(data):
    try:
        with pytest.MonkeyPatch.context() as patch:
            for zone in ("JST-9", "PST8PDT"):
                patch.setenv("TZ", zone)
                time.tzset()
                shot = read_raw(data / "raws/canon_d30_mixed_light.crw")[0]
                assert shot.exif.text(36867) == "2018:01:01 13:03:32"
    finally:
        time.tzset()


@pytest.mark.parametrize(("code", "value", "stops"), [(0x1403, 100, 0), (0x1403, 200, 1), (0x140B, 400, 2)])
def test_fujis_dynamic_range_and_rating(tmp_path, code, value, stops):
    note = b"FUJIFILM\x0c\0\0\0" + directory([(code, 3, 1, struct.pack("<H", value)), longs(0x1431, 3)], 12)
    exif = b"Exif\0\0" + exif_with_note(b"FUJIFILM", lambda _: note)
    header = b"FUJIFILMCCD-RAW ".ljust(84, b"\0") + struct.pack(">I", 108).ljust(24, b"\0")
    (tmp_path / "a.raf").write_bytes(header + b"\xff\xd8\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif)
    assert underexposure(tmp_path / "a.raf") == stops
    assert read_description(tmp_path / "a.raf").texts("xmp:Rating") == ["3"]


def test_what_was_held_back_is_given_back_except_in_linear_values(data, tmp_path):
    usual = data / "faults/x_trans.raf"
    start = usual.read_bytes().index(b"\x96\x50\0\4")
    held = changed(
        data, tmp_path, usual.name, usual.read_bytes()[start : start + 8], struct.pack(">2H2h", 0x9650, 4, -272, 100)
    )
    assert np.allclose(develop(held).pixels, develop(usual, exposure=2).pixels)
    assert np.array_equal(develop(held, linear=True).pixels, develop(usual, linear=True).pixels)
    assert np.array_equal(develop(held, legacy="exposure").pixels, develop(usual).pixels)


@pytest.mark.parametrize("container", ["cr2", "cr3"])
@pytest.mark.parametrize(
    ("entry", "stops"),
    [
        (longs(0x4018, 24, 0, 1, 1, 0, 0), 1),
        (longs(0x4018, 24, 1, 1, 0, 1, 1), 0),
        (longs(0x99, 72, 2, 1, 24, 1, 0x101, 2, 0x203, 1, 2, 32, 2, 0x201, 1, 0, 0x203, 1, 1), 1),
        (longs(0x99, 72, 2, 1, 24, 1, 0x101, 2, 0x203, 1, 2, 32, 2, 0x201, 1, 1, 0x203, 1, 0), 0),
    ],
)
def test_canons_highlight_tone_priority(tmp_path, container, entry, stops):
    cr3 = b"\0\0\0\x10ftypcrx \0\0\0\1\0\0\0\0CMT3II*\0\x08\0\0\0" + directory([entry], 8)
    cr2 = exif_with_note(b"Canon", lambda offset: directory([entry], offset))
    (tmp_path / "a").write_bytes(cr3 if container == "cr3" else cr2)
    assert underexposure(tmp_path / "a") == stops


def test_real_notes_that_hold_nothing_back(data):
    for name in ("canon_30d.cr2", "damaged/stub_canon_r6.cr3", "damaged/stub_fuji.raf", "nikon_d1.nef"):
        assert underexposure(data / "raws" / name) == 0
    assert read_description(data / "raws/damaged/stub_canon_r6.cr3").texts("xmp:Rating") == ["0"]
