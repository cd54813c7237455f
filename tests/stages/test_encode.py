import io
import subprocess

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, ImageCms

from rawpipe import UsageError, develop
from rawpipe.color.science import colour
from support import CAMERA, XYZ_TO_SRGB, exiftool, write_dng

EXIF = {
    "Make": "Test",
    "Model": "Camera",
    "LensModel": "50 mm <f/2> é",
    "ExposureTime": 0.004,
    "FNumber": 5.6,
    "ISO": 400,
    "DateTimeOriginal": "2020:02:03 04:05:06",
    "GPSLatitude": 48.25,
    "GPSLongitude": 11.5,
}


@pytest.fixture(scope="module")
def colors(tmp_path_factory):
    srgb = np.linspace([0.05, 0.1, 0.7], [0.8, 0.3, 0.05], 64)[None] * np.linspace(0.2, 1, 48)[:, None, None]
    path = tmp_path_factory.mktemp("colors") / "a.dng"
    return write_dng(path, srgb @ np.linalg.inv(XYZ_TO_SRGB).T @ CAMERA.T, pattern=None)


@pytest.fixture(scope="module")
def tagged(tmp_path_factory, tool):
    path = write_dng(tmp_path_factory.mktemp("tagged") / "a.dng", np.full((64, 96, 3), 0.2))
    tags = [f"-EXIF:{name}={value}" for name, value in EXIF.items()]
    subprocess.run([tool("exiftool"), "-q", *tags, "-GPSLatitudeRef=N", "-Orientation#=6", path], check=True)
    return path


@pytest.mark.parametrize(
    ("name", "settings", "top", "error"),
    [
        ("a.tif", {}, 65535, 1),
        ("a.TIFF", {"compress": True}, 65535, 1),
        ("a.tif", {"depth": 8, "compress": True}, 255, 0.51),
        ("a.tif", {"depth": 32}, 1, 1e-6),
        ("a.tif", {"depth": 32, "compress": True}, 1, 1e-6),
        ("a.png", {}, 255, 0.51),
        ("a.png", {"depth": 16}, 65535, 1),
        ("a.jpeg", {"quality": 100}, 255, 6),
    ],
)
def test_files_hold_the_encoded_pixels(colors, tmp_path, name, settings, top, error):
    path = tmp_path / name
    linear = develop(colors, path, **settings).pixels
    codes = tifffile.imread(path) if "tif" in name.lower() else imagecodecs.imread(path)
    assert np.abs(codes - top * colour.cctf_encoding(linear.astype(float), "sRGB")).max() <= error


def test_float_is_unclipped(wall, tmp_path):
    develop(wall, tmp_path / "a.tif", depth=32, linear=True, exposure=3, white="1500K")
    values = tifffile.imread(tmp_path / "a.tif")
    assert values.max() > 2
    assert values.min() < 0


@pytest.mark.parametrize("space", ["srgb", "display-p3", "adobe-rgb", "prophoto", "rec2020", "acescg", "xyz", "camera"])
@pytest.mark.parametrize("linear", [False, True])
def test_littlecms_brings_every_space_back_to_srgb(colors, tmp_path, space, linear):
    expected = develop(colors, tone="none", exposure=-0.5).pixels
    develop(colors, tmp_path / "a.tif", space=space, tone="none", linear=linear, exposure=-0.5)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        codes, icc = file.asarray(), file.pages[0].iccprofile
    srgb = imagecodecs.cms_transform(
        np.float32(codes / 65535), icc, imagecodecs.cms_profile("srgb"), colorspace="rgb", outcolorspace="rgb", intent=1
    )
    assert np.abs(srgb - colour.cctf_encoding(expected, "sRGB")).max() < 0.004


@pytest.mark.parametrize("suffix", ["tif", "jpg", "png"])
def test_the_profile_is_embedded(colors, tmp_path, suffix):
    develop(colors, tmp_path / f"a.{suffix}", space="display-p3", depth=8)
    with Image.open(tmp_path / f"a.{suffix}") as image:
        assert (
            ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"])).profile.profile_description == "Display P3"
        )


@pytest.mark.parametrize("suffix", ["tif", "jpg", "png", "dng"])
def test_exif_travels_unless_stripped(tagged, tool, tmp_path, suffix):
    output = tmp_path / f"out.{suffix}"
    develop(tagged, output)
    read = exiftool(tool("exiftool"), output)
    assert {name: read.get(name) for name in EXIF} == EXIF
    assert (read["Orientation"], read["ImageWidth"], read.get("Warning")) == (1, 64, None)
    develop(tagged, output, strip_exif=True)
    assert not set(EXIF) & set(exiftool(tool("exiftool"), output))


def test_the_cr2s_exif_is_what_exiftool_reads_in_it(data, tool, tmp_path):
    raw = data / "raws/canon_30d.cr2"
    develop(raw, tmp_path / "a.jpg", half_size=True, size=100)
    theirs, ours = (exiftool(tool("exiftool"), path) for path in (raw, tmp_path / "a.jpg"))
    for name in ("Make", "Model", "LensModel", "ExposureTime", "FNumber", "ISO", "DateTimeOriginal"):
        assert ours[name] == theirs[name]


def test_padded_text_is_trimmed(tmp_path):
    develop(
        write_dng(tmp_path / "a.dng", np.full((64, 64, 3), 0.2), tags=[(315, "s", 0, b"Me\0\0junk\0")]),
        tmp_path / "a.tif",
    )
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert (file.pages[0].tags[315].value, file.pages[0].tags[315].count) == ("Me", 3)


@pytest.mark.parametrize("depth", [16, 32])
def test_openexr_is_linear_with_chromaticities(colors, tmp_path, depth):
    develop(colors, tmp_path / "a.exr", space="acescg", depth=depth)
    with OpenEXR.File(str(tmp_path / "a.exr")) as file:
        aces = colour.RGB_COLOURSPACES["ACEScg"]
        assert np.allclose(file.header()["chromaticities"], [*aces.primaries.ravel(), *aces.whitepoint], atol=1e-5)
        assert np.allclose(
            file.channels()["RGB"].pixels, develop(colors, space="acescg", linear=True).pixels, rtol=1e-3
        )


@pytest.mark.parametrize(("name", "settings", "cause"), [("a.jpg", {"depth": 16}, "depth of 8"), ("a.bmp", {}, ".tif")])
def test_what_a_format_cannot_hold_is_refused(wall, tmp_path, name, settings, cause):
    with pytest.raises(UsageError, match=cause):
        develop(wall, tmp_path / name, **settings)
