"""The path of the makers' formats, for sensors with no real file at hand: LibRaw reads a DNG the same way."""

import numpy as np
import pytest

from rawpipe import develop
from rawpipe.reading import reader
from rawpipe.reading.libraw import read_with_libraw
from support import BAYER, X_TRANS, mosaic, two_lights, write_dng


@pytest.mark.parametrize("pattern", [BAYER, BAYER[::-1], X_TRANS, None])
@pytest.mark.parametrize("orientation", [1, 6, 7])
def test_it_agrees_with_the_dng_reader(tmp_path, monkeypatch, pattern, orientation):
    values = two_lights() if pattern is None else mosaic(two_lights(), pattern)
    margins = [(18, 0), (12, 0), (0, 0)][: values.ndim]
    black = 0 if pattern is None else 512
    samples = np.pad(np.rint(black + values * (16383 - black)).astype(np.uint16), margins)
    tags = [(50829, "I", 4, (18, 12, 114, 140)), (274, "H", 1, orientation)]
    raw = write_dng(tmp_path / "a.dng", two_lights(), pattern=pattern, samples=samples, black=black, tags=tags)
    expected = develop(raw, linear=True).pixels
    monkeypatch.setattr(reader, "read_dng", lambda path, _: read_with_libraw(path))
    assert np.abs(develop(raw, linear=True).pixels - expected).max() < 2e-3
