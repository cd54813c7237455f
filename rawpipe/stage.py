"""The stage contract."""

import difflib
import inspect
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from rawpipe.errors import UsageError
from rawpipe.frame import Frame, Space

T = TypeVar("T")

Many = Annotated[tuple[T, ...], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]
"""A repeatable setting, for which one value may stand without a list."""


def setting(default: T, help: str, *, metavar: str | None = None, **limits: Any) -> T:
    """Declare a stage's setting. Its flag, help, recipe key and validation all come from this and its annotation.

    `limits` are Pydantic's: `ge`, `gt`, `le`, `lt`, `pattern`.
    """
    field: T = Field(default, description=help, title=metavar, **limits)
    return field


class SettingError(UsageError):
    """One setting is unknown or has a wrong value."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key.replace('_', '-')}: {problem}")
        self.key = key


def unknown(word: str, known: Iterable[str], what: str) -> str:
    """Say that a name is unknown, and which was probably meant."""
    names = [name.replace("_", "-") for name in known]
    close = difflib.get_close_matches(word.replace("_", "-"), names, n=1)
    return f"no such {what}; " + (f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}")


class Stage(BaseModel):
    """Typed settings plus one call from frame to frame.

    A subclass names the spaces that it `takes` and `gives`, declares each `setting`, and implements `run`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    takes: ClassVar[Space]
    gives: ClassVar[Space]

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as errors:
            error = errors.errors()[0]
            key = str(error["loc"][0]) if error["loc"] else type(self).__name__
            if error["type"] == "extra_forbidden":
                raise SettingError(key, unknown(key, type(self).model_fields, "setting")) from None
            if error["type"] == "value_error":
                raise SettingError(key, str(error["ctx"]["error"])) from None
            problem = error["msg"].removeprefix("Input ").replace("'", "")
            raise SettingError(key, f"{problem[0].lower()}{problem[1:]}, not {error['input']!r}") from None

    def run(self, frame: Frame) -> Frame:
        """Do the work. The frame's pixels may be overwritten and reused."""
        raise NotImplementedError

    def __call__(self, frame: Frame) -> Frame:
        """Run on a copy, leaving the caller's frame as it is."""
        if frame.space != self.takes:
            raise UsageError(f"{type(self).__name__} takes {self.takes}, but the frame is {frame.space}")
        return self.run(frame.copy()).replace(space=self.gives)

    def linked(self, later: Sequence["Stage"]) -> Self:
        """Give the stage as it should run ahead of these. Few need to look ahead."""
        return self

    @classmethod
    def summary(cls) -> str:
        """Give the first line of the stage's own description."""
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]
