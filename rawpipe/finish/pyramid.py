"""A picture at several scales, each half the size of the one before."""

import cv2
import numpy as np

from rawpipe.compute.arrays import Pixels

WHITE_VARIANCE = np.array([1, 0.0748, *0.0153 / 4.05 ** np.arange(6)])
"""What each level keeps of white noise."""
WHITE_DETAIL = np.array([0.89, 0.053, *0.0101 / 4.1 ** np.arange(6)])
"""The part of that which the next level lacks."""


def pyramid(pixels: Pixels, count: int) -> list[Pixels]:
    """Give the picture itself and up to `count` smaller ones."""
    levels = [pixels]
    while len(levels) <= count and min(levels[-1].shape[:2]) >= 4:
        levels.append(np.asarray(cv2.pyrDown(levels[-1]), np.float32))
    return levels


def enlarged(coarse: Pixels, rows: slice, width: int) -> Pixels:
    """Give some rows of a level as the next finer one has them."""
    first = max(0, rows.start // 2 - 1)
    doubled = cv2.pyrUp(coarse[first : rows.stop // 2 + 2])
    return np.ascontiguousarray(doubled[rows.start - 2 * first : rows.stop - 2 * first, :width], np.float32)
