"""Make docs/images/room.jpg: the demo's room as the camera balanced it, and after `--wb auto`."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import rawpipe
from rawpipe.report.sheet import Tile, as_jpeg, sheet
from rawpipe.simulate.demo import ROOM_SEED
from rawpipe.simulate.room import room

CAPTIONS = {
    "camera": ("One white balance", "A generated room: blue by the window, yellow by the lamps"),
    "auto": ("rawpipe develop --wb auto", "The same raw, with no clicks"),
}

with tempfile.TemporaryDirectory() as folder:
    raw, tiles = room(1800, ROOM_SEED).photograph(Path(folder, "room.dng")), []
    for method, (title, note) in CAPTIONS.items():
        rawpipe.develop(raw, output := Path(folder, f"{method}.png"), wb=method, depth=8)
        tiles.append(Tile(np.asarray(Image.open(output)), title, note=note))
(Path(__file__).parents[1] / "docs" / "images" / "room.jpg").write_bytes(as_jpeg(sheet(tiles, 2, 720), 86))
