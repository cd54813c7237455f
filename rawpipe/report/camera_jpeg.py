"""How the camera's own JPEG differs from a development, in balance and, separately, in tone.

A tone curve or a change of saturation leaves grey grey. So the JPEG's balance is told by the colour that the raw has
where the JPEG is neutral, and whatever else differs is tone.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from rawpipe.color.adaptation import BASES, adaptation_matrix
from rawpipe.color.chromaticity import D65, XYZ_to_xy, xy_to_kelvin
from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import SRGB, ColorSpace
from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.compute.pixels import resize
from rawpipe.frame import Frame, Space
from rawpipe.measure.metrics import angular_error, balanced_to_lab
from rawpipe.reading.preview import Preview
from rawpipe.report.align import Alignment, align
from rawpipe.whites import White

_BLOCKS = 160  # Along the longer side.
_MIN_BLOCKS = 50
_SHARES = np.linspace(0.02, 0.98, 25)
_COLORED = 8  # C*ab.
_NEAR_GREY = 0.15  # In the natural logarithm of the ratio of two channels.


@dataclass(frozen=True)
class Cast:
    """How a development shows what the JPEG shows as grey: the mean angle from neutral, and which way it leans."""

    degrees: float
    mired: float
    """Above 0 if the development is warmer."""
    duv: float
    """Above 0 if it is greener."""


@dataclass(frozen=True, eq=False)
class Tone:
    """The JPEG against the as-shot development."""

    stops: float
    """How much brighter its median is."""
    contrast: float | None
    saturation: float | None
    """The ratio of chromas at equal lightness, as `contrast` is that of the spreads in lightness."""
    curve: Vector
    """Pairs of L*: the development's, and the JPEG's."""


@dataclass(frozen=True, eq=False)
class CameraJpeg:
    """The embedded picture in sRGB, framed as the raw is if it could be aligned, and what could be measured on it."""

    picture: Array
    size: tuple[int, int]
    space: str
    aligned: bool = False
    problem: str | None = None
    """Why its balance could not be measured."""
    tone: Tone | None = None
    white: White | None = None
    """The light for which it is balanced."""
    linear: Frame | None = None
    """The picture with its tone curve undone."""


@dataclass(frozen=True, eq=False)
class Greys:
    """What the JPEG shows as grey, as XYZ in the as-shot development, and that development's usable blocks."""

    xyz: Vector
    blocks: Array
    usable: Array

    def cast(self, balanced: Frame) -> Cast:
        """Follow that grey into another development of the raw, place by place."""
        basis = BASES["bradford"]
        other = resize(balanced.pixels, (self.usable.shape[1], self.usable.shape[0]))[self.usable]
        grey = (other @ basis.T / (self.blocks @ basis.T) * (basis @ self.xyz)) @ np.linalg.inv(basis).T
        shares = grey / np.maximum(np.abs(grey).sum(axis=1, keepdims=True), 1e-9)
        (kelvin, duv), (neutral_kelvin, neutral_duv) = (xy_to_kelvin(XYZ_to_xy(c)) for c in (shares.mean(axis=0), D65))
        return Cast(float(angular_error(grey, D65).mean()), 1e6 / kelvin - 1e6 / neutral_kelvin, duv - neutral_duv)


def examine(preview: Preview, as_shot: Frame, rendered: Frame) -> tuple[CameraJpeg, Greys | None]:
    """Compare a preview with the raw balanced as shot, and with that frame as `rendered` in linear sRGB."""
    (height, width), size = preview.codes.shape[:2], (rendered.pixels.shape[1], rendered.pixels.shape[0])
    alignment = align(as_shot.pixels @ preview.space.from_xyz[1].astype(np.float32), preview.codes[..., 1])
    shown = replace(preview, codes=(alignment or _centred((width, height), size)).warp(preview.codes, size))
    xyz = shown.xyz()
    picture = quantise(np.asarray(xyz @ SRGB.from_xyz.T, np.float32), SRGB.transfer, 8)
    jpeg = CameraJpeg(picture, (width, height), preview.space.title, alignment is not None)
    if alignment is None:
        return replace(jpeg, problem="it could not be aligned with the raw"), None

    shrink = min(_BLOCKS, max(width, height) / 2, max(size)) / max(size)
    grid = max(1, round(size[0] * shrink)), max(1, round(size[1] * shrink))
    from_xyz = preview.space.from_xyz.T.astype(np.float32)
    blocks, display = resize(as_shot.pixels, grid), xyz @ from_xyz
    ours, theirs = blocks @ from_xyz, resize(display, grid)
    usable = _usable(ours, theirs, resize(as_shot.unclipped().astype(np.float32), grid) > 0.999)
    if np.count_nonzero(usable) < _MIN_BLOCKS:
        return replace(jpeg, problem="too little of it is neither black nor clipped"), None

    ours, theirs = ours[usable], theirs[usable]
    curve = _tone_curve(ours, theirs, preview.space)
    source, target = _chroma(_undone(theirs, curve)), _chroma(ours)
    developed, seen = resize(rendered.pixels, grid)[usable] @ SRGB.to_xyz.T, theirs @ preview.space.to_xyz.T
    variety = np.hypot(*target.std(axis=0))
    if variety > 0.05 and np.hypot(*source.std(axis=0)) < 0.15 * variety:
        return replace(jpeg, problem="it is black and white", tone=_tone(developed, seen)), None

    offset = _offset(source, target)
    grey = preview.space.to_xyz @ np.exp([offset[0], 0, offset[1]])
    tone = _tone(developed @ adaptation_matrix(grey / grey[1], D65).T, seen)
    white = White.to_neutral(adaptation_matrix(D65, as_shot.whites[0].xyz) @ grey, None, "camera JPEG")
    linear = Frame(
        np.matmul(_undone(display, curve), preview.space.to_xyz.T, dtype=np.float32),
        Space.XYZ_D65,
        full_size=as_shot.size,
    )
    return replace(jpeg, tone=tone, white=white, linear=linear), Greys(grey, blocks[usable], usable)


def _centred(own: tuple[int, int], frame: tuple[int, int]) -> Alignment:
    scale = np.divide(frame, own) / np.divide(frame, own).min()
    return Alignment(np.array([[scale[0], 0, (1 - scale[0]) / 2], [0, scale[1], (1 - scale[1]) / 2], [0, 0, 1]]))


def _usable(ours: Array, theirs: Array, unclipped: Array) -> Array:
    """Choose mid-tones away from edges, where a slight misalignment does not matter."""
    usable = unclipped & (ours.min(axis=-1) > 0) & (theirs.min(axis=-1) > 0.008) & (theirs.max(axis=-1) < 0.92)
    busy = cv2.morphologyEx(np.log(np.maximum(theirs, 1e-3)), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max(-1)
    return np.asarray(usable & (busy <= np.quantile(busy[usable], 0.7)) if usable.any() else usable)


def _chroma(rgb: Array) -> Vector:
    return np.asarray(np.log(rgb[:, ::2] / rgb[:, 1:2]), float)


def _tone_curve(ours: Array, theirs: Array, space: ColorSpace) -> Vector:
    """Pair the JPEG's log values with the scene's, by rank among the greyer half, and continue straight at the ends."""
    colorful = np.hypot(*_chroma(theirs).T)
    greyer = colorful <= np.median(colorful)
    curve = np.log([np.quantile(rgb[greyer] @ space.to_xyz[1], _SHARES) for rgb in (theirs, ours)])
    display, scene = np.ptp(curve, axis=1)
    step = np.array([[20.0], [20 * (scene + 0.1) / (display + 0.1)]])
    return np.hstack([curve[:, :1] - step, curve, curve[:, -1:] + step])


def _undone(display: Array, curve: Vector) -> Pixels:
    scene = np.exp(np.interp(np.log(np.maximum(display, 1e-6)), curve[0], curve[1]))
    return np.where(display > 0, scene, 0).astype(np.float32)


def _offset(source: Vector, target: Vector) -> Vector:
    """Fit `target` as a linear function of `source` near zero, robustly, and give its value there."""
    distance = np.hypot(*source.T)
    near = np.exp(-((distance / max(_NEAR_GREY, float(np.quantile(distance, 0.25)))) ** 2))
    design, weights = np.column_stack([source, np.ones(len(source))]), near
    for _ in range(8):
        weighted = design.T * weights / weights.sum()
        fit = np.linalg.solve(weighted @ design + np.diag([1e-3, 1e-3, 0]), weighted @ (target - source))
        misfit = np.hypot(*(design @ fit + source - target).T)
        weights = near / (1 + (misfit / 0.03) ** 2)
    return np.asarray(fit[2])


def _tone(ours: Array, theirs: Array) -> Tone:
    """Compare the displayed XYZ of two pictures that have the same balance."""
    alike = ours * theirs[:, 1:2] / np.maximum(ours[:, 1:2], 1e-6)
    chromas = np.linalg.norm(balanced_to_lab([alike, theirs])[..., 1:], axis=-1)
    colored = chromas[0] > _COLORED
    saturation = float(np.median(chromas[1, colored] / chromas[0, colored])) if colored.sum() >= _MIN_BLOCKS else None
    levels = np.maximum([np.quantile(ours[:, 1], _SHARES), np.quantile(theirs[:, 1], _SHARES)], 1e-6)
    lightness = np.maximum(116 * np.cbrt(levels) - 16, 0)
    spans, middles = lightness[:, -3] - lightness[:, 2], np.median(levels, axis=1)
    contrast = float(spans[1] / spans[0]) if spans[0] > 5 else None
    return Tone(float(np.log2(middles[1] / middles[0])), contrast, saturation, lightness.T)
