"""Camera RGB to XYZ as lit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr

from rawpipe.color.camera import CameraProfile, settle, srgb_profile
from rawpipe.color.chromaticity import D65
from rawpipe.color.saturated import excess_stops, tamed, within_reach
from rawpipe.compute.arrays import Vector
from rawpipe.compute.pixels import transform
from rawpipe.errors import RawpipeError, UsageError, warn
from rawpipe.frame import Frame, Space
from rawpipe.light.picking import pick
from rawpipe.light.request import Asked, WhiteRequest
from rawpipe.light.sources import FALLBACK_ESTIMATOR, BeyondTheMatrix, estimated_whites, numbered
from rawpipe.metadata.dcp import read_dcp
from rawpipe.reading.profile_folder import find_profile, profile_folder, same_camera
from rawpipe.reading.raw import Shot
from rawpipe.stage import Stage, setting
from rawpipe.stages.balance.base import request_of

_NO_FIT = "the colour matrix and the white do not fit together; supply a --profile FILE.dcp"


class CameraToXYZ(Stage):
    """Apply the camera's matrix, with no white balance.

    The matrix is chosen for one scene white: the mean of the whites of the balance that follows in the chain, or
    else the as-shot white. It is scaled so that the as-shot white has luminance 1 where its first channel saturates;
    whites that are far from that one set the scale themselves.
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
        shot = frame.shot
        if shot is None:
            raise UsageError("CameraToXYZ needs a frame that came from a raw")
        profile, resolved = self.chosen_profile(shot), self._request.resolve(frame)
        seen, stated = _lights(frame, resolved.whites, shot.as_shot)
        own_whites = bool(resolved.whites)
        if not own_whites and (estimated := self._far_estimate(frame, profile, shot.as_shot)) is not None:
            seen, own_whites = estimated, True
        scene = _scene_white(profile, seen, stated, as_shot=not own_whites and shot.as_shot is not None)
        white = tamed(scene)
        matrix, reference = profile.camera_to_xyz(white), shot.as_shot
        if not (np.isfinite(matrix).all() and np.linalg.cond(matrix) < 1e6):
            raise RawpipeError(_NO_FIT)
        if (reached := within_reach(matrix, seen)) is not None:
            matrix, frame = reached, frame.carrying(BeyondTheMatrix())
        if reference is None or (matrix @ reference)[1] <= 0:
            reference = profile.neutral(D65) if reached is None else seen[0] / seen[0].max()
        if not (luminance := (matrix @ reference)[1]) > 0:
            raise RawpipeError(_NO_FIT)
        matrix = matrix / luminance
        in_use = np.vstack([seen, stated @ np.linalg.inv(matrix).T])
        if own_whites and "exposure" not in frame.legacy:
            matrix = matrix / 2 ** excess_stops(matrix, in_use)
        if shot.as_shot is None:  # Linear values stay tied to D65, but a picture is exposed for its own white.
            own = profile.neutral(white) if white is scene else in_use[0] / in_use[0].max()
            excess = float(np.log2(np.clip((matrix @ own)[1], 0.1, 10)))
            profile = replace(profile, exposure_offset=profile.exposure_offset - excess)
        transform(frame.pixels, matrix)
        return frame.replace(matrix=matrix, scene_white=white, shot=replace(shot, profile=profile)).carrying(resolved)

    def _far_estimate(self, frame: Frame, profile: CameraProfile, as_shot: Vector | None) -> Vector | None:
        """Give the white that the balance will estimate, if it is too far from the as-shot one to share its scale."""
        if not self._request.estimator or as_shot is None or "exposure" in frame.legacy:
            return None
        seen = np.array([white.xyz for white in estimated_whites(frame, self._request.estimator, (1, 1))])
        matrix = profile.camera_to_xyz(tamed(profile.white(as_shot)))
        luminance = (matrix @ as_shot)[1]
        return seen if len(seen) and luminance > 0 and excess_stops(matrix / luminance, seen) else None

    def chosen_profile(self, shot: Shot) -> CameraProfile:
        """Give the user's profile, else the raw's own, else sRGB with a warning."""
        if shot.developed and shot.profile:
            if isinstance(self.profile, Path):
                warn("profile is ignored: a developed picture has its colours already")
            return shot.profile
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


def _lights(frame: Frame, asked: Sequence[Asked], as_shot: Vector | None) -> tuple[Vector, Vector]:
    """Give the whites in use, each `(n, 3)`: those that the camera saw, in its channels, and those stated as XYZ."""
    seen, stated = [], []
    for number, (text, spec) in enumerate(asked, 1):
        with numbered(number, text):
            if spec.color:
                stated.append(spec.color.xyz())
            elif spec.sensor:
                seen.append(np.array(spec.sensor))
            elif spec.place:
                seen.append(pick(frame, spec.place))
    if not asked and as_shot is not None:
        seen = [as_shot]
    elif not asked:
        seen = [white.xyz for white in estimated_whites(frame, FALLBACK_ESTIMATOR, (1, 1))]
    return np.reshape(seen, (-1, 3)), np.reshape(stated if seen or stated else [D65], (-1, 3))


def _scene_white(profile: CameraProfile, seen: Vector, stated: Vector, *, as_shot: bool) -> Vector:
    if as_shot:
        return profile.white(seen[0])

    def mean_seen(white: Vector) -> Vector:
        whites = np.vstack([seen @ profile.camera_to_xyz(tamed(white)).T, stated])
        return np.asarray((whites / np.maximum(whites[:, 1:2], 1e-9)).mean(axis=0))

    return settle(mean_seen)
