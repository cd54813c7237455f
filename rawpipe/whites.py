"""Whites as users spell them, and as they are once measured."""

import contextlib
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rawpipe.color.chromaticity import (
    D65,
    ILLUMINANTS,
    KELVIN_RANGE,
    TINT_PER_DUV,
    XYZ_to_xy,
    kelvin_to_xy,
    xy_to_kelvin,
    xy_to_XYZ,
)
from rawpipe.compute.arrays import Vector
from rawpipe.errors import UsageError
from rawpipe.writing.notebook import html_table

MAX_WHITES = 10_000

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_PLACE = re.compile(rf"({_NUMBER})(%?),({_NUMBER})(%?)(?:,(\d+)(?:\.0*)?)?")
_KELVIN = re.compile(rf"({_NUMBER})k(?:,?({_NUMBER}))?")
_XY = re.compile(rf"xyy?:({_NUMBER}),({_NUMBER})(?:,({_NUMBER}))?")
_SENSOR = re.compile(rf"sensor:({_NUMBER}),({_NUMBER}),({_NUMBER})")
_SPELLINGS = "write X,Y[,R] to pick it, or 3200K, 3200K+10 or xy:0.42,0.40 with an optional @X,Y"


@dataclass(frozen=True)
class Color:
    """A stated chromaticity, and a luminance if that is stated too."""

    xy: tuple[float, float]
    luminance: float | None = None

    def xyz(self, luminance: float = 1.0) -> Vector:
        """Give XYZ at the stated luminance, or else at this one."""
        return xy_to_XYZ(self.xy) * (self.luminance or luminance)


@dataclass(frozen=True)
class Place:
    """A point of the upright, cropped, full-size picture, in pixels or percent, and a radius around it."""

    x: float
    y: float
    radius: int | None = None
    percent: tuple[bool, bool] = (False, False)

    def position(self, size: tuple[int, int]) -> tuple[float, float]:
        """Give x and y in pixels. 0% and 100% are the centres of the first and last pixels."""
        x = self.x / 100 * (size[0] - 1) if self.percent[0] else self.x
        return x, self.y / 100 * (size[1] - 1) if self.percent[1] else self.y


@dataclass(frozen=True)
class WhiteSpec:
    """A white as asked for: picked at `place` unless its `color` is stated."""

    place: Place | None
    color: Color | None
    target: Color | None
    sensor: tuple[float, float, float] | None = None
    """A colour stated in the camera's channels, for a light that has no chromaticity by the camera's matrix."""


def parse_white(text: str) -> WhiteSpec:
    """Read `X,Y[,R]`, `COLOUR` or `COLOUR@X,Y`, each with an optional `=COLOUR` for its target.

    >>> parse_white("3200K+10@25%,900=D50").place
    Place(x=25.0, y=900.0, radius=None, percent=(True, False))
    """
    source, has_target, target = re.sub(r"\s*([,@=:%k+-])\s*", r"\1", text.strip().lower()).partition("=")
    color, has_place, place = source.partition("@")
    try:
        aim = _color(target) if has_target else None
        if not has_place and _PLACE.fullmatch(source):
            return WhiteSpec(_place(source), None, aim)
        where = _place(place) if has_place else None
        if found := _SENSOR.fullmatch(color):
            red, green, blue = map(float, found.groups())
            if not all(0 < value < 1e6 for value in (red, green, blue)):
                raise ValueError("each of the sensor's channels must be above 0")
            return WhiteSpec(where, None, aim, (red, green, blue))
        return WhiteSpec(where, _color(color), aim)
    except ValueError as error:
        raise UsageError(f"{text!r} is not a white: {error}") from None


def with_place(text: str, place: Place) -> str:
    """Spell a white that has a place at another one, given in pixels."""
    source, equals, target = text.partition("=")
    color, at, _ = source.rpartition("@")
    radius = "" if place.radius is None else f",{place.radius}"
    return f"{color}{at}{place.x:.10g},{place.y:.10g}{radius}{equals}{target}"


def bare_place(text: str) -> Place | None:
    """Read `X,Y[,R]`, or give None if the text is anything else."""
    with contextlib.suppress(UsageError):
        spec = parse_white(text)
        return None if spec.color or spec.sensor or spec.target else spec.place
    return None


def bare_color(text: str) -> Color | None:
    """Read a stated colour with no place or target, or give None if the text is anything else."""
    with contextlib.suppress(UsageError):
        spec = parse_white(text)
        return None if spec.place or spec.target else spec.color
    return None


def _place(text: str) -> Place:
    found = _PLACE.fullmatch(text)
    if not found or not math.isfinite(float(found[1]) + float(found[3])):
        raise ValueError(_SPELLINGS)
    return Place(
        float(found[1]), float(found[3]), int(found[5]) if found[5] else None, (bool(found[2]), bool(found[4]))
    )


def _color(text: str) -> Color:
    luminance = None
    if text.upper() in ILLUMINANTS:
        x, y = ILLUMINANTS[text.upper()]
    elif found := _KELVIN.fullmatch(text):
        kelvin, tint = float(found[1]), float(found[2] or 0)
        if not KELVIN_RANGE[0] <= kelvin <= KELVIN_RANGE[1] or abs(tint) > 150:
            raise ValueError("Kelvin runs from {:.0f} to {:.0f}, and tint from -150 to 150".format(*KELVIN_RANGE))
        x, y = kelvin_to_xy(kelvin, tint / TINT_PER_DUV).tolist()
    elif found := _XY.fullmatch(text):
        x, y, luminance = float(found[1]), float(found[2]), float(found[3]) if found[3] else None
    else:
        raise ValueError(_SPELLINGS)
    if not (x > 0 and y > 0.001 and x + y < 1 and (luminance is None or 0 < luminance < 1e6)):
        raise ValueError("no light has that colour; x, y, 1 - x - y and Y must be above 0")
    return Color((x, y), luminance)


@dataclass(frozen=True, eq=False)
class White:
    """A light that was balanced: its XYZ as lit, where it is in full-size pixels, and the XYZ that it becomes."""

    xyz: Vector
    position: tuple[float, float] | None
    target: Vector
    origin: str = "stated"
    """How it was found, in a word or two: picked, stated, as shot, or the name of an estimator."""
    radius: int | None = None
    """The full-size radius that its pick named."""
    orientation: int | None = None
    """The Exif orientation of the picture that `position` is in."""
    sensor: Vector | None = None
    """Its colour in the camera's channels, if only that can give it to another frame."""

    @classmethod
    def to_neutral(cls, xyz: Vector, position: tuple[float, float] | None, origin: str) -> "White":
        """Make a white whose target is D65 at its own luminance."""
        return cls(xyz, position, D65 * xyz[1], origin)

    @property
    def xy(self) -> tuple[float, float]:
        """Its chromaticity."""
        x, y = XYZ_to_xy(self.xyz).tolist()
        return x, y

    @property
    def kelvin(self) -> float:
        """Its correlated colour temperature."""
        return xy_to_kelvin(self.xy)[0]

    @property
    def duv(self) -> float:
        """Its distance above the black-body locus, towards green."""
        return xy_to_kelvin(self.xy)[1]

    def row(self) -> dict[str, Any]:
        """Give it as one plain row, as for a pandas table."""
        (x, y), (across, down) = self.xy, self.position or (None, None)
        color = {"kelvin": self.kelvin, "duv": self.duv, "cie_x": x, "cie_y": y, "luminance": float(self.xyz[1])}
        return {"origin": self.origin, "x": across, "y": down, **color}

    def _repr_html_(self) -> str:
        return html_table([self.row()])

    def __repr__(self) -> str:
        return f"<White {self}>"

    def spelled(self) -> str:
        """Spell it as a stated white, which balances another frame the same way without a card."""
        text = _spell(self.xyz) if self.sensor is None else "sensor:{:.7g},{:.7g},{:.7g}".format(*self.sensor)
        text += "@{:.10g},{:.10g}".format(*self.position) if self.position else ""
        text += f",{self.radius}" if self.position and self.radius is not None else ""
        return (
            text if np.allclose(self.target, D65 * self.xyz[1], rtol=1e-7, atol=0) else f"{text}={_spell(self.target)}"
        )

    def __str__(self) -> str:
        place = " at {:.0f},{:.0f}".format(*self.position) if self.position else ""
        x, y = self.xy
        return f"{self.kelvin:.0f} K, Duv {self.duv:+.4f}, xy {x:.4f},{y:.4f} ({self.origin}{place})"


class Whites(tuple[White, ...]):
    """Some whites. A notebook shows them as a table."""

    def rows(self) -> list[dict[str, Any]]:
        """Give one plain row for each, as `pandas.DataFrame` takes them."""
        return [{"white": number, **white.row()} for number, white in enumerate(self, 1)]

    def _repr_html_(self) -> str:
        return html_table(self.rows())


def _spell(xyz: Vector) -> str:
    return "xyY:{:.7f},{:.7f},{:.7g}".format(*XYZ_to_xy(xyz), xyz[1])
