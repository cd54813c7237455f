"""Camera RGB to XYZ as lit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr

from rawpipe.color.camera import CameraProfile, settle, srgb_profile
from rawpipe.color.chromaticity import D65
from rawpipe.compute.arrays import Vector
from rawpipe.compute.pixels import transform
from rawpipe.errors import RawpipeError, UsageError, warn
from rawpipe.frame import Frame, Space
from rawpipe.light.picking import pick
from rawpipe.light.request import Asked, WhiteRequest
from rawpipe.light.sources import FALLBACK_ESTIMATOR, estimated_whites, numbered
from rawpipe.metadata.dcp import read_dcp
from rawpipe.reading.profile_folder import find_profile, profile_folder, same_camera
from rawpipe.reading.raw import Shot
from rawpipe.stage import Stage, setting
from rawpipe.stages.balance.base import request_of


class CameraToXYZ(Stage):
    """Apply the camera's matrix, with no white balance.

    The matrix is chosen for one scene white: the mean of the whites of the balance that follows in the chain, or
    else the as-shot white. It is scaled so that the as-shot white has luminance 1 where its first channel saturates.
    """

    takes = Space.CAMERA
    gives = Space.XYZ_AS_LIT
    help_group = "tone and colour"

    profile: Annotated[Literal["embedded"] | Path | None, Field(union_mode="left_to_right")] = setting(
        None,
        "a DCP camera profile, a folder to match one from, or 'embedded' to pass over your profile folder",
        metavar="FILE.dcp",
    )
    _request: WhiteRequest = PrivateAttr(WhiteRequest())

    def linked(self, later: Sequence[Stage]) -> Self:
        stage = self.model_copy()
        stage._request = request_of(later)
        return stage

    def profile_file(self, camera: Callable[[], str]) -> Path | None:
        """Give the DCP that a camera's raws are developed with, if any. Its name is asked for only if needed."""
        if self.profile is None:
            return find_profile(camera(), profile_folder()) if profile_folder().is_dir() else None
        if not isinstance(self.profile, Path):
            return None
        if not self.profile.is_dir():
            return self.profile
        found = find_profile(camera(), self.profile)
        if found is None:
            warn(f"no profile in {self.profile} is for {camera() or 'this camera'}; using the raw's own colour data")
        return found

    def run(self, frame: Frame) -> Frame:
        if frame.shot is None:
            raise UsageError("CameraToXYZ needs a frame that came from a raw")
        profile = self.chosen_profile(frame.shot)
        resolved = self._request.resolve(frame)
        white = self._scene_white(frame, resolved.whites, profile, frame.shot.as_shot)
        matrix = profile.camera_to_xyz(white)
        luminance = (matrix @ (profile.neutral(D65) if frame.shot.as_shot is None else frame.shot.as_shot))[1]
        if not (luminance > 0 and np.isfinite(matrix).all() and np.linalg.cond(matrix) < 1e6):
            raise RawpipeError("the colour matrix and the white do not fit together; supply a --profile FILE.dcp")
        matrix = matrix / luminance
        if frame.shot.as_shot is None:  # Linear values stay tied to D65, but a picture is exposed for its own white.
            excess = float(np.log2(np.clip((matrix @ profile.neutral(white))[1], 0.1, 10)))
            profile = replace(profile, exposure_offset=profile.exposure_offset - excess)
        transform(frame.pixels, matrix)
        shot = replace(frame.shot, profile=profile)
        return frame.replace(matrix=matrix, scene_white=white, shot=shot).carrying(resolved)

    def chosen_profile(self, shot: Shot) -> CameraProfile:
        """Give the user's profile, else the raw's own, else sRGB with a warning."""
        if path := self.profile_file(lambda: shot.camera):
            profile = read_dcp(path)
            if profile.camera and not same_camera(profile.camera, shot.camera):
                warn(
                    f"the profile {path.name} is for another camera: {profile.camera}, not {shot.camera or 'this one'}"
                )
            return profile.on_body(shot.profile) if shot.profile else profile
        if shot.profile is None:
            warn("no colour matrix is known for this camera, so colours are taken as sRGB; supply --profile FILE.dcp")
        return shot.profile or srgb_profile("none; sRGB is assumed")

    def _scene_white(
        self, frame: Frame, asked: Sequence[Asked], profile: CameraProfile, as_shot: Vector | None
    ) -> Vector:
        picked, stated = [], []
        for number, (text, spec) in enumerate(asked, 1):
            with numbered(number, text):
                if spec.color:
                    stated.append(spec.color.xyz())
                elif spec.place:
                    picked.append(pick(frame, spec.place))
        if not asked:
            if as_shot is not None:
                return profile.white(as_shot)
            picked = [white.xyz for white in estimated_whites(frame, FALLBACK_ESTIMATOR, (1, 1))]
            stated = [] if picked else [D65]

        def mean_seen(white: Vector) -> Vector:
            whites = np.vstack([np.reshape(picked, (-1, 3)) @ profile.camera_to_xyz(white).T, *stated])
            return np.asarray((whites / np.maximum(whites[:, 1:2], 1e-9)).mean(axis=0))

        return settle(mean_seen)
