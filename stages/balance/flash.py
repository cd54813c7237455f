"""White balance from a second frame with flash."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator

from rawpipe.color.adaptation import adaptation_gains
from rawpipe.color.chromaticity import D65
from rawpipe.compute.arrays import Vector
from rawpipe.errors import UsageError
from rawpipe.frame import Frame
from rawpipe.light.cells import OPPONENTS, Cells
from rawpipe.light.spread import Spread
from rawpipe.light.upsample import along_edges
from rawpipe.loader import load_like
from rawpipe.merge.exposures import stated_ratio
from rawpipe.reading.reader import naming
from rawpipe.stage import Many, setting
from rawpipe.stages.balance.base import SpatialBalance
from rawpipe.whites import White, bare_color, bare_place


def _flash_white(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value).strip()
    if not (bare_color(text) or bare_place(text)):
        raise ValueError(f"{text!r} is neither a colour, such as 5600K or xy:0.33,0.34, nor a place X,Y[,R]")
    return text


@dataclass(frozen=True, eq=False)
class _Measured:
    cells: Cells
    light: Vector


class Flash(SpatialBalance):
    """Measure the light at every place, from a frame of the same view with flash."""

    implied_by = ("flash",)
    needs: ClassVar[tuple[str, ...]] = ("flash",)

    flash: Many[Path] = setting((), "the same view with flash; repeat it for a room lit in parts", metavar="RAW")
    flash_white: Annotated[str, BeforeValidator(_flash_white)] | None = setting(
        None,
        "the flash's colour, if not as its frame was shot: 5600K, xy:0.33,0.34, or X,Y[,R] on a neutral that it lit",
        metavar="LIGHT",
    )

    def model_post_init(self, context: Any) -> None:
        if not self.flash:
            raise UsageError("this method needs a frame of the same view with flash; give --flash FILE")

    def run(self, frame: Frame) -> Frame:
        return super().run(frame.carrying(self._measure(frame))).replace(cargo=frame.cargo)

    def whites(self, frame: Frame) -> list[White]:
        found = frame.carried(_Measured) or self._measure(frame)
        return super().whites(frame) or [White.to_neutral(found.light.mean(axis=(0, 1)), None, "flash")]

    def spread(self, frame: Frame, whites: list[White], gains: Vector) -> Spread:
        found = frame.carried(_Measured) or self._measure(frame)
        field = adaptation_gains(found.light, D65 * found.light[..., 1:2], frame.basis(self.adaptation))
        return along_edges(found.cells, field, frame.pixels.shape[1::-1])

    def _measure(self, frame: Frame) -> _Measured:
        from rawpipe.light.measured import measured_light, reading
        from rawpipe.merge.flash import flash_alone
        from rawpipe.merge.motion import Seen

        small, to_camera = frame.reduced(768), frame.basis("camera")
        ambient = Seen(small.pixels @ to_camera.T.astype(np.float32), small.unclipped())
        chromas, weights = [], []
        for path in self.flash:
            lit = load_like(small, path, "flash")
            assert lit.shot and frame.shot
            with naming(path):
                seen = Seen(lit.pixels @ lit.basis("camera").T.astype(np.float32), lit.unclipped())
                alone = flash_alone(ambient, seen, stated_ratio(lit.shot.exif, frame.shot.exif))
            chroma, weight = reading(ambient.pixels, alone.pixels, alone.noise)
            white = to_camera @ D65 if lit.shot.as_shot is None else lit.shot.as_shot
            chromas.append(chroma + OPPONENTS @ np.log(white))
            weights.append(weight * alone.usable + 1e-6)
        total = np.sum(weights, axis=0)
        light = measured_light((np.array(chromas) * np.array(weights)[..., None]).sum(axis=0) / total[..., None], total)
        rgb = np.maximum(ambient.pixels, 0)
        level = float(rgb.mean())
        chroma = np.log(rgb + 0.001 * level) @ OPPONENTS.T
        cells = Cells(chroma, rgb.mean(axis=-1) / level, total, level, to_camera, frame.size)
        return _Measured(cells, cells.xyz_of(light))
