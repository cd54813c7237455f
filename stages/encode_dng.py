"""XYZ under D65 to a linear DNG, for further editing in another raw developer."""

import json
import math
from dataclasses import replace

import numpy as np

from rawpipe.color.adaptation import adaptation_matrix
from rawpipe.color.chromaticity import D65
from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import LINEAR
from rawpipe.compute.arrays import Pixels
from rawpipe.compute.pixels import transform
from rawpipe.errors import UsageError
from rawpipe.frame import Frame, Space
from rawpipe.metadata import dng
from rawpipe.metadata.ifd import BYTE, SRATIONAL, Entry
from rawpipe.stages.encode import Writer
from rawpipe.writing.atomic import write_bytes
from rawpipe.writing.dng import dng_bytes


class EncodeDNG(Writer):
    """Write camera RGB as if the scene had been lit by one white, and record that white as shot.

    Balancing the file as shot gives this frame again.
    """

    takes = Space.XYZ_D65
    gives = Space.XYZ_D65
    formats = ("dng",)

    def run(self, frame: Frame) -> Frame:
        shot, white = frame.shot, frame.scene_white
        if shot is None or shot.profile is None or white is None:
            raise UsageError("a DNG can be written only from a frame that came from a raw")
        exif, neutral = self.exif(frame), shot.profile.neutral(white)
        to_xyz = shot.profile.camera_to_xyz(white)
        to_camera = np.linalg.inv(to_xyz / (to_xyz @ neutral)[1])
        if frame.whites:
            basis = frame.correction.basis if frame.correction else frame.basis("bradford")
            to_camera = to_camera @ adaptation_matrix(D65, white, basis)
        camera = frame.pixels.copy()
        transform(camera, to_camera)
        headroom = _fit_range(camera, frame)

        private = dng.PRIVATE_PREFIX + json.dumps({"version": 1, "headroom": headroom}).encode()
        tags = {
            **exif.tags(),
            dng.BASELINE_EXPOSURE: Entry.of(SRATIONAL, shot.baseline(tone_curve=True) + headroom),
            dng.PRIVATE_DATA: Entry.of_bytes(private, BYTE),
        }
        profile = replace(shot.profile, camera="" if self.strip_exif else shot.camera, exposure_offset=0.0)
        write_bytes(self.output, dng_bytes(quantise(camera, LINEAR, 16), profile, neutral=neutral, tags=tags))
        return frame


def _fit_range(camera: Pixels, frame: Frame) -> float:
    """Darken in place until all that did not clip fits, and give the EV. Clipped pixels keep their colour."""
    peak = np.maximum(np.maximum(camera[..., 0], camera[..., 1]), camera[..., 2])
    highest = float(peak.max(initial=0.5, where=frame.unclipped()))
    headroom = max(0, math.ceil(8 * math.log2(highest / 0.96))) / 8
    camera /= np.maximum(peak, np.float32(2**headroom))[..., None]
    return headroom
