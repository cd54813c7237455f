"""Finding stages by name. Built-in stages and those of other packages share one entry-point group."""

import functools
from importlib import metadata

from rawpipe.errors import UsageError, describe
from rawpipe.frame import Space
from rawpipe.stage import SettingError, Stage, unknown

GROUP = "rawpipe.stages"


@functools.cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    found = sorted(metadata.entry_points(group=GROUP), key=_built_in)
    return {entry.name.lower(): entry for entry in found}  # A plug-in cannot take a built-in's name.


def _built_in(entry: metadata.EntryPoint) -> bool:
    return entry.module.startswith("rawpipe.stages.")


def stage_class(name: str) -> type[Stage]:
    """Load a stage by its entry point's name."""
    try:
        loaded = _entry_points()[name].load()
    except Exception as error:  # Another package's import can fail in any way.
        raise UsageError(f"the stage {name} cannot be loaded: {describe(error)}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, Stage) and hasattr(loaded, "takes")):
        raise UsageError(f"the entry point {name} is not a subclass of rawpipe.Stage that names its spaces")
    return loaded


def stages(*, plugins: bool) -> dict[str, type[Stage]]:
    """Load the built-in stages and, if asked, every plug-in that works."""
    loaded = {}
    for name, entry in _entry_points().items():
        if plugins or _built_in(entry):
            try:
                loaded[name] = stage_class(name)
            except UsageError:
                continue  # It is reported when someone asks for it by name.
    return loaded


def _balances(stage: type[Stage]) -> bool:
    return (stage.takes, stage.gives) == (Space.XYZ_AS_LIT, Space.XYZ_D65)


def balance_methods(*, plugins: bool = True) -> dict[str, type[Stage]]:
    """Give the stages that can serve as `wb`."""
    return {name: stage for name, stage in stages(plugins=plugins).items() if _balances(stage)}


def balance_class(name: str) -> type[Stage]:
    """Load the stage that a `wb` setting names."""
    if name not in _entry_points() or not _balances(stage_class(name)):
        raise SettingError("wb", f"{name!r}: {unknown(name, sorted(balance_methods()), 'method')}")
    return stage_class(name)
