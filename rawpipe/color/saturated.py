"""Camera matrices for stage, aquarium, grow and sodium light, for which no profile was made."""

import numpy as np

from rawpipe.color.adaptation import BASES, SATURATED, evenness
from rawpipe.color.chromaticity import D65, XYZ_to_xy, kelvin_to_xy, xy_to_kelvin, xy_to_XYZ
from rawpipe.compute.arrays import Matrix, Vector

# Daylight and lamps keep the as-shot brightness. Across either range, a light comes to set its own.
_STOPS = 0.6, 1.0
_EVENNESS = 0.1, 0.15  # Black bodies from about 2050 to 2250 K.


def tamed(white: Vector) -> Vector:
    """Give the white to choose a matrix for: this one, or the nearest ordinary light if it is too saturated."""
    if evenness(white, BASES["bradford"]) >= SATURATED:
        return white
    return xy_to_XYZ(kelvin_to_xy(float(np.clip(xy_to_kelvin(XYZ_to_xy(white))[0], 2850, 6500))))


def within_reach(matrix: Matrix, neutrals: Vector) -> Matrix | None:
    """Scale the camera's channels just enough that its `(n, 3)` whites have positive XYZ. None if they do already.

    A matrix can give a deep blue LED a negative luminance. The scaling is part of the way to that light's balance,
    so a balance in the camera's channels ends at the same colours.
    """

    def weakest(candidate: Matrix) -> Vector:
        return np.array([evenness(xyz, BASES["xyz"]) for xyz in neutrals @ candidate.T])

    if not len(neutrals) or weakest(matrix).min() > 0.002:
        return None
    whole_way = np.linalg.solve(matrix, D65) / np.maximum(neutrals[weakest(matrix).argmin()], 1e-3 * neutrals.max())
    candidates = [matrix * np.abs(whole_way) ** share for share in np.linspace(0, 1, 21)]
    return np.asarray(max(candidates, key=lambda candidate: min(weakest(candidate).min(), SATURATED)))


def excess_stops(matrix: Matrix, neutrals: Vector) -> float:
    """Give the EV by which these camera whites are too bright, if it is more than ordinary lights differ by.

    A white should have luminance 1 where its first channel saturates. Among several, the least wrong one decides.
    """
    luminances = neutrals @ matrix[1] / neutrals.max(axis=1)
    stops = np.log2(np.maximum(luminances, 1e-3))
    excess = float(np.clip(0, stops.min(), stops.max()))
    least_even = min(evenness(xyz, BASES["bradford"]) for xyz in neutrals @ matrix.T)
    return excess * float(max(np.interp(abs(excess), _STOPS, (0, 1)), np.interp(least_even, _EVENNESS, (1, 0))))
