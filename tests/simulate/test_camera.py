import numpy as np
import pytest
import rawpy

from rawpipe.chain import Chain
from rawpipe.charts.locate import locate_chart
from rawpipe.errors import RawpipeError
from rawpipe.measure.chart import measure_chart
from rawpipe.recipe import Recipe
from rawpipe.simulate.camera import BLACK, FULL_WELL, WHITE, photograph
from rawpipe.simulate.scene import Light, Scene, View
from rawpipe.simulate.shapes import Slab
from rawpipe.simulate.spectra import grey
from rawpipe.simulate.still_life import still_life

EVEN = Scene(
    (Slab((0, 0, -0.1), (5, 5, 0.1), grey(0.25)),),
    (),
    (Light("D65", (0, 0, 100), 1e4, bounce=0),),
    View((0, 0, 2), (0, 0, 0), 0.2, (160, 120)),
)


def test_libraw_reads_a_mosaic_with_photon_noise_and_a_preview(tmp_path):
    with rawpy.imread(str(photograph(EVEN, tmp_path / "a.dng"))) as raw:
        assert raw.extract_thumb().format == rawpy.ThumbFormat.JPEG
        assert raw.raw_pattern.tolist() == [[0, 1], [3, 2]]
        electrons = (raw.raw_image[::2, 1::2].astype(float) - BLACK) / (WHITE - BLACK) * FULL_WELL
    assert electrons.mean() == pytest.approx(0.25 * FULL_WELL, rel=0.005)
    assert electrons.var() == pytest.approx(electrons.mean(), rel=0.1)


def test_the_seed_fixes_the_noise(tmp_path):
    first, again, other = (photograph(EVEN, tmp_path / "a.dng", seed=seed).read_bytes() for seed in (1, 1, 2))
    assert first == again != other


def test_a_strangers_file_is_kept(tmp_path):
    (tmp_path / "a.dng").write_text("mine")
    with pytest.raises(RawpipeError, match="--overwrite"):
        photograph(EVEN, tmp_path / "a.dng")


def test_under_one_light_the_chart_is_where_it_is_said_to_be_and_has_its_colours(tmp_path):
    setup = still_life(480)
    raw = photograph(setup.scene.under("D65"), tmp_path / "a.dng", as_shot="D65")
    frame = Chain(*Recipe().chain().stages[:3]).run(raw)
    assert np.abs(locate_chart(frame).centers - setup.grid.centers).max() < 2
    assert measure_chart(frame, setup.grid).angle_summary.mean < 1.5
