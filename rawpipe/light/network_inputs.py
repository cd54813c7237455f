"""What the network is shown of a picture, in units that do not depend on the camera or on the lights' colours."""

from typing import NamedTuple

import numpy as np

from rawpipe.compute.arrays import Array

UNKNOWN_SPAN = 0.4
"""The unit of chroma when the lights' colours are not known."""
LEAST_SPAN = 0.12
"""The unit when there is one known light. The distance between several is added to it."""


class Inputs(NamedTuple):
    """What the network is shown, and the way back from its units to chroma."""

    features: Array
    """`(rows, columns, n)`. The first seven are the chroma, the first guess, the shade, the trust and the pins."""
    start: Array
    unit: Array
    """2x2. A light `u` in the network's units has the chroma `start + u @ unit`."""


def inputs_of(
    looks: Array, guess: Array, nearness: Array | None, warm: Array, lights: Array | None, *, as_shot: bool
) -> Inputs:
    """Describe cells by their `looks` (chroma, shade and trust), relative to a first guess of their light.

    `nearness` holds `pinned` and `remoteness` if whites were picked, and `lights` the `(n, 2)` chromas of those or of
    known lights. Chroma is turned and scaled so that the lights lie along the first axis, about 1 apart.
    """
    start, middle, axis = guess, guess[0, 0], warm
    span, ends, known = UNKNOWN_SPAN, (-np.inf, np.inf), np.zeros(6)
    if lights is not None:
        middle = lights.mean(axis=0)
        axis = np.linalg.eigh((lights - middle).T @ (lights - middle) + 1e-3 * np.outer(warm, warm))[1][:, 1]
        axis = axis if axis @ warm > 0 else -axis
        if nearness is None:  # Start from the mixture of the known lights that is most like the camera's white.
            along = (lights - middle) @ axis
            middle = middle + np.clip((guess[0, 0] - middle) @ axis, along.min(), along.max()) * axis
            start = np.broadcast_to(middle, guess.shape)
    turn = np.array([axis, [-axis[1], axis[0]]])
    if lights is not None:
        along, across = turn @ (lights - middle).T
        span, ends = float(np.ptp(along)) + LEAST_SPAN, (along.min(), along.max())
        known = np.array([1, ends[0] / span, ends[1] / span, np.ptp(across) / span, LEAST_SPAN / span, turn[1] @ warm])

    chroma, shade, trust = looks[..., :2], looks[..., 2:3], looks[..., 3:]
    warmth = (chroma - middle) @ axis[:, None]
    whole = [*known, np.log(span / UNKNOWN_SPAN), nearness is not None, as_shot]
    parts = [
        (chroma - start) @ turn.T / span,
        np.clip((guess - middle) @ turn.T / span, -2, 2),
        shade - (shade * trust).sum() / (trust.sum() + 1e-6),
        trust,
        np.zeros_like(start) if nearness is None else nearness * [1, 2],
        shade / 2 + 0.5,
        np.tanh(4 * (warmth - np.clip(warmth, *ends)) / span) * trust,
        np.broadcast_to(whole, (*trust.shape[:2], len(whole))),
    ]
    return Inputs(np.concatenate(parts, axis=-1, dtype=np.float32), start, (turn * span).astype(np.float32))
