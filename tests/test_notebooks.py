import io
import json
from html.parser import HTMLParser

import numpy as np
import pytest
from charts.painting import chart_raw
from PIL import Image

import rawpipe
from rawpipe import Chain, stages
from rawpipe.writing.notebook import html_table
from support import LAMP, angle


def cells(html):
    found, parser = [], HTMLParser()
    parser.handle_data = found.append
    parser.feed(html)
    return found


def test_a_frame_shows_as_the_picture_that_is_written(wall, tmp_path):
    frame = rawpipe.develop(wall, tmp_path / "a.png", white="10,48", depth=8)
    written = np.asarray(Image.open(tmp_path / "a.png"), int)
    assert np.abs(np.asarray(frame.to_image()) - written).max() <= 1
    assert np.array_equal(Image.open(io.BytesIO(frame._repr_png_())), frame.to_image())
    assert frame.to_image(64).size == (64, 48)
    assert repr(frame) == "<Frame of wall.dng: 128x96, output RGB, 1 white>"


def test_a_frame_shows_in_srgb_from_any_space(wall):
    expected = np.asarray(rawpipe.develop(wall, linear=True).to_image(), float)
    wide = rawpipe.develop(wall, linear=True, space="rec2020")
    camera = Chain(stages.Demosaic()).run(wall)
    before = camera.pixels.copy()
    for frame in wide, camera, stages.CameraToXYZ()(camera):
        assert angle(np.asarray(frame.to_image()), expected).max() < 0.6
    assert np.array_equal(camera.pixels, before)


def test_results_show_as_tables_and_give_plain_rows(tmp_path):
    raw = tmp_path / "lamp.dng"
    chart_raw(raw, light=LAMP)
    whites = rawpipe.develop(raw, white="2856K").whites
    measurement = rawpipe.measure_raw(raw, white="A")
    comparison = rawpipe.compare(raw, white="A", methods=["single"])
    for result, count, word in ((whites, 1, "2856"), (measurement, 24, "dark skin"), (comparison, 2, "Classic")):
        rows = result.rows()
        assert json.loads(json.dumps(rows, allow_nan=False)) == rows
        assert [list(row) for row in rows] == [list(rows[0])] * count
        assert word in cells(result._repr_html_())
    assert whites.rows()[0]["kelvin"] == pytest.approx(2856, abs=2)
    assert len(repr(measurement)) + len(repr(comparison)) < 240


def test_text_in_a_table_stays_text():
    assert cells(html_table([{"<i>": "<script>x</script>"}], "<b>")) == ["<b>", "<i>", "<script>x</script>"]
