"""Reading a mask picture."""

import warnings
from pathlib import Path

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.compute.pixels import resize
from rawpipe.errors import RawpipeError

MAX_MEGAPIXELS = 160


def read_mask(path: Path, size: tuple[int, ...]) -> Array:
    """Give 0 to 255 at `(width, height)`. The file may be of any size with that shape; transparent counts as white."""
    from PIL import Image, ImageOps

    too_large = RawpipeError(f"the mask {path} is above the limit of {MAX_MEGAPIXELS} MP; a smaller one serves as well")
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(path)
        with image:
            if image.width * image.height > MAX_MEGAPIXELS * 1e6:
                raise too_large
            ImageOps.exif_transpose(image, in_place=True)
            if image.mode.startswith("I") or image.mode == "F":
                grey = np.clip(np.asarray(image) * np.float32(255 if image.mode == "F" else 1 / 257), 0, 255).round()
            elif image.has_transparency_data:
                white = Image.new("RGBA", image.size, "white")
                grey = np.asarray(Image.alpha_composite(white, image.convert("RGBA")).convert("L"))
            else:
                grey = np.asarray(image.convert("L"))
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is not a picture; save it as PNG"
        raise RawpipeError(f"cannot read the mask {path}: {cause}") from None
    height, width = grey.shape
    if abs(width - height * size[0] / size[1]) > max(2, 0.02 * width):
        raise RawpipeError(f"the mask {path} is {width}x{height}, not the shape of the picture ({size[0]}x{size[1]})")
    return resize(grey.astype(np.uint8), (size[0], size[1]))
