"""Finding a camera's profile in the user's folder."""

import os
import re
from pathlib import Path

from rawpipe.errors import RawpipeError, warn
from rawpipe.metadata.dcp import read_dcp


def profile_folder() -> Path:
    """Give the folder that is searched when no profile is named."""
    if stated := os.environ.get("RAWPIPE_PROFILES"):
        return Path(stated)
    from platformdirs import user_config_path

    return user_config_path("rawpipe", appauthor=False) / "profiles"


def same_camera(one: str, other: str) -> bool:
    """Compare names, allowing for case, punctuation and a missing make."""
    shorter, longer = sorted((re.sub(r"\W|corporation", "", name.lower()) for name in (one, other)), key=len)
    return shorter == longer or (len(shorter) > 3 and longer.endswith(shorter))


def find_profile(camera: str, folder: Path) -> Path | None:
    """Give the newest DCP in a folder that is for this camera."""
    matches = []
    for path in sorted(folder.glob("*.[dD][cC][pP]")):
        try:
            if camera and same_camera(read_dcp(path).camera, camera):
                matches.append(path)
        except RawpipeError as error:
            warn(str(error))
    return max(matches, key=lambda path: path.stat().st_mtime, default=None)
