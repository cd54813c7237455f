"""Make the pictures of docs/lab.md, docs/library.md and docs/plugins.md, from generated scenes."""

import re
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import rawpipe
from rawpipe.charts.reference import load_chart
from rawpipe.report.sheet import Tile, as_jpeg, sheet
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.props import Board
from rawpipe.simulate.room import room
from rawpipe.simulate.scene import Light, Scene, View
from rawpipe.simulate.shapes import Slab
from rawpipe.simulate.spectra import grey
from rawpipe.stages import Render

DOCS = Path(__file__).parents[1] / "docs"


def save(name: str, pictures: dict[str, Image.Image]) -> None:
    """Put pictures side by side, each over its title."""
    tiles = [Tile(np.asarray(picture), title) for title, picture in pictures.items()]
    (DOCS / "images" / name).write_bytes(as_jpeg(sheet(tiles, len(tiles), 1200 // len(tiles)), 85))


def stand(folder: Path) -> None:
    """Show a chart between two unequal lamps, and then with the flat and whites of the empty stand."""
    lamps = Light(3400, (0.3, 0.1, 0.3), 0.11, bounce=0), Light(5200, (-0.3, 0.1, 0.3), 0.05, bounce=0)
    paper, view = Slab((0, 0, -0.06), (1, 1, 0.05), grey(0.6)), View((0, 0.085, 1), (0, 0.085, 0), 0.36, (900, 600))
    chart = Board(load_chart("colorchecker24"), (0, 0, 0), 0.04).shape()
    empty, shot = (
        photograph(Scene(things, (), lamps, view), folder / f"{len(things)}.dng", seed=len(things))
        for things in ((paper,), (paper, chart))
    )
    recipe = rawpipe.Recipe.load("copy-stand").replace(flat=empty, white=["4%,50%", "96%,50%"])
    recipe = recipe.replace(exposure=-rawpipe.measure_raw(shot, recipe).exposure_error)
    as_shot, corrected = rawpipe.develop(shot, tone="none"), rawpipe.develop(shot, recipe=recipe)
    save("stand.jpg", {"As shot": as_shot.to_image(), "With stand.toml": corrected.to_image()})


def library(raw: Path) -> None:
    """Show what the first example gives."""
    frame = rawpipe.develop(raw, wb="auto")
    rawpipe.save_light_map(frame, raw.with_name("light.png"))
    with Image.open(raw.with_name("light.png")) as light:
        save("library.jpg", {"As shot": rawpipe.develop(raw).to_image(), "frame": frame.to_image(), "light.png": light})


def plugin(raw: Path) -> None:
    """Run the page's own example."""
    example: dict[str, type[rawpipe.Stage]] = {}
    exec(re.findall(r"```python\n(.*?)```", (DOCS / "plugins.md").read_text("utf-8"), re.S)[0], example)
    stages = rawpipe.Recipe(wb="auto").chain().stages
    balanced = rawpipe.Chain(*stages[:-1]).run(raw)
    darkened = example["Vignette"](vignette=1.5)(balanced)
    save("plugin.jpg", {"Without": Render()(balanced).to_image(), "--vignette 1.5": Render()(darkened).to_image()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        stand(Path(name))
        library(room(900).photograph(Path(name, "room.dng")))
        plugin(Path(name, "room.dng"))
