"""What a lens did to a picture, whoever describes it, and undoing its vignetting and lateral colour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from rawpipe.compute.arrays import Pixels, Vector
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.finish.framing import Distortion
from rawpipe.finish.mesh import Mapping, Mesh, inverse, nodes
from rawpipe.finish.resample import align_colors

_STILL = 0.02  # Pixels. A smaller move is not worth the resampling.
_LATERAL_LIMIT = 0.02  # Of the longer side.


@dataclass(frozen=True)
class Vignetting:
    """A correction that brightens: `gain` gives `(..., 1)` factors at positions in the picture."""

    gain: Mapping


@dataclass(frozen=True)
class Warp:
    """A correction that moves pixels: `source` says where a channel of the corrected picture is to be found."""

    source: Callable[[int, Vector], Vector]


Step: TypeAlias = Vignetting | Warp


@dataclass(frozen=True)
class Optics:
    """Corrections, one after another, taken apart into those that leave things in their places and the distortion."""

    gain: Mesh | None
    lateral: Mesh | None
    """How far red and blue lie from green: x and y of each."""
    distortion: Distortion | None

    @classmethod
    def of(cls, steps: Sequence[Step], size: tuple[int, int]) -> "Optics":
        """Sum up the corrections of a picture of this size."""
        points = nodes(size)
        warps = [step for step in steps if isinstance(step, Warp)]

        def source(channel: int, positions: Vector) -> Vector:
            for warp in reversed(warps):
                positions = warp.source(channel, positions)
            return positions

        gain, corrected = np.ones_like(points[..., :1]), points
        for step in steps:
            if isinstance(step, Warp):
                corrected = inverse(partial(step.source, 1), corrected)
            else:
                gain = gain * step.gain(corrected)
        red, green, blue = (source(channel, corrected) for channel in range(3))
        limit = _LATERAL_LIMIT * max(size)
        lateral, bent = np.dstack([red - green, blue - green]).clip(-limit, limit), source(1, points)
        return cls(
            Mesh(gain, size) if (gain != 1).any() else None,
            Mesh(lateral, size) if np.abs(lateral).max() > _STILL else None,
            Distortion(Mesh(bent, size)) if np.abs(bent - points).max() > _STILL else None,
        )

    def apply(self, pixels: Pixels) -> None:
        """Correct the vignetting and the lateral colour of camera RGB, which may be reduced, in place."""
        if gain := self.gain:
            in_bands(
                lambda rows: brighten(pixels[rows].reshape(-1), gain.band(rows, pixels.shape).reshape(-1)),
                len(pixels),
                band_rows(pixels.shape[1]),
            )
        if self.lateral:
            align_colors(pixels, self.lateral)


@kernel("void(f4[::1], f4[::1])")
def brighten(values: Pixels, gains: Pixels) -> None:
    """Multiply each run of three values by a gain."""
    for n in range(len(gains)):
        values[3 * n] *= gains[n]
        values[3 * n + 1] *= gains[n]
        values[3 * n + 2] *= gains[n]
