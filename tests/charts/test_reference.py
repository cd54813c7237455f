import re

import numpy as np
import pytest

from rawpipe.charts.reference import load_chart
from rawpipe.color.science import colour
from rawpipe.errors import RawpipeError, UsageError

CLASSIC = load_chart("colorchecker24")
D50 = colour.XYZ_to_xy([0.9642, 1.0, 0.8249])
ROWS = [(name, *(f"{value:.2f}" for value in lab)) for name, lab in zip(CLASSIC.names, CLASSIC.lab, strict=True)]


def table(rows=ROWS, header=("Name", "L", "a", "b"), separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *rows])


def cgats(fields, rows):
    data = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    return f"CGATS.17\nBEGIN_DATA_FORMAT\n{fields}\nEND_DATA_FORMAT\nBEGIN_DATA\n{data}END_DATA\n"


@pytest.fixture
def load(tmp_path):
    def load(text, shape=None, encoding="utf-8"):
        (tmp_path / "mine.txt").write_bytes(text.encode(encoding))
        return load_chart(tmp_path / "mine.txt", shape)

    return load


@pytest.mark.parametrize(
    ("edition", "theirs"),
    [
        ("colorchecker24", "ColorChecker24 - After November 2014"),
        ("colorchecker24-pre2014", "ColorChecker24 - Before November 2014"),
        ("digital-sg", "ColorCheckerSG - After November 2014"),
        ("digital-sg-pre2014", "ColorCheckerSG - Before November 2014"),
    ],
)
def test_editions_match_colour_science(edition, theirs):
    chart, known = load_chart(edition), colour.CCS_COLOURCHECKERS[theirs]
    expected = colour.XYZ_to_Lab(colour.xyY_to_XYZ(list(known.data.values())), known.illuminant)
    if chart.names[0] == "A1":
        assert chart.names[13] == "N1"
        expected = expected[[list(known.data).index(name) for name in chart.names]]
    np.testing.assert_allclose(chart.lab, expected, atol=0.01)
    np.testing.assert_allclose(chart.xyz, colour.Lab_to_XYZ(chart.lab, D50), atol=1e-9)


SPREADSHEETS = {
    "plain": table(),
    "semicolons and decimal commas": re.sub(r"\.(?=\d\d)", ",", table(separator=";")),
    "title and total": "Our chart;2024\n\n" + table(separator="\t") + "Mean\t55\t1\t2\n",
    "windows": table(header=("Patch", "L* (D50)", "a*", "b*")).replace("\n", "\r\n"),
    "sorted by name": table(sorted(ROWS)),
    "rgb beside lab": table([(*row, 1, 2, 3) for row in ROWS], ("Name", "L", "a", "b", "R", "G", "B")),
    "line break in a name": table().replace("dark skin", '"dark\nskin"'),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", SPREADSHEETS)
def test_spreadsheets(load, kind, encoding):
    chart = load(SPREADSHEETS[kind], encoding=encoding)
    assert (chart.columns, chart.rows, chart.names) == (6, 4, CLASSIC.names)
    np.testing.assert_allclose(chart.lab, CLASSIC.lab)


@pytest.mark.parametrize("name", [lambda r, c: f"{'ABCDEF'[c]}{r + 1}", lambda r, c: f"{'ABCD'[r]}0{c + 1}"])
def test_lettered_cgats_column_by_column(load, name):
    rows = [(name(r, c), *ROWS[6 * r + c][1:]) for c in range(6) for r in range(4)]
    np.testing.assert_allclose(load(cgats("SAMPLE_NAME LAB_L\nLAB_A LAB_B", rows)).lab, CLASSIC.lab)


def test_xyz_in_per_cent(load):
    text = cgats("SAMPLE_ID XYZ_X XYZ_Y XYZ_Z", [(n + 1, *xyz) for n, xyz in enumerate(100 * CLASSIC.xyz)])
    np.testing.assert_allclose(load(text).lab, CLASSIC.lab, atol=1e-6)


def test_values_under_d65_are_adapted(load):
    d65 = colour.xy_to_XYZ([0.3127, 0.3290])
    xyz = colour.chromatic_adaptation(CLASSIC.xyz, colour.xy_to_XYZ(D50), d65, transform="Bradford")
    chart = load(table(colour.XYZ_to_Lab(xyz), ("L* (D65)", "a* (D65)", "b* (D65)")))
    np.testing.assert_allclose(chart.lab, CLASSIC.lab, atol=0.01)


@pytest.mark.filterwarnings("ignore:.*(Aligning|Trimming|honoured)")
def test_spectra(load):
    spectra = list(colour.SDS_COLOURCHECKERS["BabelColor Average"].values())
    fields = " ".join(f"SPECTRAL_NM{wavelength:.0f}" for wavelength in spectra[0].wavelengths)
    xyz = [colour.sd_to_XYZ(spectrum, illuminant=colour.SDS_ILLUMINANTS["D50"]) / 100 for spectrum in spectra]
    chart = load(cgats(fields, [spectrum.values for spectrum in spectra]))
    assert colour.delta_E(chart.lab, colour.XYZ_to_Lab(xyz, D50)).max() < 0.25


def test_any_grid(load):
    stated = [(f"{n // 3 + 1}.0", n % 3 + 1, *ROWS[n]) for n in reversed(range(6))]
    for chart in load(table(ROWS[:6]), (3, 2)), load(table(stated, ("Row", "Column", "Name", "L", "a", "b"))):
        assert (chart.columns, chart.rows, chart.names) == (3, 2, CLASSIC.names[:6])


def test_names_stay_as_written(load):
    assert load(table().replace("dark skin", "№ 1 ½ µm")).names[0] == "№ 1 ½ µm"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        (table([]), "no patches"),
        (table(ROWS[:23]), "23 patches fit no known layout; give it as --layout"),
        (table().replace("37.54", "n/a"), "line 2: expected a number for L, found 'n/a'"),
        (table().replace("37.54", "375.4"), "line 2: no surface"),
        (table().replace(".", ","), "line 2: 7 values under 4 headings"),
        (cgats("LAB_L LAB_A LAB_B", CLASSIC.lab).removesuffix("END_DATA\n"), "cut short"),
    ],
)
def test_refusals_name_the_cause(load, text, message):
    with pytest.raises(RawpipeError, match=message):
        load(text)


def test_unknown_edition():
    with pytest.raises(UsageError, match="digital-sg"):
        load_chart("spyder")


def test_too_many_rows_are_refused(tmp_path):
    (tmp_path / "chart.csv").write_text("L,a,b\n" + "50,0,0\n" * 10_001)
    with pytest.raises(RawpipeError, match="more than 10000 rows"):
        load_chart(tmp_path / "chart.csv")
