"""A camera raw developer for light that one white balance cannot fix.

The names in `__all__` are the public interface, and keep working in later releases. Each is imported when first
used, so that `import rawpipe` is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rawpipe.version import VERSION as __version__

if TYPE_CHECKING:
    from rawpipe.batch.batch import Batch as Batch
    from rawpipe.chain import Chain as Chain
    from rawpipe.errors import RawpipeError as RawpipeError
    from rawpipe.errors import RawpipeWarning as RawpipeWarning
    from rawpipe.errors import UsageError as UsageError
    from rawpipe.frame import Frame as Frame
    from rawpipe.frame import Space as Space
    from rawpipe.info import raw_info as raw_info
    from rawpipe.light.spread import svwb as svwb
    from rawpipe.pipeline import develop as develop
    from rawpipe.pipeline import save_light_map as save_light_map
    from rawpipe.recipe import Recipe as Recipe
    from rawpipe.stage import Stage as Stage
    from rawpipe.stage import setting as setting
    from rawpipe.stages.balance.base import Balance as Balance
    from rawpipe.whites import White as White

_HOMES = {
    "Balance": "stages.balance.base",
    "Batch": "batch.batch",
    "Chain": "chain",
    "Frame": "frame",
    "RawpipeError": "errors",
    "RawpipeWarning": "errors",
    "Recipe": "recipe",
    "Space": "frame",
    "Stage": "stage",
    "UsageError": "errors",
    "White": "whites",
    "develop": "pipeline",
    "raw_info": "info",
    "save_light_map": "pipeline",
    "setting": "stage",
    "svwb": "light.spread",
}
__all__ = ["__version__", *_HOMES]

if not TYPE_CHECKING:  # A type checker would accept any name once it had seen this.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rawpipe' has no attribute {name!r}")
        return getattr(importlib.import_module(f"rawpipe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
