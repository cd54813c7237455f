"""Finding stages by name. Built-in stages and those of other packages share one entry-point group."""

import functools
import re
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


def plain(name: str) -> str:
    """Drop what people spell differently in a name: letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def balance_name(spelling: str) -> str:
    """Give the name of the method that a `wb` setting means."""
    wanted = plain(spelling).replace("colour", "color")
    for name in (spelling.lower(), *(name for name in _entry_points() if plain(name) in (wanted, plain(spelling)))):
        if name in _entry_points() and _balances(stage_class(name)):
            return name
    raise SettingError("wb", f"{spelling!r}: {unknown(spelling.lower(), sorted(balance_methods()), 'method')}")


def balance_class(name: str) -> type[Stage]:
    """Load the stage that a `wb` setting names."""
    return stage_class(balance_name(name))


def provider(name: str) -> dict[str, str]:
    """Give the name and version of the package that a plug-in comes from, or nothing for a built-in stage."""
    entry = _entry_points()[name]
    return {} if _built_in(entry) or entry.dist is None else {entry.dist.name: entry.dist.version}
