"""Reading a mask picture."""

from pathlib import Path

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.compute.pixels import resize
from rawpipe.errors import RawpipeError


def read_mask(path: Path, size: tuple[int, ...]) -> Array:
    """Give 0 to 255 at `(width, height)`. The file may be of any size with that shape; transparent counts as white."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as opened:
            image = ImageOps.exif_transpose(opened)
            if image.mode.startswith("I") or image.mode == "F":
                grey = np.clip(np.asarray(image) * (255 if image.mode == "F" else 1 / 257), 0, 255).round()
            else:
                white = Image.new("RGBA", image.size, "white")
                grey = np.asarray(Image.alpha_composite(white, image.convert("RGBA")).convert("L"))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it is not a picture; save it as PNG"
        raise RawpipeError(f"cannot read the mask {path}: {cause}") from None
    height, width = grey.shape
    if abs(width - height * size[0] / size[1]) > max(2, 0.02 * width):
        raise RawpipeError(f"the mask {path} is {width}x{height}, not the shape of the picture ({size[0]}x{size[1]})")
    return resize(grey.astype(np.uint8), (size[0], size[1]))
