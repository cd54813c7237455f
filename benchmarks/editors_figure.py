"""Make the picture of docs/editors.md, from a generated room."""

import tempfile
from pathlib import Path

from manual_figures import save

import rawpipe
from rawpipe.simulate.room import room

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scene, jpeg = room(900, 2), Path(name, "room.jpg")
        rawpipe.develop(scene.photograph(Path(name, "room.dng")), jpeg)
        balanced = rawpipe.develop(jpeg, white=scene.whites(4))
        save("editors.jpg", {"The JPEG": rawpipe.develop(jpeg).to_image(), "With four whites": balanced.to_image()})
