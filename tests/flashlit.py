"""Generated rooms with and without flash, and the error of the light that a balance removed from them."""

from dataclasses import replace

import numpy as np

import rawpipe
from rawpipe.simulate.interior import EXTRA
from support import angle


def without_coloured_bounce(view):
    """Let light keep its colour as it bounces, so that a surface has one colour under every lamp and the flash."""
    lit = view.layers[:EXTRA].sum(axis=0) + 1e-9
    return replace(view, layers=(view.layers[..., 1:2] * lit / lit[..., 1:2]).astype(np.float32))


def removed_light(raw, **settings):
    """Give the light that was removed at each pixel, in camera RGB."""
    frame = rawpipe.Recipe(adaptation="camera", **settings).parts()
    frame = frame.balancing.run(frame.decoding.run(raw))
    return frame.correction.light() @ frame.basis("camera").T


def errors(view, raw, **settings):
    """Give each pixel's error in degrees."""
    return angle(removed_light(raw, **settings), view.light())
