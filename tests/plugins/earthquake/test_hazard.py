"""Hazard curves. Most tests use the rate 1e-4 / x³, whose risk has a closed form."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import calibrate
from calibrate.output.figures import charts
from calibrate.plugin import InputError
from calibrate.testing import check_load_model

LEVELS = np.array([0.05, 0.1, 0.2, 0.5, 1, 2, 5])
RATES = 1e-4 / LEVELS**3
IN_50 = -np.expm1(-50 * RATES)
DISPERSION = 0.4
CAPACITY = {"dist": "lognormal", "nominal": "median", "fractile": 0.5, "cov": np.expm1(DISPERSION**2) ** 0.5}
COMMENT = "#,,,,\"generated_by='OpenQuake engine', kind='mean', investigation_time=50.0, imt='SA(1.0)'\"\n"


def rows(headings, *columns):
    return "\n".join([headings, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def openquake(*sites, comment=COMMENT):
    headings = ",".join(["lon,lat,depth", *(f"poe-{level:.7f}" for level in LEVELS)])
    return comment + rows(headings, *zip(*([9.5 + i, 45, 0, *site] for i, site in enumerate(sites)), strict=True))


def risk(median, years=1):
    """β, by quadrature over a capacity that lasts."""
    u = np.linspace(-8, 8, 801)
    failed = -np.expm1(-years * 1e-4 / (median * np.exp(DISPERSION * u)) ** 3)
    return stats.norm.isf(np.average(failed, weights=stats.norm.pdf(u)))


def by_rate(years):
    """The return period of what is passed once in so many years on average."""
    return -1 / np.expm1(-1 / years)


@pytest.fixture
def study(tmp_path):
    def make(text=None, changes=None, **options):
        (tmp_path / "hazard.csv").write_text(text or rows("sa,rate", LEVELS, RATES), "utf-8")
        load = {"load": "hazard-curve", "file": tmp_path / "hazard.csv", "return_period": by_rate(1250)} | options
        variables = {"C": CAPACITY, "A": {key: value for key, value in load.items() if value is not None}}
        tables = {"time": {"years": 1}, "parameters": {"median": 1}, "limit_state": {"g": "C - A"}}
        return calibrate.Study(check=False, variables=variables, **tables).replace(changes or {})

    return make


def codes(result):
    return [caution.code for caution in result.cautions]


@pytest.mark.parametrize("method", ["form", "integration", "lives"])
@pytest.mark.parametrize("years", [1, 50])
def test_the_risk_is_that_of_poisson_events_on_a_capacity_that_lasts(study, method, years):
    result = calibrate.analyse(study(changes={"method.name": method, "time.years": years}))
    assert result.situations.beta == pytest.approx(risk(1, years), abs=1e-3 if method == "integration" else 0.04)
    yearly = stats.norm.isf(1e-4 * np.exp((3 * DISPERSION) ** 2 / 2))
    assert (result.situations.details["beta_annual"], codes(result)) == (pytest.approx(yearly, abs=0.04), [])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (rows("Annual frequency of exceedance,Sa (g)", RATES[::-1], LEVELS[::-1]), {}),
        (rows("Return period (years),PGA", 1 / RATES, LEVELS), {}),
        (rows("sa,rate per 1000 years", LEVELS, 1000 * RATES), {}),
        (rows("Hazard for a life of 50 years\nsa,annual exceedance probability", LEVELS, -np.expm1(-RATES)), {}),
        (rows("sa,poe_50yr", LEVELS, IN_50), {}),
        (rows("sa,probability in 50 years (%)", LEVELS, 100 * IN_50), {}),
        (rows("sa,probability in 50 years (%)", LEVELS, [f"{100 * each:.12f}%" for each in IN_50]), {}),
        (rows("sa,poe", LEVELS, IN_50), {"per": 50}),
        (rows("sa (gal),rate", 980.665 * LEVELS, RATES), {"unit": "g"}),
        (rows("sa,rate", [0, 0.01, *LEVELS, 6, 7], [RATES[0], RATES[0], *RATES, 0, 0]), {}),
        (rows("sa,rate of rock,rate of soil", LEVELS, RATES / 2, RATES), {"curve": 2}),
        (rows("return period,pga,sa", 1 / RATES, LEVELS / 2, LEVELS), {"curve": 2}),
        (openquake(IN_50), {}),
        (openquake([1, *IN_50[1:]]), {}),
        (openquake(IN_50, comment="# gsim_tree_path=('b1',), investigation_time=50.0, imt=\"PGA\"\n"), {"unit": "g"}),
        (openquake(IN_50 / 2, [*IN_50[:-1], 0], 0 * IN_50), {"curve": 2}),
    ],
)
def test_every_way_to_write_a_curve_gives_the_same_load(study, text, options):
    result = calibrate.analyse(study(text, **options))
    assert result.situations.nominal["A"] == pytest.approx(0.5)
    assert (result.situations.beta, codes(result)) == (pytest.approx(risk(1), abs=0.02), [])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (rows("sa,mean", LEVELS, RATES), {}, "one headed 'rate'"),
        (rows("sa,rate", LEVELS, RATES[::-1]), {}, "rises at 0.1"),
        (rows("sa,rate", LEVELS, np.log(RATES)), {}, "negative"),
        (rows("sa,rate", [*LEVELS] * 2, [*RATES] * 2), {}, "0.05 twice"),
        (rows("sa,rate", LEVELS, 0 * RATES), {}, "two different rates"),
        (rows("sa,poe", LEVELS, IN_50), {}, "A.per: is missing"),
        (rows("sa,poe in 50 years", LEVELS, 100 * IN_50), {}, "no probability"),
        (rows("sa,% poe in 50 years", LEVELS, IN_50), {}, "may be in per cent"),
        (rows("sa,rate", RATES, LEVELS), {}, "beyond the curve"),
        (None, {"per": 50}, "A.per: is for probabilities"),
        (None, {"unit": "g"}, "A.unit: hazard.csv states none"),
        (None, {"nominal": 1}, "not both"),
        (openquake(IN_50), {"per": 1}, "A.per: differs from the 50 years"),
        (openquake(IN_50, comment=""), {}, "A.per: is missing"),
        (openquake(IN_50, IN_50 / 2), {}, "A.curve: .*2 is site 10.5 45"),
        (openquake(IN_50, IN_50 / 2), {"curve": 3}, "A.curve"),
    ],
)
def test_a_file_that_is_wrong_or_unclear_is_refused(study, text, options, words):
    with pytest.raises(InputError, match=words):
        calibrate.analyse(study(text, **options))


def test_swapped_columns_are_told(study):
    result = calibrate.analyse(study(rows("sa,rate", RATES, LEVELS), return_period=None, nominal=1))
    assert "implausible-value" in codes(result)


def test_each_situation_has_its_own_site_in_any_batch(study):
    columns = {"site": [2, 1, 2], "period": by_rate(np.array([1250, 1250, 10_000]))}
    text = openquake(IN_50, -np.expm1(-50 * RATES / 8))
    changes = {"variables.A.curve": "site", "variables.A.return_period": "period"}
    made = study(text, changes | {"situations.tables": [{"columns": columns}]}, curve=1)
    found = calibrate.analyse(made).situations
    assert found.nominal["A"] == pytest.approx([0.25, 0.5, 0.5])
    assert found.beta == pytest.approx([risk(2), risk(1), risk(2)], abs=0.02)
    check_load_model(made, "A")


def test_a_curve_that_bends_is_straight_between_its_rows_and_form_settles_at_them(study):
    """On log paper the middle of a piece is the geometric mean of its ends."""
    text = rows("sa,rate", [0.01, 0.25, 1, 4], [1, 1e-2, 1e-4, 1e-8])
    check_load_model(study(text), "A")
    fixed = {"variables.C": {"dist": "constant", "mean": "x"}, "situations.grid.x": [0.5, 2]}
    assert calibrate.analyse(study(text, fixed)).situations.pf == pytest.approx(-np.expm1([-1e-3, -1e-6]), rel=1e-4)
    medians = {"parameters": None, "situations.grid.median": np.geomspace(0.5, 3, 30).tolist()}
    assert codes(calibrate.analyse(study(text, medians | {"variables.C.cov": 0.3}))) == []


@pytest.mark.parametrize("method", ["form", "integration", "lives", "monte-carlo", "subset"])
@pytest.mark.parametrize(("kept", "words"), [(slice(4), "ends below"), (slice(4, None), "starts above")])
def test_a_curve_that_ends_too_soon_tells_the_share_of_pf_that_it_leaves_open(study, method, kept, words):
    u = np.linspace(-8, 8, 1601)
    rates = 1e-4 / np.exp(DISPERSION * u) ** 3
    known = rates * (rates > RATES[3]) if words == "ends below" else np.minimum(rates, RATES[4])
    share = 1 - known @ stats.norm.pdf(u) / (rates @ stats.norm.pdf(u))
    made = study(rows("sa,rate", LEVELS[kept], RATES[kept]), {"method.name": method}, return_period=None, nominal=1)
    (caution,) = calibrate.analyse(made).cautions
    assert (caution.code, words in caution) == ("hazard-curve-ends", True)
    assert float(caution.split("about ")[1].split("%")[0]) == pytest.approx(100 * share, abs=7)


def test_the_check_catches_sorm_where_it_takes_a_corner_for_the_curvature(study):
    """The slope on log paper goes from 2 to 3 at the row where the design point lies. The truth is a quadrature."""
    u = np.linspace(-8, 8, 1601)
    capacity = np.exp(DISPERSION * (2.5 * DISPERSION + u))
    failed = -np.expm1(-1e-4 / np.maximum(capacity**2, capacity**3))
    true = stats.norm.isf(np.average(failed, weights=stats.norm.pdf(u)))
    changes = {"method.name": "sorm", "parameters.median": np.exp(2.5 * DISPERSION**2), "check": True}
    result = calibrate.analyse(study(rows("sa,rate", [0.01, 0.8, 1, 100], [1, 1e-4 / 0.8**2, 1e-4, 1e-10]), changes))
    assert result.situations.beta - true > 0.1
    (caution,) = result.cautions
    assert (caution.code, caution.size) == ("beta-too-high", pytest.approx(result.situations.beta[0] - true, abs=0.03))


def test_the_example_is_quiet_and_its_report_has_the_curves(examples):
    result = calibrate.fit(calibrate.load(examples / "risk-targeted.toml"))
    (chart,) = [each for each in charts(result) if each.name == "hazard-curve-A"]
    assert (codes(result), len(chart.series), chart.x_label) == ([], 3, "Intensity (g)")


@pytest.mark.skipif("CALIBRATE_DATA" not in os.environ, reason="needs USGS's curve")
def test_the_risk_coefficient_is_that_of_usgs(study):
    """The tests of usgs/earthquake-rtgm-calculator have 0.67539 g and 0.95595, for a dispersion of 0.8."""
    changes = {
        "variables.C": {"dist": "lognormal", "nominal": "z", "fractile": 0.1, "cov": np.expm1(0.8**2) ** 0.5},
        "method.name": "integration",
        "design.solve": "z",
        "calibration.target.pf": 1 - 0.99 ** (1 / 50),
    }
    file = Path(os.environ["CALIBRATE_DATA"], "usgs_hazard.csv")
    found = calibrate.factors(study(changes=changes, file=file, return_period=2475)).situations
    assert found.nominal["A"] == pytest.approx(0.67539, abs=1e-4)
    assert found.design / found.nominal["A"] == pytest.approx(0.95595, abs=1e-3)


def test_a_curve_in_g_scales_only_a_record_of_one_g(study, synthetic_file):
    """The response is linear, so the three right ways to write it have one β."""

    def beta(peak, g="C - abs(A * E)", **options):
        record = {"load": "earthquake-record", "file": synthetic_file, "frequency": 0.5, "damping": 0.05, "peak": peak}
        changes = {"variables.E": record, "limit_state.g": g, "method.name": "first-passage"}
        return calibrate.analyse(study(openquake(IN_50), changes, **options)).situations.beta

    assert beta(1, unit="m/s2") == pytest.approx(beta(9.80665), abs=1e-3)
    assert beta(1, "C - abs(9.81 * A * E)") == pytest.approx(beta(9.80665), abs=1e-3)
    for g in ("C - abs(A * E)", "C - abs(A * E / 9.81)", "C * (1 - 0.1 * 0) - abs(A * E)"):
        with pytest.raises(InputError, match=r"variables\.E"):
            beta(1, g)
    with pytest.raises(InputError, match=r"variables\.E"):
        beta(9.81, unit="m/s2")
    with pytest.raises(InputError, match=r"variables\.A"):
        calibrate.analyse(study(openquake(IN_50), {"labels.A.unit": "m/s2"}))
