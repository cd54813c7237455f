"""Flags made from the settings that stages declare."""

import argparse
import contextlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from rawpipe.frame import Space
from rawpipe.pipeline import recipe_for
from rawpipe.recipe import Recipe, built_in_recipes
from rawpipe.settings import registry
from rawpipe.settings.declared import choices, declared, kinds
from rawpipe.stage import SettingError, Stage

_PREFIX = "setting:"
_GROUPS = ("white balance", "tone and colour", "lens and detail", "crop and size", "file", "decoding")
"""The order of the headings in the help. Any other follows them."""


def add_settings(
    parser: argparse.ArgumentParser,
    until: Space = Space.OUTPUT,
    *,
    writers: bool = False,
    leave_out: Collection[str] = (),
) -> None:
    """Add `--recipe`, and the flags of the stages that work `until` a space, and of the `writers` if asked."""
    parser.add_argument(
        "--recipe",
        metavar="NAME|FILE",
        help=f"settings that flags override: a TOML file, a sidecar, or one of {', '.join(built_in_recipes())}",
    )
    spaces, methods = list(Space)[: list(Space).index(until) + 1], registry.balance_methods()
    balances = Space.XYZ_AS_LIT in spaces
    stages = [
        stage
        for stage in registry.stages().values()
        if (
            balances if stage in methods.values() else stage.gives in spaces and (writers or not registry.writes(stage))
        )
    ]
    titles = sorted({_title(stage): None for stage in stages}, key=lambda title: (*_GROUPS, title).index(title))
    groups = {title: parser.add_argument_group(title) for title in titles}
    if balances:
        described = "; ".join(f"{name}: {_phrase(stage.summary())}" for name, stage in methods.items())
        default = "Without it: camera for no white, single for one, guided for several."
        groups[_GROUPS[0]].add_argument(
            "--wb", dest=f"{_PREFIX}wb", metavar="METHOD", help=_help(f"{described}. {default}")
        )
    # Of two stages with a setting of one name, the first gives the flag. A plug-in that the call names comes first.
    words = {word.lower() for argument in parser.get_default("argv") or () for word in argument.split("=", 1)}
    named = [methods[name] for name in methods.keys() - registry.stages(plugins=False).keys() if name in words]
    for stage in [*(named if balances else ()), *stages]:
        _add_flags(groups[_title(stage)], stage, leave_out)


def _title(stage: type[Stage]) -> str:
    return _GROUPS[0] if stage in registry.balance_methods().values() else stage.help_group or stage.__name__


def add_format(parser: argparse.ArgumentParser) -> None:
    """Add `--format`, which picks the last stage and so belongs to none."""
    parser.add_argument(
        "--format", dest=f"{_PREFIX}format", metavar="tif|jpg|png|exr|dng", help="unless -o names a file (tif)"
    )


def recipe_from(args: argparse.Namespace, output: Path | None = None) -> Recipe:
    """Lay the flags that were given over the recipe, for an `output` file if there is one."""
    flags = {key.removeprefix(_PREFIX): value for key, value in vars(args).items() if key.startswith(_PREFIX)}
    try:
        return recipe_for(output, args.recipe, {key: value for key, value in flags.items() if value is not None})
    except SettingError as error:
        raise SettingError(f"--{error.key}", str(error).partition(": ")[2]) from None


def _add_flags(group: Any, stage: type[Stage], leave_out: Collection[str]) -> None:
    for key, field in declared(stage).items():
        flag, dest = "--" + key.replace("_", "-"), _PREFIX + key
        if key in leave_out:
            continue
        with contextlib.suppress(argparse.ArgumentError):  # An earlier stage has declared it.
            if field.annotation is bool:
                # The form that changes nothing is there to override a recipe, and is not listed.
                on, off = (argparse.SUPPRESS, _described(field))[:: 1 if field.default is True else -1]
                group.add_argument(flag, dest=dest, action="store_true", default=None, help=on)
                group.add_argument(f"--no-{flag[2:]}", dest=dest, action="store_false", default=None, help=off)
            else:
                action = "append" if {tuple, list} & set(kinds(field)) else "store"
                metavar = field.title or "|".join(map(str, choices(field))) or key.upper()
                group.add_argument(flag, dest=dest, action=action, metavar=metavar, help=_described(field))


def _described(field: FieldInfo) -> str:
    shown = isinstance(field.default, str | int | float) and not isinstance(field.default, bool)
    default = f"{field.default:g}" if isinstance(field.default, float) else field.default
    return _help(f"{field.description or ''} ({default})" if shown else field.description or "")


def _phrase(sentence: str) -> str:
    return (sentence[:1].lower() + sentence[1:]).rstrip(".").replace(":", ",").replace(";", ",")


def _help(text: str) -> str:
    return text.replace("%", "%%")
