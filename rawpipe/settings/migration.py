"""Opening recipes and sidecars of earlier format versions.

Version 2 has every key of version 1, but develops some files differently. An older file therefore gets the setting
`legacy`, which names what is to stay as it was:

    positions    whites and masks lie in the crop that version 1 gave the raw
    prebalance   the demosaic is pre-balanced as shot
    flat         a flat's gains are 1 at its mean, not at its centre
    mask         with one white, a mask has no effect
    opcodes      the lens opcodes of a DNG are not applied
    exposure     no gain table or maker's note is applied, and the as-shot white sets the brightness
"""

from typing import Any, get_args

from rawpipe.errors import warn
from rawpipe.frame import Legacy
from rawpipe.settings.recipe_file import RecipeFile

_REASONS: dict[Legacy, set[str]] = {
    "positions": {"white", "mask"},
    "flat": {"flat"},
}
"""What a recipe keeps beside the pre-balance, and for which settings. A sidecar is one picture, and keeps all."""


def migrated(file: RecipeFile) -> dict[str, Any]:
    """Give the settings that a file needs, beside its own, to mean what it meant when it was saved."""
    if file.version > 1:
        return {}
    if not file.record:
        kept = tuple(name for name, keys in _REASONS.items() if any(file.settings.get(key) for key in keys))
        return {"legacy": tuple(sorted(("prebalance", *kept)))}
    if (method := str(file.settings.get("wb")).lower()) in ("guided", "auto"):
        warn(f"{file.path}: the {method} method has changed since this sidecar was written, so the picture will differ")
    return {"legacy": get_args(Legacy)}
