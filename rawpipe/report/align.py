"""Laying one picture of a scene over another, whatever its size, crop, border or tone curve."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Matrix, Pixels
from rawpipe.compute.pixels import resize

_SIZE = 640
_ALIKE = 0.5  # The correlation of fine detail from which two pictures show the same thing.
_EXACT = 0.9
_MIN_MATCHES = 12
_SLIVER = 0.01  # Of a side. So thin a gap is filled from the edge.


@dataclass(frozen=True, eq=False)
class Alignment:
    """The mapping from one picture to another, with each running from 0 to 1 between its edges."""

    matrix: Matrix

    def warp(self, picture: Array, size: tuple[int, int]) -> Array:
        """Lay the second picture over the first, at `(width, height)`. What it does not show is 0."""
        spans = np.linalg.norm(np.linalg.inv(self.matrix)[:2, :2] * np.reshape(size, (2, 1)), axis=0)
        if picture.shape[1] > 1.2 * spans[0]:
            picture = resize(picture, (max(1, round(spans[0])), max(1, round(spans[1]))))
        matrix = (np.linalg.inv(_to_unit(picture.shape[1::-1])) @ self.matrix @ _to_unit(size))[:2]
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        warped = cv2.warpAffine(picture, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
        warped[~self.covered(size)] = 0
        return np.asarray(warped)

    def covered(self, size: tuple[int, int]) -> Array:
        """Mark the pixels of the first picture, at `(width, height)`, that the second shows."""
        x, y = (np.arange(size[0]) + 0.5) / size[0], (np.arange(size[1])[:, None] + 0.5) / size[1]
        across, down = (np.abs(a * x + b * y + c - 0.5) < 0.5 + _SLIVER for a, b, c in self.matrix[:2])
        return np.asarray(across & down)


SAME_FRAMING = Alignment(np.eye(3))


def align(first: Array, second: Array) -> Alignment | None:
    """Align two pictures of luminance, unless they differ or have no detail to go by."""
    edge = min(_SIZE, max(first.shape), max(second.shape))
    ours, theirs = _ranked(first, edge), _ranked(second, edge)
    if min(*ours.shape, *theirs.shape) < 16:
        return None
    best, score, details = None, _ALIKE, (_detail(ours), _detail(theirs))
    for guess in _guesses(ours, theirs):
        with contextlib.suppress(cv2.error):  # It is raised when the search from a wrong guess diverges.
            criteria = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 40, 1e-4)
            alike, matrix = cv2.findTransformECC(*details, guess.astype(np.float32), cv2.MOTION_AFFINE, criteria)
            if alike > score:
                best, score = np.vstack([matrix, [0, 0, 1]]), alike
        if score > _EXACT:
            break
    if best is None:
        return None
    return Alignment(_to_unit(theirs.shape[::-1]) @ best @ np.linalg.inv(_to_unit(ours.shape[::-1])))


def _to_unit(size: tuple[int, ...]) -> Matrix:
    return np.array([[1 / size[0], 0, 0.5 / size[0]], [0, 1 / size[1], 0.5 / size[1]], [0, 0, 1]])


def _ranked(luminance: Array, edge: int) -> Pixels:
    """Shrink, and replace each value by its rank, which no tone curve changes."""
    width, height = (max(1, round(side * edge / max(luminance.shape))) for side in luminance.shape[::-1])
    small = resize(np.ascontiguousarray(luminance, np.float32), (width, height))
    shares = np.linspace(0, 1, 33)
    return np.interp(small, np.quantile(small, shares), shares).astype(np.float32)


def _detail(picture: Pixels) -> Array:
    return np.asarray(np.clip(cv2.GaussianBlur(picture, (0, 0), 1) - cv2.GaussianBlur(picture, (0, 0), 6), -0.1, 0.1))


def _guesses(ours: Pixels, theirs: Pixels) -> Iterator[Matrix]:
    """Try the pictures centred on each other, stretched or with either side fitted, and then matched features."""
    sizes = np.array([ours.shape[::-1], theirs.shape[::-1]])
    across, down = sizes[1] / sizes[0]
    for scale in dict.fromkeys([(across, down), (across, across), (down, down)]):
        yield np.column_stack([np.diag(scale), (sizes[1] - 1 - np.multiply(scale, sizes[0] - 1)) / 2])
    sift = cv2.SIFT.create(1500)
    (here, wanted), (there, offered) = (sift.detectAndCompute((255 * p).astype(np.uint8), None) for p in (ours, theirs))
    if min(len(here), len(there)) < _MIN_MATCHES:
        return
    matches = [m for m, rival in cv2.BFMatcher().knnMatch(wanted, offered, k=2) if m.distance < 0.75 * rival.distance]
    if len(matches) >= _MIN_MATCHES:
        points = np.array([[here[m.queryIdx].pt for m in matches], [there[m.trainIdx].pt for m in matches]], np.float32)
        matrix = cv2.estimateAffinePartial2D(points[0], points[1])[0]
        if matrix is not None:
            yield np.asarray(matrix, float)
