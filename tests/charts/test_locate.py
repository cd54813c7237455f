import numpy as np
import pytest
from charts.painting import clutter, paint, photograph, pose

from rawpipe.charts.chart import Chart
from rawpipe.charts.locate import locate_chart, locate_charts
from rawpipe.charts.reference import load_chart
from rawpipe.errors import RawpipeError, RawpipeWarning, UsageError
from rawpipe.frame import Frame, Space

CLASSIC = load_chart("colorchecker24")
CORNERS = [0, 5, 23, 18]


def scene(chart=CLASSIC, pitch=50):
    image = clutter(0)
    centers = paint(image, chart, pose((240, 180), pitch, chart, 12, tilt=25))
    return Frame(photograph(image), Space.CAMERA), centers


FRAME, CENTERS = scene()


@pytest.mark.parametrize("long_edge", [480, 160])
def test_positions_are_full_size_on_a_reduced_frame(long_edge):
    frame = FRAME.reduced(long_edge)
    np.testing.assert_allclose(locate_chart(frame).centers, CENTERS, atol=1)
    np.testing.assert_allclose(locate_chart(frame, corners=CENTERS[CORNERS]).centers, CENTERS, atol=0.2)


@pytest.mark.parametrize("order", [[5, 23, 18, 0], [23, 18, 0, 5], [0, 18, 23, 5], [0, 5, 18, 23]])
def test_corners_in_another_order(order):
    np.testing.assert_allclose(locate_chart(FRAME, corners=CENTERS[order]).centers, CENTERS, atol=0.2)


def test_corners_as_percentages():
    corners = [f"{x / 4.79}%,{y / 3.59}%" for x, y in CENTERS[CORNERS]]
    np.testing.assert_allclose(locate_chart(FRAME, corners=corners).centers, CENTERS, atol=0.2)


def test_the_outer_corners_are_recognised():
    outer = CENTERS[CORNERS] + (CENTERS[CORNERS] - CENTERS[[7, 10, 16, 13]]) / 2
    with pytest.warns(RawpipeWarning, match="outer corners"):
        np.testing.assert_allclose(locate_chart(FRAME, corners=outer).centers, CENTERS, atol=2)


def test_corners_alone_tell_a_digital_sg():
    frame, centers = scene(load_chart("digital-sg"), 24)
    np.testing.assert_allclose(locate_chart(frame, corners=centers[[0, 13, 139, 126]]).centers, centers, atol=0.2)


def test_a_grey_scale_is_placed_by_its_ends():
    wedge = Chart("wedge", 6, 1, CLASSIC.names[18:], CLASSIC.lab[18:])
    grid = locate_chart(FRAME, wedge, [(100, 50), (200, 100), (200, 100), (100, 50)])
    np.testing.assert_allclose(grid.centers, np.linspace((100, 50), (200, 100), 6))


def test_corners_on_something_else_are_kept_with_a_warning():
    corners = [(0, 0), (479, 0), (479, 60), (0, 60)]
    with pytest.warns(RawpipeWarning, match="do not look like"):
        np.testing.assert_allclose(locate_chart(FRAME, corners=corners).corners, corners, atol=1e-6)


@pytest.mark.parametrize(
    ("corners", "error", "message"),
    [
        (["1,1", "9,1", "9,9"], UsageError, "four corners"),
        (["1,1", "9,1", "9,9", "3200K"], UsageError, "not a corner"),
        (["1,1", "5,5", "9,9", "1,9"], UsageError, "on a line"),
        (["1,1", "900,1", "900,90", "1,90"], RawpipeError, "outside the picture"),
    ],
)
def test_bad_corners(corners, error, message):
    with pytest.raises(error, match=message):
        locate_chart(FRAME, corners=corners)


def test_no_chart():
    frame = Frame(clutter(1, 120, 160), Space.CAMERA)
    assert locate_charts(frame) == []
    with pytest.raises(RawpipeError, match=r"no colour chart found.*--corners"):
        locate_chart(frame)
    with pytest.raises(RawpipeError, match="no colour chart found that matches digital-sg"):
        locate_chart(FRAME, "digital-sg")


def test_the_largest_of_several_is_taken_with_a_warning():
    image = clutter(2)
    paint(image, CLASSIC, pose((100, 80), 20, CLASSIC))
    centers = paint(image, CLASSIC, pose((320, 240), 32, CLASSIC))
    with pytest.warns(RawpipeWarning, match="2 charts"):
        np.testing.assert_allclose(locate_chart(Frame(photograph(image), Space.CAMERA)).centers, centers, atol=1)
