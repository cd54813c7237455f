"""How the picture that is shown, after lens correction, turning and cropping, and a part of it lie in the whole one."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from rawpipe.compute.arrays import Array
from rawpipe.compute.pixels import resize
from rawpipe.errors import UsageError
from rawpipe.frame import Frame
from rawpipe.picker.edit import Message

_NODES = 25  # A side. Between them, a lens's distortion is straight within half a pixel at 24 MP.


class Region(Message):
    """A part of the full-size frame, in its own pixels, and the factor by which to shrink it."""

    left: Annotated[int, Field(ge=0)]
    top: Annotated[int, Field(ge=0)]
    right: Annotated[int, Field(ge=0)]
    bottom: Annotated[int, Field(ge=0)]
    shrink: Annotated[int, Field(ge=1)] = 1

    def of(self, picture: Array) -> Array:
        """View this part of a picture."""
        part = picture[self.top : self.bottom, self.left : self.right]
        if not part.size:
            raise UsageError("the region is outside the picture")
        return part

    def shrunk(self, codes: Array) -> Array:
        """Shrink a part that has been cut out."""
        return resize(codes, (-(-codes.shape[1] // self.shrink), -(-codes.shape[0] // self.shrink)))


@dataclass(frozen=True, eq=False)
class Layout:
    """A shown picture's full size, and where in the whole picture a lattice from its corner to its corner lies."""

    size: tuple[int, int]
    mesh: Array

    @classmethod
    def of(cls, frame: Frame) -> Self | None:
        """Give a finished frame's layout, or None if no pixel has moved."""
        if frame.view is None:
            return None
        nodes = np.meshgrid(*(np.linspace(-0.5, side - 0.5, _NODES) for side in frame.size))
        mesh = frame.view.backward(np.stack(nodes, axis=-1))
        bent = max(np.abs(np.diff(mesh, 2, axis)).max() for axis in (0, 1)) > 1e-3
        return cls(frame.size, mesh if bent else mesh[:: _NODES - 1, :: _NODES - 1])

    def described(self) -> dict[str, Any]:
        """Give it as the page takes it."""
        return {"size": self.size, "mesh": self.mesh.round(2).tolist()}

    def sources(self, columns: Array, rows: Array) -> Array:
        """Give the whole picture's x, y, `(rows, columns, 2)`, for places from 0 to 1 across the shown one."""
        nodes = np.arange(len(self.mesh))
        across, down = (
            np.maximum(1 - np.abs(np.clip(shares, 0, 1)[:, None] * nodes[-1] - nodes), 0).astype(np.float32)
            for shares in (columns, rows)
        )
        return np.stack([down @ plane @ across.T for plane in np.moveaxis(self.mesh, -1, 0).astype(np.float32)], -1)

    def resampled(self, picture: Array, scale: Array, shift: Array | float = 0.0) -> Array:
        """Move a picture likewise. It has `scale` pixels for each of the whole one, whose corner is at `shift`."""
        import cv2

        width, height = np.maximum(np.rint(np.multiply(self.size, scale)), 1)
        sources = self.sources((np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height)
        places = ((sources + 0.5) * scale + shift - 0.5).astype(np.float32)
        return np.asarray(cv2.remap(picture, places[..., 0], places[..., 1], cv2.INTER_LINEAR))
