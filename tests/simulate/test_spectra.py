import pytest

from rawpipe.charts.reference import load_chart
from rawpipe.color.science import colour
from rawpipe.errors import UsageError
from rawpipe.simulate.spectra import OBSERVER, SENSITIVITIES, WAVELENGTHS, camera_profile, chart_surfaces, illuminant
from support import angle

WHITES = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]


@pytest.mark.parametrize(("light", "name"), [("A", "A"), (2856, "A"), (6504, "D65"), ("FL2", "FL2")])
def test_lights_have_their_published_colour_and_a_luminance_of_one(light, name):
    assert OBSERVER @ illuminant(light) == pytest.approx(colour.xy_to_XYZ(WHITES[name]), abs=2e-3)


def test_an_unknown_light_is_refused():
    with pytest.raises(UsageError, match="no such illuminant: 'sun'"):
        illuminant("sun")


@pytest.mark.filterwarnings("ignore:Aligning")
@pytest.mark.parametrize("name", ["colorchecker24", "digital-sg"])
def test_chart_surfaces_are_possible_and_have_the_reference_colours(name):
    chart = load_chart(name)
    surfaces = chart_surfaces(chart)
    spectra = colour.MultiSpectralDistributions(surfaces.T, WAVELENGTHS)
    xyz = colour.msds_to_XYZ(spectra, illuminant=colour.SDS_ILLUMINANTS["D50"], method="Integration") / 100
    assert surfaces.min() >= 0 and surfaces.max() <= 1
    assert colour.delta_E(colour.XYZ_to_Lab(xyz, WHITES["D50"]), chart.lab).max() < 0.3


@pytest.mark.parametrize("name", ["A", "D65"])
def test_the_profile_knows_its_calibration_lights(name):
    assert angle(camera_profile().white(SENSITIVITIES @ illuminant(name)), colour.xy_to_XYZ(WHITES[name])) < 0.1
