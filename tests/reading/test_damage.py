"""Cut and altered files are developed or refused. Any other exception fails these tests."""

import contextlib
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rawpipe import RawpipeError, develop, raw_info
from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.metadata.dcp import dcp_bytes
from support import CAMERA, gain_map, opcode, opcodes, rational, two_lights, write_dng

pytestmark = pytest.mark.filterwarnings("ignore")

FORWARD = np.array([[0.66, 0.22, 0.0843], [0.29, 0.88, -0.17], [0.01, -0.18, 0.9951]])
TABLE = np.tile(np.float32([3, 1.1, 1]), (1, 4, 2, 1))
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999),
        st.sampled_from([b"\0", b"\1", b"\2", b"\3", b"\5", b"\xff", bytes(4), b"\xff" * 4, b"\0\0\xc0\x7f"])
        | st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=5,
)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    tags = [
        rational(50722, CAMERA * 1.1),
        (50779, "H", 1, 17),
        rational(50964, FORWARD),
        rational(50723, np.eye(3)),
        rational(50727, [1, 1, 1], False),
        rational(50730, 0.5),
        rational(50718, [1, 1], False),
        (50937, "I", 3, (4, 2, 1)),
        (50938, "f", TABLE.size, tuple(TABLE.ravel())),
        (50829, "I", 4, (2, 2, 62, 62)),
        (50719, "I", 2, (1, 1)),
        (50720, "I", 2, (50, 50)),
        (274, "H", 1, 6),
        opcodes(2, gain_map((0, 0, 60, 60, 0, 1, 1, 1), np.ones((2, 2, 1)))),
        opcodes(3, opcode(8, struct.pack(">9I2d", 0, 0, 60, 60, 0, 3, 1, 1, 1, 0, 1))),
    ]
    write_dng(folder / "mosaic.dng", two_lights(64, 64), tags=tags)
    write_dng(folder / "linear.dng", two_lights(64, 64), tags=tags, pattern=None, compression=8, tile=(32, 32))
    calibrations = Calibration(CAMERA, 21, FORWARD, TABLE), Calibration(CAMERA * 1.1, 17, FORWARD, TABLE)
    (folder / "profile.dcp").write_bytes(dcp_bytes(CameraProfile(calibrations, "Test Camera")))
    return folder


def use(folder, name, data):
    path = folder / f"copy-{name}"
    path.write_bytes(data)
    raw, profile = (folder / "mosaic.dng", path) if name.endswith(".dcp") else (path, None)
    raw_info(raw, profile=profile)
    return develop(raw, folder / "out.jpg", profile=profile).pixels


@pytest.mark.parametrize("name", ["mosaic.dng", "linear.dng", "profile.dcp"])
@settings(max_examples=150)
@given(edits=EDITS)
def test_an_altered_header(originals, name, edits):
    data = bytearray((originals / name).read_bytes())
    for place, new in edits:
        start = place % min(len(data), 1400)
        data[start : start + len(new)] = new
    with contextlib.suppress(RawpipeError):
        assert np.isfinite(use(originals, name, data)).all()


@pytest.mark.parametrize("name", ["mosaic.dng", "linear.dng", "profile.dcp"])
@given(share=st.floats(0, 0.999))
def test_a_cut_file_is_refused(originals, name, share):
    data = (originals / name).read_bytes()
    with pytest.raises(RawpipeError, match=f"copy-{name}"):
        use(originals, name, data[: int(share**2 * len(data))])
