from dataclasses import replace
from datetime import datetime

import exifread
import numpy as np
import pytest
import rawpy

from rawpipe.simulate.layout import Layout, Place
from rawpipe.simulate.radiance import Radiance
from rawpipe.simulate.rays import FAR, Geometry
from rawpipe.simulate.room import room
from rawpipe.simulate.scene import View


def empty_place():
    return Place(Layout(np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("add", "distance", "normal"),
    [
        (lambda p: p.box(1, (0, -1, 0), (2, 2, 2)), 4, (0, 0, 1)),
        (lambda p: p.at(turn=30).box(1, (0, -1, 0), (2, 2, 2)), 5 - 1 / 0.75**0.5, (0.5, 0, 0.75**0.5)),
        (lambda p: p.box(1, (-0.8, -1, 0), (2, 2, 2), 0.5), 4.1, (0.6, 0, 0.8)),
        (lambda p: p.ball(1, (-0.6, -1, 0), (2, 2, 2)), 4.2, (0.6, 0, 0.8)),
        (lambda p: p.cone(1, (0, -1, 0), (4, 1), 2), 3.75, (0, 0.6, 0.8)),
        (lambda p: p.cone(1, (0, -1, 0), (1, 4), 2), 3.75, (0, -0.6, 0.8)),
        (lambda p: p.at(lean=90).cone(1, (0, -1, 0), (2, 2), 2), 4, (0, 0, 1)),
    ],
)
def test_rays_meet_solids_where_geometry_says(add, distance, normal):
    place = empty_place()
    place.material("white")
    add(place)
    hits = Geometry(place.layout.solids).cast(np.array([0, 0, 5]), np.array([[0, 0, -1], [0, 1, 0]]))
    assert hits.distance == pytest.approx([distance, FAR], abs=0.015)
    assert hits.normal[0] == pytest.approx(normal, abs=0.02)
    assert hits.material.tolist() == [1, 0]


def test_a_closed_room_holds_as_much_light_as_its_paint_returns():
    """A lamp in the middle of a ball of radius 1 and reflectance r lights it with 1 / (1 - r)."""
    place, paint = empty_place(), np.array([0.6, 0.4, 0.2])
    place.layout.materials.append(place.layout.materials[0]._replace(colors=np.tile(paint, (3, 1))))
    place.ball(1, (5, 0, 5), (10, 10, 10))
    place.at(5, 5, 5).shine(0, (0.01, 0.01), 25)
    radiance, view = Radiance(place.layout, (10, 10, 10), 6000), View((5, 5, 6), (5, 5, 0), 1, (16, 16))
    diffuse = radiance.light(view, radiance.see(view), (1, 2), (1, 8)).diffuse
    assert diffuse.mean(axis=(0, 1, 2)) == pytest.approx(1 / (1 - paint), rel=0.04)


def test_the_light_is_cool_by_the_window_and_warm_by_the_lamps():
    warmth = np.log(room(192).light()[..., 0] / room(192).light()[..., 2])
    assert np.median(warmth[:, -48:]) > np.median(warmth[:, :48]) + 0.4
    assert np.ptp(replace(room(192), window=2900).light(), axis=(0, 1)).max() < 1e-3


def test_the_exposure_in_the_exif_is_that_of_the_samples(tmp_path):
    def shoot(name, **settings):
        path = room(192).photograph(tmp_path / name, **settings)
        with rawpy.imread(str(path)) as raw, path.open("rb") as file:
            return np.median(raw.raw_image - 512.0), exifread.process_file(file)

    (plain, first), (dark, second) = shoot("a.dng"), shoot("b.dng", stops=-2, taken=datetime(2020, 1, 2, 3, 4, 5))
    lit, third = shoot("c.dng", stops=-2, flash=1)
    times = [float(tags["EXIF ExposureTime"].values[0]) for tags in (first, second)]
    assert (dark / plain, times[1] / times[0]) == pytest.approx((0.25, 0.25), rel=0.01)
    assert str(second["EXIF DateTimeOriginal"]) == "2020:01:02 03:04:05"
    assert lit > 3 * dark
    assert [tags["EXIF Flash"].values for tags in (second, third)] == [[0], [1]]


def test_the_camera_balances_for_the_flash_when_it_fires(tmp_path):
    def gains(**settings):
        with rawpy.imread(str(room(192).photograph(tmp_path / "room.dng", **settings))) as raw:
            return raw.camera_whitebalance

    assert gains(flash=1) == gains(as_shot=5600) != gains() == gains(flash=1, as_shot=4300)
