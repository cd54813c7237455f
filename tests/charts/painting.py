"""Paints charts into pictures, with the true centres known."""

import cv2
import numpy as np

from rawpipe.charts.reference import load_chart
from support import CAMERA, D65, write_dng

D50 = np.array([0.9642, 1.0, 0.8249])
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
XYZ_TO_CAMERA = np.array([[0.72, 0.22, 0.02], [-0.33, 1.2, 0.15], [-0.04, 0.15, 0.95]])


def pose(center, pitch, chart, angle=0.0, tilt=0.0, tilt_axis=0.0):
    """The homography from (column, row) to x,y of a chart turned by `angle` and leaning by `tilt` degrees."""
    axis = np.radians(tilt_axis)
    lean = cv2.Rodrigues(np.radians(tilt) * np.array([np.cos(axis), np.sin(axis), 0.0]))[0]
    rotation = cv2.Rodrigues(np.array([0.0, 0.0, np.radians(angle)]))[0] @ lean
    distance = 3.0 * chart.columns
    camera = np.array([[pitch * distance, 0, center[0]], [0, pitch * distance, center[1]], [0, 0, 1]])
    centring = np.array([[1, 0, -(chart.columns - 1) / 2], [0, 1, -(chart.rows - 1) / 2], [0, 0, 1]])
    return camera @ np.column_stack([rotation[:, :2], [0, 0, distance]]) @ centring


def paint(image, chart, homography, colors=None):
    """Paint a chart over `image`, and give its patches' centres."""
    colors = chart.xyz @ XYZ_TO_CAMERA.T if colors is None else colors
    step, gap = 40, 3
    card = np.full(((chart.rows + 1) * step, (chart.columns + 1) * step, 4), [0.025, 0.025, 0.022, 1], np.float32)
    for (column, row), color in zip(chart.cells.astype(int), colors, strict=True):
        x, y = column * step + step // 2, row * step + step // 2
        card[y + gap : y + step - gap, x + gap : x + step - gap, :3] = color
    to_cells = np.array([[1, 0, 0.5 - step], [0, 1, 0.5 - step], [0, 0, step]])
    centers = cv2.perspectiveTransform(chart.cells[None], homography)[0]
    card = cv2.GaussianBlur(card, (0, 0), 0.35 * step / np.linalg.norm(centers[1] - centers[0]))
    warped = cv2.warpPerspective(card, homography @ to_cells, image.shape[1::-1])
    image[:] = image * (1 - warped[..., 3:]) + warped[..., :3]
    return centers


def clutter(seed, height=360, width=480):
    """A picture of overlapping coloured boxes."""
    random = np.random.default_rng(seed)
    image = np.full((height, width, 3), 0.2, np.float32)
    for _ in range(150):
        x, y, size = random.integers(width), random.integers(height), random.integers(8, 60)
        image[y : y + size, x : x + size] = random.uniform(0.02, 0.7, 3)
    return image


def photograph(image, seed=0, light=1.0, blur=0.6, photons=4000):
    """Light, blur and expose a picture; a white under a light of 1 collects `photons`."""
    lit = cv2.GaussianBlur((image * light).astype(np.float32), (0, 0), blur)
    noise = np.random.default_rng(seed).standard_normal(lit.shape, np.float32)
    return lit + noise * np.sqrt(np.maximum(lit, 0) / photons + (2 / photons) ** 2)


def chart_raw(path, chart=None, light=D65, colors=None, *, angle=7.0, **options):
    """Write a DNG of a chart under an XYZ `light`, which may vary over its 240x320 pixels, and give the centres.

    Unless `colors` says what the camera saw, it sees the reference colours exactly, adapted by Bradford.
    """
    chart = chart or load_chart("colorchecker24")
    scene = np.full((240, 320, 3), 0.1, np.float32)
    place = pose((160, 120), 220 / chart.columns, chart, angle)
    centers = paint(scene, chart, place, chart.xyz if colors is None else colors)
    write_dng(path, 0.5 * (lit(scene, light) if colors is None else scene), **options)
    return centers


def lit(xyz, light):
    """Camera RGB of colours given under D50."""
    return (xyz @ BRADFORD.T * (light @ BRADFORD.T) / (BRADFORD @ D50)) @ (CAMERA @ np.linalg.inv(BRADFORD)).T
