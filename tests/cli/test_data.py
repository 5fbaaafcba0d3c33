"""`calibrate data`. Expected values come from SciPy's fits."""

import tomllib

import pytest
from scipy import stats

import calibrate

MAXIMA = stats.gumbel_r(25, 3).rvs(150, random_state=3).round(2)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "wind.csv").write_text("year,gust\n" + "".join(f"{i},{v}\n" for i, v in enumerate([*MAXIMA, -99])))
    return tmp_path / "wind.csv"


def test_it_ranks_the_candidates_and_gives_return_levels_and_a_line_that_works(cli, file, tmp_path):
    done = cli(
        "data",
        file,
        "--column",
        "gust",
        "--missing",
        "-99",
        "--return-periods",
        "50",
        "--json",
        "--out",
        tmp_path / "out",
    )
    found = {each["dist"]: each for each in done.json["candidates"]}
    gumbel, normal = (family(*family.fit(MAXIMA)) for family in (stats.gumbel_r, stats.norm))
    level = found["gumbel"]["levels"]["50 years"]
    assert next(iter(found)) == "gumbel"
    assert found["normal"]["aic"] == pytest.approx(2 * (gumbel.logpdf(MAXIMA) - normal.logpdf(MAXIMA)).sum(), abs=1e-4)
    assert level["interval"][0] < level["value"] == pytest.approx(gumbel.ppf(0.98), rel=1e-5)
    assert level["value"] < level["predictive"] < level["interval"][1]
    study = calibrate.Study(
        variables=tomllib.loads(done.json["study"]["line"]), limit_state=f"{level['predictive']} - X"
    )
    assert calibrate.analyse(study).situations.pf == pytest.approx(0.02, rel=1e-3)
    assert (tmp_path / "out/figures/probability-gust.svg").exists()


def test_it_warns_of_a_mark_and_of_a_distribution_that_it_leaves_out(cli, file):
    done = cli("data", file, "--column", "gust", "--dist", "lognormal,normal")
    assert ("missing = [-99]" in done.err, "lognormal is left out" in done.err, "for 5 %" in done.out) == (True,) * 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "Choose from: year, gust"),
        (("--column", "gusts"), "'gust'"),
        (("--column", "0 * year + 1"), "all the same"),
        (("--fractiles", "5"), "0.05"),
    ],
)
def test_bad_input_is_named(cli, file, words, message):
    done = cli("data", file, *words)
    assert (done.status, message in done.err) == (2, True)
