"""Whether two aligned pictures show one scene, whatever their light."""

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels

LEAST_LIKENESS = 0.35


def same_scene(first: Pixels, second: Pixels, usable: Array) -> bool:
    """Correlate their edges where both are `usable`. If both are plain, nothing speaks against them."""
    if not usable.any():
        return False
    sigma = max(1, max(usable.shape) / 300)
    inside = cv2.erode(usable.view(np.uint8), np.ones((2 * round(3 * sigma) + 1,) * 2, np.uint8)) > 0

    def edges(picture: Pixels) -> Pixels:
        picture = picture / max(picture[usable].mean(), np.float32(1e-9))
        logs = np.log(np.maximum(cv2.GaussianBlur(picture, (0, 0), sigma), 0) + np.float32(0.1))
        steps = (logs - cv2.GaussianBlur(logs, (0, 0), 1.5 * sigma))[inside][::3]
        steps -= np.float32(0.6) * steps.mean(axis=1, keepdims=True)  # Shading differs more than colour does.
        return np.asarray(np.clip(steps - np.clip(steps, -0.01, 0.01), -0.04, 0.04).ravel(), float)

    ours, theirs = edges(first), edges(second)
    plain = 1e-6 * len(ours) + 1e-12
    return bool(ours @ theirs + plain >= LEAST_LIKENESS * np.sqrt((ours @ ours + plain) * (theirs @ theirs + plain)))
