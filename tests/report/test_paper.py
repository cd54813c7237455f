"""The findings that docs/reference/paper.md reports, on a smaller run of benchmarks/paper.py."""

import runpy
from pathlib import Path

import pytest

PAPER = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "paper.py"))


@pytest.fixture(scope="module")
def means(tmp_path_factory):
    results = PAPER["run_experiment"](tmp_path_factory.mktemp("paper"), 400)
    return {name: {k: s.summary.mean for k, s in PAPER["scores"](each).items()} for name, each in results.items()}


@pytest.mark.parametrize("condition", ["One lamp", "Daylight"])
def test_svwb_equals_classic_balance_under_one_light(means, condition):
    assert means[condition]["svwb"] == pytest.approx(means[condition]["single-1"], abs=0.1)
    assert means[condition]["svwb"] < means[condition]["none"] / 5


@pytest.mark.parametrize("condition", ["Mixed", "Partly shaded"])
def test_svwb_beats_classic_balance_under_two(means, condition):
    assert means[condition]["svwb"] < 0.8 * min(means[condition]["single-1"], means[condition]["single-2"])


def test_multi_colour_fails_everywhere(means):
    assert all(row["multicolor"] > 3 * row["svwb"] for row in means.values())


def test_svwb_leaves_less_cast_on_the_authors_photograph(data):
    neutrals, _ = PAPER["measure_photograph"](data / "charts" / "digital_sg_two_lights.dng").values()
    assert neutrals["svwb"].summary.mean < min(neutrals[name].summary.mean for name in ("single-1", "single-2")) / 3
