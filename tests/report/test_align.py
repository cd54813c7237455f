import cv2
import numpy as np
import pytest

from rawpipe.report.align import align


def texture(seed):
    noise = np.random.default_rng(seed).normal(size=(300, 450)).astype(np.float32)
    picture = cv2.GaussianBlur(noise, (0, 0), 3)
    return (picture - picture.min()) / np.ptp(picture)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda p: cv2.resize(p, (180, 120), interpolation=cv2.INTER_AREA), id="smaller"),
        pytest.param(lambda p: cv2.resize(p, (200, 150), interpolation=cv2.INTER_AREA), id="squeezed"),
        pytest.param(lambda p: p[23:-23], id="widescreen"),
        pytest.param(lambda p: np.pad(p, ((19, 19), (0, 0))), id="black bars"),
        pytest.param(lambda p: p[20:240, 90:420], id="cropped off centre"),
        pytest.param(lambda p: np.ascontiguousarray(np.rot90(p)), id="turned"),
    ],
)
def test_a_toned_copy_is_laid_back_over_the_original(change):
    original = texture(0)
    warped = align(original, change(original) ** 0.45).warp(change(original), (450, 300))
    middle = slice(40, 220), slice(110, 400)
    assert np.abs(warped - original)[middle].mean() < 0.6 * np.abs(np.diff(original)).mean()  # That of a pixel's shift.


def test_what_a_crop_does_not_show_is_black():
    original = texture(0) + 1
    warped = align(original, original[50:-50]).warp(original[50:-50], (450, 300))
    assert warped[:45].max() == 0 < warped[52:-52].min()


@pytest.mark.parametrize("other", [texture(1), np.zeros((300, 450)), np.ones((2, 3))], ids=["other", "blank", "tiny"])
def test_other_pictures_are_not_aligned(other):
    assert align(texture(0), other) is None
