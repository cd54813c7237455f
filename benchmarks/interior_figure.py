"""Make docs/images/interior.jpg, from the card that `rawpipe demo --card` writes."""

import tempfile
from pathlib import Path

import numpy as np

import rawpipe
from rawpipe.report.sheet import Tile, as_jpeg, sheet
from rawpipe.simulate.card import write_card

with tempfile.TemporaryDirectory() as folder:
    dark, main, bright, flash, *_ = write_card(folder)
    frames = {
        "As shot": rawpipe.develop(main),
        "The flash frame": rawpipe.develop(flash),
        "For the listing": rawpipe.develop(main, recipe="interior", lens="none", bracket=[dark, bright], flash=flash),
    }
tiles = [Tile(np.asarray(frame.to_image()), title) for title, frame in frames.items()]
(Path(__file__).parents[1] / "docs" / "images" / "interior.jpg").write_bytes(as_jpeg(sheet(tiles, 3, 480), 86))
