"""Test files and measures that owe nothing to rawpipe's own code."""

import json
import struct
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile

XYZ_TO_SRGB = np.array(
    [[3.240970, -1.537383, -0.498611], [-0.969244, 1.875968, 0.041555], [0.055630, -0.203977, 1.056972]]
)
CAMERA = np.array([[0.6722, -0.0635, -0.0963], [-0.4287, 1.2460, 0.2028], [-0.0908, 0.2162, 0.5668]])
"""XYZ to a typical camera."""
BAYER = np.array([[0, 1], [1, 2]])
X_TRANS = np.array([list(map(int, row)) for row in ("110112", "112110", "201021", "112110", "110112", "021201")])
D65 = np.array([0.3127, 0.3290, 0.3583]) / 0.3290
LAMP = np.array([1.0985, 1.0, 0.3558])
SHADE = np.array([0.9497, 1.0, 1.2264])


def angle(a, b):
    """Degrees between colours."""
    a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(-1)))


def rational(code, values, signed=True):
    """A tag for `write_dng`."""
    flat = np.ravel(values)
    return code, "2i" if signed else "2I", len(flat), [n for v in flat for n in (round(v * 100_000), 100_000)]


def mosaic(rgb, pattern=BAYER):
    y, x = np.indices(rgb.shape[:2])
    return rgb[y, x, pattern[y % len(pattern), x % pattern.shape[1]]]


def write_dng(
    path, camera_rgb, *, pattern=BAYER, matrix=CAMERA, neutral="daylight", black=512, white=16383, tags=(), **options
):
    """Write values from 0 to 1 as a mosaic or, with `pattern=None`, a linear DNG. `tags` replace the usual ones."""
    values = np.asarray(camera_rgb, float) if pattern is None else mosaic(np.asarray(camera_rgb, float), pattern)
    samples = np.clip(np.rint(black + values * (white - black)), 0, white).astype(np.uint16)
    planes = values.shape[2] if values.ndim == 3 else 1
    usual = [
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "Test Camera"),
        (271, "s", 0, "Test"),
        (272, "s", 0, "Camera"),
        (50714, "H", planes, (black,) * planes),
        (50717, "H", planes, (white,) * planes),
    ]
    if matrix is not None:
        usual += [rational(50721, matrix), (50778, "H", 1, 21)]
    if isinstance(neutral, str):
        neutral = None if matrix is None else matrix @ D65
    if neutral is not None:
        usual.append(rational(50728, neutral / np.max(neutral), signed=False))
    if pattern is not None:
        usual += [(33421, "H", 2, pattern.shape), (33422, "B", pattern.size, tuple(pattern.ravel()))]
    tifffile.imwrite(
        path,
        options.pop("samples", samples),
        photometric=34892 if planes > 1 else 32803,
        planarconfig="contig" if planes > 1 else None,
        subfiletype=0,
        metadata=None,
        extratags=list({tag[0]: tag for tag in [*usual, *tags]}.values()),
        **options,
    )
    if pattern is None and planes == 1:  # tifffile will not write one-sample LinearRaw.
        with tifffile.TiffFile(path, mode="r+") as file:
            file.pages[0].tags[262].overwrite(34892)
    return path


def two_lights(height=96, width=128, level=0.3):
    """Camera RGB of a grey wall, lit by a lamp on the left quarter, by shade on the right, and by both between."""
    share = np.clip(np.linspace(-0.5, 1.5, width), 0, 1)[:, None]
    return np.tile(level * ((1 - share) * LAMP + share * SHADE) @ CAMERA.T, (height, 1, 1))


def exiftool(program, path, *arguments):
    """Read a file's tags as numbers."""
    done = subprocess.run([program, "-json", "-n", *arguments, path], capture_output=True, check=True)
    return json.loads(done.stdout)[0]


def opcode(code, body):
    return struct.pack(">4I", code, 0x01030000, 0, len(body)) + body


def gain_map(area, gains):
    """A GainMap opcode whose `(rows, columns, planes)` points span the image."""
    rows, columns, planes = gains.shape
    layout = struct.pack(">10I4dI", *area, rows, columns, 1 / (rows - 1), 1 / (columns - 1), 0, 0, planes)
    return opcode(9, layout + gains.astype(">f4").tobytes())


def opcodes(number, *listed):
    """The tag of opcode list 1, 2 or 3."""
    data = struct.pack(">I", len(listed)) + b"".join(listed)
    return (51008, 51009, 51022)[number - 1], 7, len(data), data


def eventually(condition, seconds=90):
    """Wait for something that another process is to bring about, and give it."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def listing(folder):
    """Name every file under a folder, hidden ones too."""
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())
