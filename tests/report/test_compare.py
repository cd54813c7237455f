import re
from importlib import metadata
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from rawpipe import Balance, RawpipeError, RawpipeWarning, UsageError, develop
from rawpipe.color.science import colour
from rawpipe.report.compare import compare
from rawpipe.report.wording import summary_lines
from rawpipe.settings import registry
from rawpipe.simulate.camera import photograph
from rawpipe.simulate.still_life import still_life
from rawpipe.stages.demosaic import Demosaic
from support import CAMERA, D65, LAMP, SHADE, angle, two_lights, write_dng

XS = (10, 64, 117)
WHITES = [f"{x},48,2" for x in XS]
FEW = ["single", "svwb"]


@pytest.fixture
def wall(tmp_path):
    return write_dng(tmp_path / "wall.dng", two_lights())


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    setup = still_life(480)
    return setup, photograph(setup.scene, tmp_path_factory.mktemp("table") / "table.dng", as_shot=4300)


@pytest.fixture
def install(monkeypatch):
    """Make stages appear as if another package had them as entry points."""

    def add(**stages):
        added = [SimpleNamespace(name=n, module="other", load=lambda s=s: s) for n, s in stages.items() if s]
        added += [metadata.EntryPoint(n, "no_such_module:Gone", registry.GROUP) for n, s in stages.items() if not s]
        known = list(metadata.entry_points(group=registry.GROUP))
        monkeypatch.setattr(registry, "metadata", SimpleNamespace(entry_points=lambda group: known + added))
        registry.forget()

    yield add
    registry.forget()


def scores(comparison, kind):
    return {entry.name: entry.scores[kind].errors for entry in comparison.entries if kind in entry.scores}


def light(x):
    return np.linalg.solve(CAMERA, two_lights()[0, x])


def adapted(xyz, white):
    return colour.adaptation.chromatic_adaptation_VonKries(xyz, white, D65 * white[1], "Bradford")


def test_each_white_is_scored_by_a_run_that_did_not_have_it(wall):
    found = scores(compare(wall, white=WHITES, methods=FEW), "leave-one-out")
    for held, x in enumerate(XS):
        blend = sum(adapted(light(x), light(other)) / abs(x - other) for other in XS if other != x)
        assert found["svwb"][held] == pytest.approx(angle(blend, D65), abs=0.1)
        assert found["camera"][held] == pytest.approx(angle(light(x), D65), abs=0.1)
        assert np.isnan(found[f"single-{held + 1}"]).tolist() == [n == held for n in range(3)]
    assert found["single-1"][2] == pytest.approx(angle(adapted(SHADE, LAMP), D65), abs=0.1)


def test_a_card_that_was_picked_twice_is_withheld_twice(wall):
    found = scores(compare(wall, white=["10,48,3", "12,50,3", "117,48,3"], methods=FEW), "leave-one-out")
    assert found["svwb"][:2] == pytest.approx(angle(adapted(LAMP, SHADE), D65), abs=0.1)
    assert np.isnan(found["single-1"][:2]).all()


def test_many_whites_are_withheld_in_groups(wall):
    with pytest.warns(RawpipeWarning, match="12 of the 20 whites"):
        comparison = compare(wall, white=[(x, 48, 1) for x in range(4, 124, 6)], methods=FEW)
    assert (scores(comparison, "leave-one-out")["svwb"] > 0.01).all()


def test_one_white_gives_no_ranking(wall):
    comparison = compare(wall, white=WHITES[0], methods=FEW)
    assert (comparison.ranking, list(scores(comparison, "leave-one-out"))) == ([], ["camera"])


def test_a_check_point_on_a_white_is_not_scored(wall):
    with pytest.warns(RawpipeWarning, match="check 1 overlaps a white"):
        comparison = compare(wall, white=WHITES[::2], checks=["11,49,2", (20, 10, 2)], methods=FEW)
    found = scores(comparison, "checks")
    assert all(np.isnan(errors[0]) for errors in found.values())
    assert found["single-2"][1] == pytest.approx(angle(adapted(LAMP, SHADE), D65), abs=0.1)
    assert [entry.name for entry in comparison.ranking][:2] == ["single-1", "svwb"]


def test_turning_everything_grey_does_not_win_on_neutrals(table):
    setup, raw = table
    comparison = compare(raw, white=setup.whites, methods=["multicolor"])
    assert "multicolor" not in scores(comparison, "leave-one-out")
    assert comparison.ranking[-1].name == "multicolor"


def test_the_patch_that_is_the_white_counts_for_no_method(table):
    setup, raw = table
    comparison = compare(raw, methods=FEW, white=(*setup.grid.centers[19].round(), 6))
    assert {n: why for n, why in enumerate(comparison.judge.left_out) if why} == {19: "fitted", 23: "black"}
    assert all(np.flatnonzero(np.isnan(e)).tolist() == [19, 23] for e in scores(comparison, "chart").values())


def test_nor_do_the_patches_that_chart_whites_takes(table):
    setup, raw = table
    comparison = compare(raw, methods=FEW, chart_whites=True)
    taken = {np.hypot(*(setup.grid.centers - white.position).T).argmin() for white in comparison.whites}
    assert taken and taken == {n for n, why in enumerate(comparison.judge.left_out) if why == "fitted"}


def test_the_pictures_are_those_that_develop_gives_for_the_stated_flags(table, cli, tmp_path):
    setup, raw = table
    # LibRaw's demosaic is pre-balanced on each method's own whites, and a comparison decodes only once.
    settings = {"white": setup.whites, "power": 2, "exposure": 0.5, "demosaic": "native"}
    comparison = compare(raw, methods=["single", "svwb", "auto"], **settings)
    for entry, data in list(zip(comparison.entries, comparison.data()["methods"], strict=True))[1:]:
        ran = cli("develop", raw, "-o", tmp_path / "a.png", *data["flags"])
        assert (ran.code, "warning" in ran.err) == (0, False)
        assert np.abs(np.asarray(Image.open(tmp_path / "a.png")) - entry.picture.astype(int)).max() <= 1


def test_a_crop_changes_every_picture_and_mark_alike_and_no_score(table, tmp_path):
    setup, raw = table
    whole = compare(raw, white=setup.whites, methods=["svwb"])
    cropped = compare(raw, white=setup.whites, methods=["svwb"], crop="40,200,400,100")
    for before, after in zip(whole.entries, cropped.entries, strict=True):
        assert np.abs(before.picture[200:300, 40:440] - after.picture.astype(int)).max() <= 1
        assert after.light is None or after.light.shape == (100, 400, 3)
    assert cropped.rows() == whole.rows()
    cropped.save(tmp_path / "page.html")
    tops = re.findall(r'class="pin.*?top: ([\d.]+)%', (tmp_path / "page.html").read_text("utf-8"), re.S)
    expected = [y + 0.5 - 200 for _, y in (white.position for white in whole.whites) if y > 200]
    assert expected and list(map(float, tops)) == pytest.approx(expected, abs=0.01)


def test_a_reference_shot_gives_the_truth_block_by_block(wall, tmp_path):
    reference = write_dng(tmp_path / "truth.dng", np.tile(0.3 * CAMERA @ D65, (96, 128, 1)))
    with pytest.warns(RawpipeWarning, match="shares no detail"):
        comparison = compare(wall, white=WHITES, reference=reference, methods=FEW)
    errors = scores(comparison, "reference")["camera"].reshape(comparison.judge.panels[0])
    assert errors[1, [1, -2]] == pytest.approx(angle([LAMP, SHADE], D65), abs=0.1)
    assert comparison.judge.left_out.count("fitted") >= 3
    assert comparison.ranking[0].name == "svwb"


@pytest.mark.filterwarnings("ignore:the reference shares no detail")
def test_a_stated_white_takes_only_its_colour_from_the_reference(wall):
    as_shot, single = compare(wall, white="D65@64,48", reference=wall, methods=["single"]).entries
    assert single.picture.mean() == pytest.approx(as_shot.picture.mean(), rel=0.1)


def test_a_reference_from_a_nudged_camera_is_aligned(tmp_path):
    tiles = np.random.default_rng(0).uniform(0.05, 0.4, (22, 30, 3)).repeat(12, 0).repeat(12, 1)
    raw, reference = (write_dng(tmp_path / f"{n}.dng", tiles[n : n + 240, n : n + 320]) for n in (0, 6))
    errors = scores(compare(raw, reference=reference, methods=[]), "reference")["camera"]
    assert np.nanmean(errors) < 0.3


def test_the_raw_is_decoded_once_and_needs_no_whites(table, monkeypatch):
    runs, run = [], Demosaic.run
    monkeypatch.setattr(Demosaic, "run", lambda self, frame: runs.append(1) or run(self, frame))
    comparison = compare(table[1])
    assert len(runs) == 1
    assert {"camera-jpeg", "camera", "single", "svwb", "auto"} <= {entry.name for entry in comparison.ranking}
    assert comparison.jpeg.white.kelvin == pytest.approx(4300, abs=100)


def test_plug_ins_join_and_one_that_fails_costs_only_its_own_picture(wall, install, tmp_path):
    class Last(Balance):
        def run(self, frame):
            return self.balanced(frame, self.whites(frame)[-1])

    class Broken(Balance):
        def run(self, frame):
            frame.pixels[:] = 0
            raise KeyError("<b>")

    class Void(Balance):
        def run(self, frame):
            return frame.replace(pixels=frame.pixels * np.nan)

    install(last=Last, broken=Broken, void=Void)
    with pytest.warns(RawpipeWarning, match="failed, and is left out"):
        comparison = compare(wall, white=WHITES)
    assert {entry.name for entry in comparison.entries if entry.failure} == {"broken", "void"}
    assert scores(comparison, "leave-one-out")["last"][2] == pytest.approx(
        angle(adapted(SHADE, light(64)), D65), abs=0.1
    )
    comparison.save(tmp_path / "page.html")
    assert "KeyError: &#39;&lt;b&gt;&#39;" in (tmp_path / "page.html").read_text("utf-8")


def test_a_plug_in_that_cannot_be_imported_is_named(wall, install):
    install(gone=None)
    with pytest.warns(RawpipeWarning, match="gone failed, and is left out: .*no_such_module"):
        comparison = compare(wall)
    assert [row["method"] for row in comparison.rows() if row["failure"]] == ["gone"]


def test_the_headline_names_the_first_of_its_table(table):
    setup, raw = table
    comparison = compare(raw, white=setup.whites, methods=FEW)
    headline, _, _, first, *_ = summary_lines(comparison)
    means = {entry.title: np.nanmean(entry.scores["chart"].errors) for entry in comparison.entries}
    best = min(means, key=means.get)
    assert headline.startswith(f"{best} is the most accurate")
    assert first.split()[:2] == ["1", best.split()[0]]
    assert comparison.data()["winners"] == [comparison.rows()[0]["method"]]


def test_a_tie_is_called_a_tie(tmp_path):
    raw = write_dng(tmp_path / "lamp.dng", np.tile(0.3 * CAMERA @ LAMP, (96, 128, 1)))
    comparison = compare(raw, white=WHITES[0], checks=["100,20,3"], methods=FEW)
    headline, _, _, *rows = summary_lines(comparison)
    assert headline.startswith("Classic and SVWB tie")
    assert [row.split()[0] for row in rows[:3]] == ["=1", "=1", "3"]
    assert comparison.data()["winners"] == ["single", "svwb"]


@pytest.mark.filterwarnings("ignore:the reference shares no detail")
def test_develop_and_compare_give_a_reference_the_same_flat(tmp_path):
    shading = np.linspace([1, 1, 0.6], [0.6, 1, 1], 128) * np.ones((96, 1, 1))
    raw = write_dng(tmp_path / "a.dng", two_lights() * shading)
    reference = write_dng(tmp_path / "truth.dng", 0.3 * shading * (CAMERA @ D65) / shading[48, 64])
    settings = {"white": WHITES, "reference": reference, "flat": write_dng(tmp_path / "flat.dng", 0.5 * shading)}
    for whites in develop(raw, wb="svwb", **settings).whites, compare(raw, methods=[], **settings).whites:
        assert angle([white.target for white in whites], D65).max() < 0.3


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"white": ["5,5", "500,5"]}, RawpipeError, "wall.dng: white 2 .* is outside"),
        ({"checks": ["500,5"]}, RawpipeError, r"check 1 \(500,5\) is outside"),
        ({"checks": ["3200K"]}, UsageError, "is not a check point"),
        ({"methods": ["svbw"]}, UsageError, "did you mean svwb"),
        ({"chart": "colorchecker24"}, RawpipeError, "no colour chart found"),
    ],
)
def test_bad_input_is_refused(wall, arguments, error, message):
    with pytest.raises(error, match=message):
        compare(wall, **arguments)


def test_a_real_cameras_jpeg_has_the_as_shot_balance(data):
    path = data / "raws" / "canon_30d.cr2"
    figures = compare(path, methods=[], half_size=True).data()
    assert figures["methods"][1]["against_camera_jpeg"]["angle"] < 1
    assert figures["camera_jpeg"]["white"]["kelvin"] == pytest.approx(figures["as_shot"]["kelvin"], rel=0.03)
