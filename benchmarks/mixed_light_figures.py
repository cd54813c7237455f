"""Draw the pictures of docs/mixed-light.md from simulated raws."""

import argparse
import tempfile
from pathlib import Path

from rawpipe import Frame, Recipe
from rawpipe.chain import Chain
from rawpipe.color.chromaticity import D65
from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import SRGB
from rawpipe.compute.arrays import Array
from rawpipe.compute.pixels import resize
from rawpipe.errors import collect_warnings
from rawpipe.light.light_map import light_map
from rawpipe.measure.metrics import angular_error
from rawpipe.report.sheet import Tile, as_jpeg, sheet
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.scene import Scene
from rawpipe.simulate.spectra import camera_profile
from rawpipe.simulate.still_life import still_life
from rawpipe.writing.atomic import write_bytes

WIDTH = 720
FOOTER = "Simulated. Below, the light that was removed. Mean angular error against the scene in daylight."


def tiles(scene: Scene, as_shot: float, balances: dict[str, tuple[str, Recipe]]) -> list[Tile]:
    """Photograph a scene, and make a tile of each balance over its light map."""
    truth = scene.under("D65").camera_rgb() @ camera_profile().camera_to_xyz(D65).T
    made = []
    with tempfile.TemporaryDirectory() as folder, collect_warnings():
        raw = photograph(scene, Path(folder, "scene.dng"), as_shot=as_shot, preview=False)
        for title, (note, recipe) in balances.items():
            *to_balanced, highlights, render = recipe.chain().stages
            balanced = Chain(*to_balanced).run(raw)
            small, true = (resize(pixels, (240, 160)) for pixels in (balanced.pixels, truth))
            error = angular_error(small, true)[true[..., 1] > 0.01].mean()
            picture = quantise(Chain(highlights, render).run(balanced).pixels, SRGB.transfer, 8)
            made.append(Tile(picture, title, f"{error:.1f}°", note, below=light_picture(balanced)))
    return made


def light_picture(balanced: Frame) -> Array:
    """Show the light that a balance removed."""
    return quantise((0.4 * light_map(balanced).pixels @ SRGB.from_xyz.T).astype("float32"), SRGB.transfer, 8)


def methods() -> Array:
    """Show each method on the still life."""
    setup = still_life(WIDTH)
    whites = setup.whites
    balances = {
        "single": ("the mean of four whites", Recipe(wb="single", white=whites)),
        "multicolor": ("a matrix from whites alone", Recipe(wb="multicolor", white=whites)),
        "svwb": ("four whites, by distance", Recipe(wb="svwb", white=whites)),
        "svwb, estimated": ("grey edge on 3x3 blocks", Recipe(wb="svwb", estimate="grey-edge")),
        "guided": ("four whites, following the scene", Recipe(wb="guided", white=whites)),
        "auto": ("no clicks", Recipe(wb="auto")),
    }
    return sheet(tiles(setup.scene, 4300, balances), 3, 360, FOOTER)


def failures() -> Array:
    """Show a light that was not picked, and an as-shot white that is far from the mean light."""
    setup = still_life(WIDTH)
    lamp_only = {"guided": ("both whites are under the lamp", Recipe(wb="guided", white=setup.whites[::2]))}
    preset = {"auto": ("the camera was set to daylight", Recipe(wb="auto"))}
    return sheet(tiles(setup.scene, 4300, lamp_only) + tiles(setup.scene, 6500, preset), 2, 450, FOOTER)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=Path, default=Path(__file__).parents[1] / "docs" / "images", metavar="DIR")
    folder = parser.parse_args().images
    write_bytes(folder / "methods.jpg", as_jpeg(methods(), 85))
    write_bytes(folder / "failures.jpg", as_jpeg(failures(), 85))


if __name__ == "__main__":
    main()
