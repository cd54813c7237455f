"""Demosaicing a band of a mosaic with LibRaw.

Each band goes to LibRaw as a small DNG in memory. So any mosaic can be demosaiced, whoever decoded it, LibRaw's
single-threaded steps run on all cores, and its buffers stay the size of a band.
"""

import contextlib
import functools
import io
import threading
from typing import Any, Literal, TypeAlias

import numpy as np

from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.compute.arrays import Array, Matrix, Pixels, Vector
from rawpipe.sensor.levels import tile_rows
from rawpipe.writing.dng import dng_bytes

Algorithm: TypeAlias = Literal["ahd", "native", "linear", "vng", "ppg", "dcb", "dht", "aahd"]
"""All but `native` are LibRaw's."""

PEDESTAL = 1024
"""LibRaw works in unsigned integers. Lifting the samples keeps noise below black."""

_one_at_a_time = threading.Lock()


def band_height(pattern: Array | None) -> int:
    """Say how many rows to demosaic at a time."""
    return 960 if _is_x_trans(pattern) else 176


def _is_x_trans(pattern: Array | None) -> bool:
    return pattern is not None and pattern.shape == (6, 6)


def reach(algorithm: Algorithm, pattern: Array) -> int:
    """Say how many rows a band needs on each side for its own rows to come out as in the whole picture."""
    return 6 if algorithm in ("ahd", "linear", "vng", "ppg") and pattern.shape == (2, 2) else 24


def interpolate(
    mosaic: Pixels, pattern: Array, neutral: Vector, matrix: Matrix, algorithm: Algorithm
) -> tuple[Array, Vector]:
    """Give `(codes, scale)`, with `(codes - PEDESTAL) * scale` the full-colour band. `mosaic` is overwritten.

    The algorithms assume that grey has equal channels, so the samples are balanced to `neutral` on the way in, and
    `scale` undoes that. AHD judges edges in Lab, through the XYZ to camera `matrix`.
    """
    import rawpy

    module: Any = rawpy
    height, width = mosaic.shape
    ceiling = 2 ** np.ceil(np.log2(max(1.0, float(mosaic.max()) / 1.05)))
    gains = neutral.min() / neutral * (65535 - PEDESTAL) / 1.05 / ceiling
    for phase, line in enumerate(tile_rows(gains[pattern], 0, width).astype(np.float32)):
        mosaic[phase :: len(pattern)] *= line
    mosaic += PEDESTAL + 0.5
    codes = np.clip(mosaic, 0, 65535, out=mosaic).astype(np.uint16)
    least = 512 if _is_x_trans(pattern) else 64  # LibRaw refuses smaller pictures.
    if min(height, width) < least:
        for axis, period in enumerate(pattern.shape):
            index = np.arange(max(codes.shape[axis], least))
            beyond = np.maximum(0, index - codes.shape[axis] + period) // period
            codes = codes.take(index - beyond * period, axis, mode="clip")

    profile = CameraProfile((Calibration(matrix),))
    dng = io.BytesIO(dng_bytes(codes, profile, pattern=pattern))
    # LibRaw's VNG, which it also takes for four colours, and its AAHD keep state in static variables.
    turn = _one_at_a_time if algorithm in ("vng", "aahd") or pattern.max() > 2 else contextlib.nullcontext()
    with turn, _openmp().limit(limits=1), module.imread(dng) as raw:  # The bands already fill the cores.
        full = raw.postprocess(
            demosaic_algorithm=module.DemosaicAlgorithm[algorithm.upper()],
            output_color=module.ColorSpace.raw,
            gamma=(1, 1),
            output_bps=16,
            no_auto_bright=True,
            no_auto_scale=True,
            adjust_maximum_thr=0,
            user_flip=0,
        )
    return full[:height, :width], 1 / gains


@functools.cache
def _openmp() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="openmp")
