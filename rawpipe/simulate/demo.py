"""The demo: photograph the still life, balance it in several ways, and measure each against the truth."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rawpipe.chain import Chain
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
from rawpipe.simulate.scene import Scene
from rawpipe.simulate.spectra import camera_profile
from rawpipe.simulate.still_life import still_life
from rawpipe.writing.atomic import check_output, write_bytes

_AS_SHOT = 4300  # Between the two lights, where a camera's automatic balance settles.
_TRUTH_SIZE = (300, 200)
_BLACK = 0.01


class Result(NamedTuple):
    """One balance's mean angular errors, in degrees, over the whole picture and over the chart's patches."""

    title: str
    picture_error: float
    chart_error: float


class Demo(NamedTuple):
    """What the demo wrote and measured."""

    raw: Path
    sheet: Path
    whites: tuple[str, ...]
    results: list[Result]


def run_demo(folder: str | os.PathLike[str], *, overwrite: bool = False) -> Demo:
    """Write `scene.dng`, a JPEG of each balance, and `demo.jpg`, which has them side by side."""
    setup, raw, side_by_side = still_life(), Path(folder, "scene.dng"), Path(folder, "demo.jpg")
    balances = {
        "as-shot": ("As shot", "the camera's compromise", Recipe(wb="camera")),
        "one-white": ("One white", "the card by the window", Recipe(wb="single", white=setup.whites[1])),
        "svwb": ("SVWB", "four whites, by distance", Recipe(wb="svwb", white=setup.whites)),
        "guided": ("Guided", "four whites, following the scene", Recipe(wb="guided", white=setup.whites)),
    }
    outputs = {name: Path(folder, f"{name}.jpg") for name in balances}
    for path in (raw, side_by_side, *outputs.values()):
        check_output(path, overwrite=overwrite)
    photograph(setup.scene, raw, as_shot=_AS_SHOT, overwrite=overwrite)
    truth = _truth(setup.scene)
    lit = truth[..., 1] > _BLACK

    results, tiles = [], []
    for name, (title, note, recipe) in balances.items():
        *to_balanced, highlights, render, encode = recipe.chain(outputs[name], overwrite=overwrite).stages
        balanced = Chain(*to_balanced).run(raw)
        picture = Chain(highlights, render, encode).run(balanced)
        error = float(angular_error(resize(balanced.pixels, _TRUTH_SIZE), truth)[lit].mean())
        results.append(Result(title, error, measure_chart(balanced, setup.grid).angle_summary.mean))
        tiles.append(Tile(quantise(picture.pixels, SRGB.transfer, 8), title, f"{error:.1f}° error", note))
    footer = "A simulated raw, lit by a lamp and a window. Mean angular error against the same scene in daylight."
    write_bytes(side_by_side, as_jpeg(sheet(tiles, 2, 600, footer)))
    return Demo(raw, side_by_side, setup.whites, results)


def _truth(scene: Scene) -> Array:
    """Give the XYZ that the same camera records when every light is D65."""
    small = replace(scene.under("D65"), view=replace(scene.view, size=_TRUTH_SIZE))
    return small.camera_rgb() @ camera_profile().camera_to_xyz(D65).T
