"""A scene under construction: its solids, materials and lamps, and places from which to add to it."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.simulate.materials import Material, draw_material
from rawpipe.simulate.rays import BALL, BOX, CONE, TUBE, Solid
from rawpipe.simulate.textures import Random

Point = tuple[float, float, float]


class Emitter(NamedTuple):
    """A rectangle that gives light. Several may belong to one lamp, which is what has a colour and a switch."""

    lamp: int
    center: Array
    sides: Array
    """Half of each side, `(2, 3)`."""
    axis: Array
    power: float
    """The luminance of a white that faces it from one metre."""
    focus: float = 0.0
    """Above 0, it shines along its axis by this power of the cosine."""
    shade: float = 1.0
    """The share that gets out sideways, through a lampshade."""


@dataclass(eq=False)
class Layout:
    """All that is in a scene. Material 0 is the blackness where there is nothing."""

    random: Random
    solids: list[Solid] = field(default_factory=list)
    materials: list[Material] = field(default_factory=lambda: [Material("white", np.zeros((3, 3)), 0, 1, 0, 0)])
    emitters: list[Emitter] = field(default_factory=list)
    sights: list[Array] = field(default_factory=list)
    """Places that are worth a close look."""


@dataclass(frozen=True, eq=False)
class Place:
    """An origin and axes in a layout, in metres. y is up, and furniture faces along z."""

    layout: Layout
    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))
    scale: float = 1.0

    def at(
        self, x: float = 0, y: float = 0, z: float = 0, turn: float = 0, lean: float = 0, scale: float = 1
    ) -> "Place":
        """Move, turn about the upright, then lean back. Angles are in degrees."""
        (ct, st), (cl, sl) = ((math.cos(angle), math.sin(angle)) for angle in map(math.radians, (turn, lean)))
        axes = np.array([[ct, 0, -st], [-sl * st, cl, -sl * ct], [cl * st, sl, cl * ct]]) @ self.axes
        return replace(self, origin=self.point((x, y, z)), axes=axes, scale=self.scale * scale)

    def point(self, own: Point) -> Array:
        """Give a point of this place in the scene's coordinates."""
        return np.asarray(self.origin + self.scale * np.dot(own, self.axes))

    def between(self, low: float, high: float) -> float:
        """Draw a number."""
        return low + (high - low) * self.layout.random.random()

    def chance(self, share: float) -> bool:
        """Say yes this often."""
        return self.layout.random.random() < share

    def material(self, role: str, choice: str | None = None, lamp: int = -1, glow: float = 0.0) -> int:
        """Draw a new material, and give its number."""
        self.layout.materials.append(draw_material(self.layout.random, role, choice)._replace(lamp=lamp, glow=glow))
        return len(self.layout.materials) - 1

    def box(self, material: int, foot: Point, size: Point, rounding: float = 0.0) -> None:
        """Stand a box with the middle of its underside at `foot`."""
        self._add(BOX, material, foot, size, min(rounding, 0.49 * min(size)) * self.scale)

    def ball(self, material: int, foot: Point, size: Point) -> None:
        """Stand an ellipsoid."""
        self._add(BALL, material, foot, size, 0)

    def cone(
        self, material: int, foot: Point, widths: tuple[float, float], height: float, hollow: bool = False
    ) -> None:
        """Stand a cone with these widths at its foot and its top."""
        if widths[1] > widths[0]:
            self.at(foot[0], foot[1] + height, foot[2], lean=180).cone(
                material, (0, 0, 0), widths[::-1], height, hollow
            )
        else:
            self._add(TUBE if hollow else CONE, material, foot, (widths[0], height, widths[0]), widths[1] / widths[0])

    def shine(self, lamp: int, size: tuple[float, float], power: float, focus: float = 0, shade: float = 1) -> None:
        """Give light from a rectangle about the origin, which faces along z."""
        sides = self.axes[:2] * np.array(size)[:, None] * self.scale / 2
        self.layout.emitters.append(Emitter(lamp, self.origin, sides, self.axes[2], power, focus, shade))

    def _add(self, kind: int, material: int, foot: Point, size: Point, shape: float) -> None:
        center, half = self.point((foot[0], foot[1] + size[1] / 2, foot[2])), np.multiply(size, self.scale / 2)
        glows = self.layout.materials[material].lamp >= 0
        self.layout.solids.append(Solid(kind, center, self.axes, half, shape, material, not glows))
