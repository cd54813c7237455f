"""How well colours read from a picture agree with a chart, whatever the camera and the light."""

import numpy as np

from rawpipe.charts.chart import Chart, Floats

#: Likeness from which colours are taken to be the chart's.
CONVINCING = 0.72

# XYZ to the Bradford cone responses, which lie between a camera's channels and sRGB's in saturation.
_XYZ_TO_CONES = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_OPPONENTS = np.array([[1, 1, 1], [1, -1, 0], [1, 1, -2]]).T


def likeness(colors: Floats, chart: Chart) -> Floats:
    """Score linear RGB or XYZ `colors`, of shape `(..., rows, columns, 3)`, from about 0 (unrelated) to 1.

    The score is the correlation with the reference of the log ratios between neighbouring patches, in lightness and two
    opponent colours, and the weakest of the three counts double. Ratios cancel the light, even where it is uneven;
    limiting each one keeps a shadow's edge, a glint or a thumb from deciding the result.
    """
    expected = _steps((chart.xyz @ _XYZ_TO_CONES.T).reshape(chart.rows, chart.columns, 3))
    correlation = (_steps(colors) * expected).sum(axis=-2)
    return np.asarray((correlation.sum(axis=-1) + correlation.min(axis=-1)) / 4)


def _steps(colors: Floats) -> Floats:
    """Give the limited steps between neighbours, shape `(..., pairs, 3)`, with unit length in each channel."""
    colors = np.maximum(colors, 0)
    level = np.median(colors, axis=(-3, -2), keepdims=True)
    opponents = np.log(colors + 0.1 * level + 1e-12) @ _OPPONENTS
    steps = np.concatenate([np.diff(opponents, axis=axis).reshape(*colors.shape[:-3], -1, 3) for axis in (-3, -2)], -2)
    steps = np.tanh(steps / (1.5 * np.abs(steps).mean(axis=-2, keepdims=True) + 1e-3))
    return np.asarray(steps / (np.linalg.norm(steps, axis=-2, keepdims=True) + 1e-9))
