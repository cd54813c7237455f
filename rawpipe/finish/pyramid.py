"""A picture at several scales, each half the size of the one before."""

import cv2
import numpy as np

from rawpipe.compute.arrays import Pixels

WHITE_VARIANCE = np.array([1, 0.0748, *0.0153 / 4.05 ** np.arange(6)])
"""What each level keeps of white noise."""
WHITE_DETAIL = np.array([0.83, 0.0438, *0.008 / 4.1 ** np.arange(6)])
"""The part of that which the next level lacks."""
_CRISP = np.array([-0.25, 1.5, -0.25], np.float32)  # It undoes the blur of halving and doubling, where that can be.


def pyramid(pixels: Pixels, count: int) -> list[Pixels]:
    """Give the picture itself and up to `count` smaller ones."""
    levels = [pixels]
    while len(levels) <= count and min(levels[-1].shape[:2]) >= 4:
        levels.append(np.asarray(cv2.pyrDown(levels[-1]), np.float32))
    return levels


def enlarged(coarse: Pixels, rows: slice, width: int) -> Pixels:
    """Give some rows of a level as the next finer one has them."""
    first = max(0, rows.start // 2 - 2)
    doubled = cv2.pyrUp(cv2.sepFilter2D(coarse[first : rows.stop // 2 + 3], -1, _CRISP, _CRISP))
    return np.ascontiguousarray(doubled[rows.start - 2 * first : rows.stop - 2 * first, :width], np.float32)
