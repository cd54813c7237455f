import json

import cv2
import numpy as np
import pytest
import tifffile
from charts.painting import clutter, paint, photograph, pose
from scipy import ndimage

from rawpipe.chain import Chain
from rawpipe.charts.chart import Chart
from rawpipe.charts.detect import find_charts
from rawpipe.charts.reference import load_chart
from rawpipe.stages.demosaic import Demosaic

CLASSIC, SG = load_chart("colorchecker24"), load_chart("digital-sg")
PHOTOGRAPHS = ["8D5U5577.dng", "IMG_0777.dng"]


def miss(grid, centers):
    return np.linalg.norm(grid.centers - centers, axis=1).max()


@pytest.mark.parametrize("angle", [0, 45, 90, 163, 180, 270, 322])
@pytest.mark.parametrize("mirrored", [False, True])
def test_any_rotation_and_mirror_image(angle, mirrored):
    image = clutter(angle, 280, 300)
    centers = paint(image, CLASSIC, pose((150, 140), 28, CLASSIC, angle, tilt=30, tilt_axis=angle))
    if mirrored:
        image, centers = image[:, ::-1], centers * [-1, 1] + [299, 0]
    [grid] = find_charts(photograph(image))
    assert grid.chart is CLASSIC
    assert miss(grid, centers) < 1


LAMP_AND_SHADOW = np.where(np.arange(300)[:, None] < 160, [1.0, 0.6, 0.15], [0.1, 0.18, 0.3])


@pytest.mark.parametrize("light", [[1, 0.35, 0.04], [0.1, 0.4, 1], [0.2, 1, 0.2], LAMP_AND_SHADOW])
def test_strong_casts_and_mixed_light(light):
    image = clutter(1, 240, 300)
    centers = paint(image, CLASSIC, pose((150, 120), 30, CLASSIC, 20))
    [grid] = find_charts(photograph(image, light=np.array(light)))
    assert miss(grid, centers) < 2


def test_several_charts_come_largest_first():
    image = clutter(2, 360, 560)
    small = paint(image, CLASSIC, pose((80, 80), 15, CLASSIC, 200))
    large = paint(image, SG, pose((370, 180), 22, SG, -8))
    middle = paint(image, CLASSIC, pose((100, 260), 24, CLASSIC, 90))
    grids = find_charts(photograph(image))
    assert [grid.chart for grid in grids] == [SG, CLASSIC, CLASSIC]
    assert max(map(miss, grids, (large, middle, small))) < 1


def test_the_copy_inside_a_digital_sg_is_not_a_colorchecker():
    image = clutter(3)
    paint(image, SG, pose((240, 180), 26, SG))
    assert find_charts(photograph(image), [CLASSIC]) == []


def test_a_users_own_chart():
    lab = np.random.default_rng(0).uniform([35, -30, -30], [85, 30, 30], (20, 3))
    chart, image = Chart("mine", 5, 4, tuple("abcdefghijklmnopqrst"), lab), clutter(4, 240, 300)
    centers = paint(image, chart, pose((150, 120), 30, chart, 100))
    [grid] = find_charts(photograph(image), [chart])
    assert miss(grid, centers) < 1


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_of_other_colours_is_no_chart(seed):
    image = clutter(seed, 240, 300)
    paint(image, CLASSIC, pose((150, 120), 30, CLASSIC), np.random.default_rng(seed).permutation(CLASSIC.xyz))
    assert find_charts(photograph(image)) == []


def test_a_chart_that_leaves_the_picture_is_not_guessed_at():
    image = clutter(5, 240, 300)
    paint(image, CLASSIC, pose((60, 120), 30, CLASSIC))
    assert find_charts(photograph(image)) == []


@pytest.mark.parametrize("value", [0.0, 1.0, -1.0, np.nan])
@pytest.mark.parametrize("shape", [(1, 1, 3), (3, 400, 3), (120, 160, 3)])
def test_blank_pictures(value, shape):
    assert find_charts(np.full(shape, value, np.float32)) == []


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_centres_in_real_photographs(data, name):
    image = tifffile.imread(data / "charts" / name).astype(np.float32)
    listed = np.array(json.loads((data / "charts/centres.json").read_text())[name])
    [grid] = find_charts(image)

    # The listed centres lie about 6 px up and to the left of the patches' own, which a flood fill from each gives.
    logs = np.log(cv2.GaussianBlur(image / image.max(), (0, 0), 1.5) + 0.01)
    centroids = []
    for x, y in listed[:-1].round().astype(int):  # Black runs into the chart's frame.
        window = logs[y - 70 : y + 71, x - 70 : x + 71]
        alike = np.abs(window - np.median(window[65:76, 65:76], axis=(0, 1))).max(axis=-1) < 0.2
        labels = ndimage.label(ndimage.binary_opening(alike, iterations=2))[0]
        row, column = ndimage.center_of_mass(ndimage.binary_fill_holes(labels == labels[70, 70]))
        centroids.append((x - 70 + column, y - 70 + row))
    distances = np.linalg.norm(grid.centers[:-1] - centroids, axis=1)
    assert np.median(distances) < 1
    assert distances.max() < 3
    assert miss(grid, listed) < 8


def test_the_digital_sg_under_two_lights(data):
    [grid] = find_charts(tifffile.imread(data / "charts/digital_sg_two_lights.dng"))
    assert grid.chart is SG
    np.testing.assert_allclose(grid.corners, [[114, 99], [479, 100], [489, 361], [98, 358]], atol=2)


@pytest.mark.parametrize("name", ["rpi_checkerboard.dng", "canon_d30_mixed_light.crw"])
def test_real_raws_without_a_chart(data, name):
    assert find_charts(Chain(Demosaic(half_size=True)).run(data / "raws" / name).reduced(800).pixels) == []
