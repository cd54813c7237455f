"""A real camera's spectral response to real reflectances, from colour-science's tables."""

from dataclasses import replace

import numpy as np

from rawpipe.charts.reference import load_chart
from rawpipe.color.science import colour

WAVELENGTHS = np.arange(400.0, 701.0, 5)
D50 = np.array([0.9642, 1.0, 0.8249])


def sampled(spectrum):
    return np.interp(WAVELENGTHS, spectrum.wavelengths, spectrum.values)


OBSERVER = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][WAVELENGTHS]
SENSOR = colour.MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"][WAVELENGTHS]
PATCHES = np.array([sampled(each) for each in colour.SDS_COLOURCHECKERS["BabelColor Average"].values()])
OTHERS = colour.characterisation.read_training_data_rawtoaces_v1()[WAVELENGTHS].T
"""190 reflectances that no profile here is fitted to."""


def seen(reflectances, light, response=SENSOR):
    """What a camera or the observer records, with a perfect white at 1 in the middle channel."""
    weights = response * sampled(colour.SDS_ILLUMINANTS[light])[:, None]
    return reflectances @ weights / weights[:, 1].sum()


def true_xyz(reflectances):
    return seen(reflectances, "D50", OBSERVER) * D50 / seen(np.ones(len(WAVELENGTHS)), "D50", OBSERVER)


def lab(xyz):
    return colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy(D50))


def delta_e(xyz, other):
    return colour.delta_E(lab(xyz), lab(other), method="CIE 2000")


CHART = replace(load_chart("colorchecker24"), name="spectral", lab=lab(true_xyz(PATCHES)))
MATRIX = np.linalg.lstsq(seen(OTHERS, "D65", OBSERVER), seen(OTHERS, "D65"))[0].T
"""XYZ to the camera, as its maker might supply it."""
