"""The demo: photograph a still life and a room, balance them in several ways, and measure each against the truth."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rawpipe.chain import Chain
from rawpipe.charts.grid import Grid
from rawpipe.color.chromaticity import D65
from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Array
from rawpipe.compute.pixels import resize
from rawpipe.measure.chart import measure_chart
from rawpipe.measure.metrics import angular_error
from rawpipe.recipe import Recipe
from rawpipe.report.sheet import Tile, as_jpeg, sheet
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.room import room
from rawpipe.simulate.scene import Scene
from rawpipe.simulate.spectra import camera_profile
from rawpipe.simulate.still_life import still_life
from rawpipe.writing.atomic import check_output, write_bytes

ROOM_SEED = 11
_ROOM_WIDTH = 900
_STILL_LIFE_FILES = ("scene.dng", "demo.jpg", "as-shot.jpg", "one-white.jpg", "svwb.jpg", "guided.jpg")
_ROOM_FILES = (
    "room.dng",
    "demo-room.jpg",
    *(f"room-{name}.jpg" for name in ("as-shot", "one-white", "auto", "guided")),
)
_AS_SHOT = 4300  # Between the two lights, where a camera's automatic balance settles.
_TRUTH_SIZE = (300, 200)
_BLACK = 0.01


class Balance(NamedTuple):
    """One way to develop a raw, and its caption."""

    title: str
    note: str
    recipe: Recipe


class Result(NamedTuple):
    """One balance's mean angular errors, in degrees, over the whole picture and over the patches of any chart."""

    title: str
    picture_error: float
    chart_error: float | None


class Demo(NamedTuple):
    """What the demo wrote and measured of one scene."""

    raw: Path
    sheet: Path
    whites: tuple[str, ...]
    results: list[Result]


def run_demo(folder: str | os.PathLike[str], *, overwrite: bool = False) -> tuple[Demo, Demo]:
    """For the still life and for the room, write a raw, a JPEG of each balance, and a sheet of those side by side."""
    raw, side_by_side, *outputs = (Path(folder, name) for name in _STILL_LIFE_FILES)
    room_raw, room_side_by_side, *room_outputs = (Path(folder, name) for name in _ROOM_FILES)
    for name in _STILL_LIFE_FILES + _ROOM_FILES:
        check_output(Path(folder, name), overwrite=overwrite)

    setup, as_shot = still_life(), Balance("As shot", "the camera's compromise", Recipe(wb="camera"))
    photograph(setup.scene, raw, as_shot=_AS_SHOT, overwrite=overwrite)
    balances = [
        as_shot,
        Balance("One white", "the card by the window", Recipe(wb="single", white=setup.whites[1])),
        Balance("SVWB", "four whites, by distance", Recipe(wb="svwb", white=setup.whites)),
        _guided(setup.whites),
    ]
    results = _compare(raw, balances, outputs, side_by_side, _truth(setup.scene), setup.grid)

    lounge = room(_ROOM_WIDTH, ROOM_SEED)
    lounge.photograph(room_raw, as_shot=_AS_SHOT, overwrite=overwrite)
    whites = lounge.whites(4)
    balances = [
        as_shot,
        Balance("One white", "the paint by the window", Recipe(wb="single", white=whites[0])),
        Balance("Auto", "no clicks", Recipe(wb="auto")),
        _guided(whites),
    ]
    room_results = _compare(room_raw, balances, room_outputs, room_side_by_side, resize(lounge.truth(), _TRUTH_SIZE))
    return Demo(raw, side_by_side, setup.whites, results), Demo(room_raw, room_side_by_side, whites, room_results)


def _guided(whites: tuple[str, ...]) -> Balance:
    return Balance("Guided", "four whites, following the scene", Recipe(wb="guided", white=whites))


def _compare(
    raw: Path, balances: list[Balance], outputs: list[Path], side_by_side: Path, truth: Array, grid: Grid | None = None
) -> list[Result]:
    """Develop and measure each balance, and write the sheet. The outputs have been checked already."""
    results, tiles, lit = [], [], truth[..., 1] > _BLACK
    for (title, note, recipe), output in zip(balances, outputs, strict=True):
        *to_balanced, highlights, render, encode = recipe.chain(output, overwrite=True).stages
        balanced = Chain(*to_balanced).run(raw)
        picture = Chain(highlights, render, encode).run(balanced)
        error = float(angular_error(resize(balanced.pixels, _TRUTH_SIZE), truth)[lit].mean())
        results.append(Result(title, error, measure_chart(balanced, grid).angle_summary.mean if grid else None))
        tiles.append(Tile(quantise(picture.pixels, SRGB.transfer, 8), title, f"{error:.1f}° error", note))
    footer = "A simulated raw, lit by a lamp and a window. Mean angular error against the same scene in daylight."
    write_bytes(side_by_side, as_jpeg(sheet(tiles, 2, 600, footer)))
    return results


def _truth(scene: Scene) -> Array:
    """Give the XYZ that the same camera records when every light is D65."""
    small = replace(scene.under("D65"), view=replace(scene.view, size=_TRUTH_SIZE))
    return small.camera_rgb() @ camera_profile().camera_to_xyz(D65).T
