"""The page's plain controls, made from the settings that stages declare. None of them names a file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from rawpipe.frame import Space
from rawpipe.recipe import Recipe
from rawpipe.settings import registry
from rawpipe.settings.declared import choices, declared, kinds, used_by
from rawpipe.stage import SettingError, Stage

_NOT_PLAIN = ("white", "white_orientation", "strength", "exposure", "legacy")
_OF_THE_FILE = ("size", "space", "linear")
"""With the writers' own settings, these are chosen for an export and not for a frame."""
_KEPT_WITHOUT_CONTROL = ("known_light",)
_FILE_WORDS = re.compile(r"FILE|PATH|DIR|FOLDER|IMAGE|RAW")
_LIKE_A_PATH = re.compile(r"[/\\]|^[.~]|\.[^\W\d]\w*\s*$")


class Control(NamedTuple):
    """A setting that the page may change, and the first stage that declares it."""

    field: FieldInfo
    stage: type[Stage]
    of_file: bool

    @property
    def built_in(self) -> bool:
        """Whether the stage is one of rawpipe's own."""
        return self.stage.__module__.startswith("rawpipe.")


def controls() -> dict[str, Control]:
    """List the settings that hold one switch, number, choice or word."""
    found: dict[str, Control] = {}
    barred = set(_NOT_PLAIN)
    for stage in registry.stages().values():
        for key, field in declared(stage).items():
            if Path in kinds(field) or _FILE_WORDS.search(field.title or ""):
                barred.add(key)
            elif _kind(field) or key in _KEPT_WITHOUT_CONTROL:
                found.setdefault(key, Control(field, stage, registry.writes(stage) or key in _OF_THE_FILE))
    return {key: control for key, control in found.items() if key not in barred}


def values_of(recipe: Recipe, *, of_file: bool) -> dict[str, Any]:
    """Give what a recipe says for the controls of the frame, or for those of the exported file."""
    keys = {key for key, control in controls().items() if control.of_file == of_file}
    given = {key: value for key, value in recipe.settings.items() if key in keys}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}


def permitted(settings: Mapping[str, Any], *, of_file: bool) -> Mapping[str, Any]:
    """Refuse settings from the page that it has no control for, or that another package might open as a file."""
    known = controls()
    for key, value in settings.items():
        if key not in known or known[key].of_file != of_file:
            raise SettingError(key, "the page cannot change this setting here")
        if not known[key].built_in and _kind(known[key].field) == "text" and _LIKE_A_PATH.search(str(value)):
            raise SettingError(key, "the page cannot name a file; give this value as a flag or in the recipe")
    return settings


def for_file(recipe: Recipe, kind: str, settings: Mapping[str, Any] | None) -> Recipe:
    """Give a recipe the format and, unless they are None, all the other settings of the file from the page."""
    present = recipe.settings.get("format", "tif")
    if settings is not None:
        unset = dict.fromkeys(values_of(recipe, of_file=True))
        recipe = recipe.replace(**unset | dict(permitted(settings, of_file=True)))
    # Going by way of the present format lets the recipe drop a depth that only suited that one.
    return recipe if kind == present else recipe.replace(format=present).replace(format=kind)


def described() -> list[dict[str, Any]]:
    """Describe the controls to the page."""
    methods = registry.balance_methods()
    return [
        {
            "key": key,
            "kind": _kind(control.field),
            "help": control.field.description or "",
            "placeholder": control.field.title or "",
            "default": control.field.default if isinstance(control.field.default, str | int | float) else None,
            "choices": choices(control.field),
            **_limits(control.field),
            "group": control.stage.help_group or control.stage.__name__,
            "built_in": control.built_in,
            "of_file": control.of_file,
            "decodes": control.stage.gives in (Space.RAW, Space.CAMERA),
            "methods": [name for name, method in methods.items() if key in used_by(method)],
        }
        for key, control in controls().items()
        if _kind(control.field)
    ]


def _kind(field: FieldInfo) -> str | None:
    types = kinds(field)
    if {tuple, list, set, frozenset, dict} & set(types):
        return None
    named = {str: "text", float: "number", int: "integer", bool: "switch"}
    return next((name for kind, name in named.items() if kind in types), "choice" if choices(field) else None)


def _limits(field: FieldInfo) -> dict[str, Any]:
    limits = {
        name: getattr(each, name) for each in field.metadata for name in ("ge", "gt", "le", "lt") if hasattr(each, name)
    }
    return {
        "min": limits.get("ge", limits.get("gt")),
        "max": limits.get("le", limits.get("lt")),
        "open_ends": ["gt" in limits, "lt" in limits],
    }
