import numpy as np
import pytest

from rawpipe import RawpipeError, RawpipeWarning, develop
from support import CAMERA, D65, LAMP, angle, rational, write_dng

Y, X = np.indices((400, 600)) / 600
SHADING = np.exp(-((X - 0.45) ** 2 + (Y - 0.3) ** 2)[..., None] * [2.0, 1.6, 1.3] + 0.2 * X[..., None])
DUST = 1 - 0.3 * np.exp(-((X - 0.3) ** 2 + (Y - 0.4) ** 2) / 0.01**2)[..., None]


def shoot(path, light, seed, **options):
    noise = np.random.default_rng(seed).normal(0, 0.001, SHADING.shape)
    return write_dng(path, light * SHADING + noise, **options)


def blocks(pixels):
    return pixels.reshape(len(pixels) // 20, 20, -1, 20, 3).mean(axis=(1, 3))


@pytest.fixture
def raw(tmp_path):
    return shoot(tmp_path / "raw.dng", 0.4 * CAMERA @ D65, 0)


@pytest.mark.parametrize("orientation", [1, 6])
def test_a_second_flat_comes_out_even_with_no_dust_or_tint(tmp_path, raw, orientation):
    tags = [(274, "H", 1, orientation)]  # A camera that points straight down guesses its orientation.
    flats = [
        shoot(tmp_path / f"{n}.dng", level * DUST * (CAMERA @ LAMP), n, tags=tags) for n, level in ((1, 0.3), (2, 0.6))
    ]
    even = blocks(develop(raw, flat=flats, linear=True).pixels)
    assert np.abs(even / even.mean(axis=(0, 1)) - 1).max() < 0.01
    before = blocks(develop(raw, linear=True).pixels)
    assert angle(even.mean(axis=(0, 1)), before[9:11, 14:16].mean(axis=(0, 1))) < 0.1
    assert even[..., 1].mean() == pytest.approx(before[..., 1].mean(), rel=0.005)


def test_an_earlier_recipe_keeps_the_mean_colour(tmp_path, raw):
    shoot(tmp_path / "flat.dng", 0.5, 1)
    (tmp_path / "old.toml").write_text('version = 1\nflat = "flat.dng"\n')
    even, before = (develop(raw, recipe=recipe, linear=True).pixels for recipe in (tmp_path / "old.toml", None))
    assert np.allclose(blocks(even).mean(axis=(0, 1)), blocks(before).mean(axis=(0, 1)), rtol=0.005)


def test_the_native_demosaic_takes_the_same_dark_and_flat(tmp_path, raw):
    files = {"flat": shoot(tmp_path / "flat.dng", 0.5, 1), "dark": write_dng(tmp_path / "dark.dng", 0.02 * SHADING)}
    ours, libraws = (blocks(develop(raw, demosaic=name, linear=True, **files).pixels) for name in ("native", "ahd"))
    assert np.allclose(ours, libraws, rtol=0.003)


def test_colour_only_keeps_the_fall_off(tmp_path, raw):
    flat = shoot(tmp_path / "flat.dng", 0.5, 1)
    even, before = (
        blocks(develop(raw, linear=True, **how).pixels) for how in ({"flat": flat, "flat_mode": "color"}, {})
    )
    assert angle(even, even.mean(axis=(0, 1))).max() < 0.5
    assert np.ptp(even[..., 1]) == pytest.approx(np.ptp(before[..., 1]), rel=0.05)


def test_darks_are_averaged_and_subtracted(tmp_path):
    glow = 0.03 * (X > 0.8)[..., None] * np.ones(3)
    glow[50, 50] = 0.5
    darks = [write_dng(tmp_path / f"{n}.dng", glow + offset) for n, offset in enumerate((-0.004, 0.004))]
    clean, lit = (write_dng(tmp_path / f"{n}.dng", 0.3 * SHADING + extra) for n, extra in (("clean", 0), ("lit", glow)))
    assert np.abs(develop(lit, dark=darks, linear=True).pixels - develop(clean, linear=True).pixels).max() < 0.003


@pytest.mark.parametrize(
    ("role", "rgb", "cause"),
    [
        ("flat", 0.5 * SHADING[:200], "600x200 but the raw's is 600x400"),
        ("dark", 0 * SHADING[:200], "600x200"),
        ("flat", 3 * SHADING, "clipped"),
        ("flat", 0 * SHADING, "too dark"),
        ("dark", SHADING, "lens capped"),
    ],
)
def test_an_unfit_frame_is_refused(tmp_path, raw, role, rgb, cause):
    with pytest.raises(RawpipeError, match=f"unfit.dng: .*{cause}"):
        develop(raw, **{role: write_dng(tmp_path / "unfit.dng", rgb)})


@pytest.mark.parametrize(
    ("ours", "theirs", "said"),
    [
        ((34855, "H", 1, 100), (34855, "H", 1, 400), "ISO 400, and this raw with 100"),
        (rational(33437, 8, False), rational(33437, 4, False), "aperture 4"),
        ((42036, "s", 0, "50mm"), (42036, "s", 0, "35mm"), "lens 35mm"),
    ],
)
def test_other_settings_warn(tmp_path, ours, theirs, said):
    with pytest.warns(RawpipeWarning, match=said):
        develop(shoot(tmp_path / "a.dng", 0.4, 0, tags=[ours]), flat=shoot(tmp_path / "b.dng", 0.5, 1, tags=[theirs]))


@pytest.mark.parametrize("mode", ["full", "color"])
def test_tinted_corners_join_a_neutral_centre(data, mode):
    raw, flat = (data / "faults" / f"tinted_corners{name}.dng" for name in ("", "_flat"))
    pixels = develop(raw, flat=flat, flat_mode=mode, linear=True).pixels
    assert angle(pixels[len(pixels) // 2, pixels.shape[1] // 2], [1, 1, 1]) < 0.05
    assert angle(pixels[8:-8, 8:-8], [1, 1, 1]).max() < 0.2
