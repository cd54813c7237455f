"""Painted scenes in XYZ whose light is known at every pixel."""

import numpy as np

from rawpipe import Frame, Space
from support import CAMERA, D65, LAMP, SHADE

HEIGHT, WIDTH = 200, 300
Y, X = np.indices((HEIGHT, WIDTH))
ENDS = ["20,100,4", "280,100,4"]
"""Picks under each of the two lights of `blended`."""


def disc(x, y, radius):
    return np.hypot(X - x, Y - y) < radius


def blended():
    """A lamp on the left that gives way to shade on the right."""
    share = np.clip((X - 60) / 180, 0, 1)[..., None]
    return (1 - share) * LAMP + share * SHADE


def shadowed(shadow):
    """Shade everywhere, and a lamp that does not reach the shadow."""
    return 0.4 * SHADE + np.clip(1 - shadow, 0, 1)[..., None] * LAMP


def lit(light, paint=0.3):
    """A frame of surfaces that reflect `paint` of each of the camera's channels."""
    matrix = np.linalg.inv(CAMERA)
    return Frame(light @ CAMERA.T * paint @ matrix.T, Space.XYZ_AS_LIT, matrix=matrix)


def in_daylight(paint):
    return lit(np.broadcast_to(D65, (HEIGHT, WIDTH, 3)), paint).pixels


def textured(level=0.3):
    """Grey paint of uneven lightness."""
    return level * np.exp(0.2 * np.sin(X / 5) * np.sin(Y / 7))[..., None] * np.ones(3)
