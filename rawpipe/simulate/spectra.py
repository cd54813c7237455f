"""Lights, surfaces and a camera as spectra, from the measurements that colour-science ships."""

from functools import cache
from typing import Any

import numpy as np

from rawpipe.charts.chart import Chart
from rawpipe.color.camera import Calibration, CameraProfile
from rawpipe.color.science import colour
from rawpipe.compute.arrays import Matrix, Vector
from rawpipe.errors import UsageError

WAVELENGTHS = np.arange(380.0, 781.0, 5.0)
CAMERA = "rawpipe simulated camera"

_DAYLIGHT_FROM = 5000
_EXIF_LIGHTS = {"A": 17, "D65": 21}


def _sampled(spectrum: Any) -> Vector:
    """Resample a spectrum of colour-science, or several, holding the end values beyond its range."""
    columns = np.atleast_2d(spectrum.values.T)
    return np.array([np.interp(WAVELENGTHS, spectrum.wavelengths, column) for column in columns]).squeeze()


OBSERVER = _sampled(colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"])
SENSITIVITIES = _sampled(colour.MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"])
"""The red, green and blue of a Nikon D5100, as the National Physical Laboratory measured them."""


def illuminant(light: str | float) -> Vector:
    """Give a light of luminance 1: a CIE name such as `FL2`, or Kelvin, which is daylight from 5000 up."""
    if isinstance(light, str):
        if light not in colour.SDS_ILLUMINANTS:
            raise UsageError(f"no such illuminant: {light!r}; give Kelvin or a CIE name such as A, D65, FL2 or LED-B3")
        power = _sampled(colour.SDS_ILLUMINANTS[light])
    elif light < _DAYLIGHT_FROM:
        power = _sampled(colour.sd_blackbody(light))
    else:
        power = _sampled(colour.sd_CIE_illuminant_D_series(colour.temperature.CCT_to_xy_CIE_D(light)))
    return np.asarray(power / (OBSERVER[1] @ power))


def grey(reflectance: float) -> Vector:
    """Give a surface that reflects all wavelengths alike."""
    return np.full(len(WAVELENGTHS), reflectance)


def pigment(name: str) -> Vector:
    """Give a measured surface of the Preferred Memory Colour chart, such as `Banana` or `Green Apple`."""
    return _sampled(colour.SDS_COLOURCHECKERS["PMC"][name])


@cache
def measured_surfaces() -> Vector:
    """Give 190 reflectances of real things, `(n, wavelengths)`."""
    return _sampled(colour.characterisation.read_training_data_rawtoaces_v1())


def chart_surfaces(chart: Chart) -> Vector:
    """Give a reflectance for each patch that has exactly its reference colour, `(n, wavelengths)`.

    Each starts as the most similar measured surface, and changes in the way that real surfaces most often differ.
    """
    measured = np.vstack([*map(_sampled, colour.SDS_COLOURCHECKERS["BabelColor Average"].values()), grey(0.5)])
    measured = np.vstack([measured, measured_surfaces()])
    to_xyz = OBSERVER * illuminant("D50")
    known = measured @ to_xyz.T
    unlike = np.linalg.norm((chart.xyz / chart.xyz[:, 1:2])[:, None] ** 0.5 - (known / known[:, 1:2]) ** 0.5, axis=-1)
    nearest = unlike.argmin(axis=1)
    surfaces = measured[nearest] * (chart.xyz[:, 1] / known[nearest, 1])[:, None]
    covariance = np.cov(measured.T)
    step = np.linalg.solve(to_xyz @ covariance @ to_xyz.T, to_xyz @ covariance)
    for _ in range(100):  # Clipping to what a surface can reflect moves the colour again, by less each time.
        surfaces = np.clip(surfaces + (chart.xyz - surfaces @ to_xyz.T) @ step, 0, 1)
    return np.asarray(surfaces)


@cache
def camera_profile() -> CameraProfile:
    """Calibrate the camera under illuminants A and D65, as its maker would."""
    calibrations = tuple(Calibration(_color_matrix(illuminant(name)), code) for name, code in _EXIF_LIGHTS.items())
    return CameraProfile(calibrations, CAMERA)


def _color_matrix(light: Vector) -> Matrix:
    """Fit XYZ to camera RGB on 190 measured surfaces, with the light itself mapped exactly."""
    stimuli = measured_surfaces() * light
    stimuli = np.vstack([stimuli / np.sqrt(stimuli @ OBSERVER[1])[:, None], 1e4 * light])
    matrix = np.linalg.lstsq(stimuli @ SENSITIVITIES.T, stimuli @ OBSERVER.T)[0].T
    return np.asarray(np.linalg.inv(matrix) / (SENSITIVITIES @ light).max())
