"""Time against error for each demosaicing algorithm, on a generated scene whose full colour is known."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import get_args

import numpy as np
from textured import CAMERA, LAMP, WINDOW, surfaces

from rawpipe import Chain
from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.sensor.interpolate import Algorithm
from rawpipe.stages import Demosaic
from rawpipe.writing.dng import dng_bytes

SIDE, PATTERN = 2048, np.array([[0, 1], [1, 2]])


def main() -> None:
    share = np.linspace(0, 1, SIDE)[:, None]
    light = (1 - share) * LAMP + share * WINDOW
    truth = np.minimum(0.6 * surfaces(SIDE) * light, 0.98)
    y, x = np.indices((SIDE, SIDE))
    samples = np.rint(65535 * truth[y, x, PATTERN[y % 2, x % 2]])
    profile = CameraProfile((Calibration(CAMERA),))
    with tempfile.TemporaryDirectory() as folder:
        raw = Path(folder, "scene.dng")
        raw.write_bytes(dng_bytes(samples, profile, pattern=PATTERN, neutral=light.mean(axis=0)))
        seconds: dict[str, list[float]] = {name: [] for name in get_args(Algorithm)}
        errors = {}
        for name in list(seconds) * 5:
            start = time.perf_counter()
            pixels = Chain(Demosaic(demosaic=name)).run(raw).pixels
            seconds[name].append(time.perf_counter() - start)
            difference = (np.sqrt(np.maximum(pixels, 0) / light) - np.sqrt(truth / light))[8:-8, 8:-8]
            errors[name] = -10 * np.log10(np.mean(difference**2))
    print("| `--demosaic` | Time against AHD | PSNR, dB |\n|---|---|---|")
    for name, error in errors.items():
        print(
            f"| `{name}` | {statistics.median(seconds[name]) / statistics.median(seconds['ahd']):.2f} | {error:.1f} |"
        )


if __name__ == "__main__":
    main()
