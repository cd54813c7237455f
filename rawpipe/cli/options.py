"""Flags made from the settings that stages declare."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from rawpipe.pipeline import recipe_for
from rawpipe.recipe import Recipe, built_in_recipes
from rawpipe.settings import registry
from rawpipe.settings.declared import choices, declared, kinds
from rawpipe.stage import SettingError, Stage

_PREFIX = "setting:"
_TITLES = {
    "Demosaic": "decoding",
    "CameraToXYZ": "colour",
    "Highlights": "colour",
    "Render": "colour",
    "Encode": "file",
}


def add_settings(parser: argparse.ArgumentParser, *stages: type[Stage], balance: bool = True) -> None:
    """Add `--recipe`, the flags of these stages and, with `balance`, `--wb` and the flags of its methods."""
    parser.add_argument(
        "--recipe",
        metavar="NAME|FILE",
        help=f"settings that flags override: a TOML file, a sidecar, or one of {', '.join(built_in_recipes())}",
    )
    groups: dict[str, Any] = {}
    if balance:
        methods = registry.balance_methods(plugins=_may_need_plugins(parser.get_default("argv")))
        group = parser.add_argument_group("white balance")
        described = "; ".join(f"{name}: {_phrase(stage.summary())}" for name, stage in methods.items())
        default = "Without it: camera for no white, single for one, guided for several."
        group.add_argument("--wb", dest=f"{_PREFIX}wb", metavar="METHOD", help=_help(f"{described}. {default}"))
        _add_flags(group, sorted(methods.values(), key=lambda stage: not stage.__module__.startswith("rawpipe.")))
    for stage in stages:
        title = _TITLES.get(stage.__name__, stage.__name__)
        groups[title] = groups.get(title) or parser.add_argument_group(title)
        _add_flags(groups[title], [stage])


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


def _may_need_plugins(argv: list[str] | None) -> bool:
    """Other packages may be slow to import, so they are loaded only if the call could concern them."""
    words = [word for argument in argv or ["-h"] for word in argument.split("=", 1)]
    named = {words[n + 1] for n, word in enumerate(words[:-1]) if word == "--wb"}
    return bool({"-h", "--help", "--recipe"} & set(words) or named - set(registry.balance_methods(plugins=False)))


def _add_flags(group: Any, stages: Iterable[type[Stage]]) -> None:
    for stage in stages:
        for key, field in declared(stage).items():
            flag, dest = "--" + key.replace("_", "-"), _PREFIX + key
            try:
                if field.annotation is bool:  # Its negation is there to override a recipe.
                    group.add_argument(flag, dest=dest, action="store_true", default=None, help=_described(field))
                    group.add_argument(
                        f"--no-{flag[2:]}", dest=dest, action="store_false", default=None, help=argparse.SUPPRESS
                    )
                else:
                    action = "append" if {tuple, list} & set(kinds(field)) else "store"
                    metavar = field.title or "|".join(map(str, choices(field))) or key.upper()
                    group.add_argument(flag, dest=dest, action=action, metavar=metavar, help=_described(field))
            except argparse.ArgumentError:
                continue  # Methods share settings, and the first declaration gives the flag.


def _described(field: FieldInfo) -> str:
    shown = isinstance(field.default, str | int | float) and not isinstance(field.default, bool)
    default = f"{field.default:g}" if isinstance(field.default, float) else field.default
    return _help(f"{field.description or ''} ({default})" if shown else field.description or "")


def _phrase(sentence: str) -> str:
    return (sentence[:1].lower() + sentence[1:]).rstrip(".").replace(":", ",").replace(";", ",")


def _help(text: str) -> str:
    return text.replace("%", "%%")
