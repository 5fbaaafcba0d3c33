"""Traffic in time, against a quadrature over what lasts, in which 1,000 normal trucks cross each day."""

import numpy as np
import pytest
from scipy import stats

import calibrate
from calibrate.plugin import InputError

TRUCK = stats.norm(200, 20)
WEIGHED = np.random.default_rng(1).normal(200, 20, 5000)
LOAD = {"load": "measured-traffic", "span": 4, "trucks_per_day": 1000, "nominal": "hl93", "cov": 0.1}
EXACT = {"events": "single", "extrapolation": "normal-tail"}  # Their tail is the trucks' own.
STRENGTH = {"dist": "lognormal", "mean": 520, "cov": 0.08}


def gumbel(mean, sd):
    scale = sd * 6**0.5 / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def lasting(count):
    """The strength and the site's error at the nodes of a grid, and their weights."""
    u, sd = np.linspace(-6, 6, count), np.log1p(0.08**2) ** 0.5
    weights = np.outer(stats.norm.pdf(u), stats.norm.pdf(u))
    return 520 * np.exp(sd * u[:, None] - sd**2 / 2), gumbel(1, 0.1).isf(stats.norm.sf(u)), weights / weights.sum()


def reference(years, survived=0, loss=0.0):
    """β of the lifetime and of the worst year, where the strength falls by the share `loss` each year."""
    strength, error, weights = lasting(161)
    ages = np.arange(1, survived + years + 1)[:, None, None]
    logs = np.cumsum(365_000 * TRUCK.logcdf(strength * (1 - loss * ages) / error), axis=0)
    alive = np.r_[1, (np.exp(logs) * weights).sum(axis=(1, 2))][survived:]
    return stats.norm.ppf([alive[-1] / alive[0], (alive[1:] / alive[:-1]).min()])


@pytest.fixture(scope="module")
def study(table):
    """The moment at the middle of 4 m is the one axle's load."""
    loads = np.random.default_rng(3).permutation(TRUCK.ppf(np.arange(1, 2001) / 2001))
    variables = {"R": STRENGTH, "L": LOAD | {"file": table([([load, 0], [4]) for load in loads])}}
    made = calibrate.Study(check=False, time={"years": 50}, variables=variables, limit_state={"g": "R - L"})
    return lambda changes: made.replace({"method.name": "sorm"} | changes)


def exact(study, changes):
    return calibrate.analyse(study({f"variables.L.{key}": value for key, value in EXACT.items()} | changes)).situations


@pytest.mark.parametrize(
    ("years", "survived", "loss"), [(50, 0, 0), (1, 0, 0), (50, 0, 0.003), (10, 40, 0), (5, 40, 0.003)]
)
def test_the_sites_error_lasts_while_the_trucks_are_new_each_day(study, years, survived, loss):
    g = f"R * (1 - {loss} * age) - L" if loss else "R - L"
    found = exact(study, {"time.years": years, "time.survived": survived, "limit_state.g": g}).details
    betas = [found["beta_lifetime"][0], found["beta_annual"][0]]
    assert betas == pytest.approx(reference(years, survived, loss), abs=0.03)


@pytest.mark.parametrize("days", [1, 365])
def test_a_second_load_meets_the_traffic_of_its_own_pulse(study, days):
    wind = {"dist": "gumbel", "mean": 60, "sd": 30, "per": 1, "renewal": days / 365}
    found = exact(study, {"variables.W": wind, "limit_state.g": "R + 150 - L - W", "method.name": "lives"})
    strength, error, weights = lasting(61)
    levels = np.linspace(200, 380, 361)
    chances, levels = np.diff(np.exp(1000 * days * TRUCK.logcdf(levels))), levels[1:] - 0.25
    room = (strength + 150)[..., None] - error[:, None] * levels
    pulse = -np.expm1(gumbel(60, 30).logcdf(room) * days / 365) @ chances
    beta = stats.norm.ppf((weights * (1 - pulse.clip(0, 1)) ** (50 * 365 / days)).sum())
    assert found.beta == pytest.approx(beta, abs=0.04)


def test_the_lifetime_is_that_of_a_study_without_time(study):
    within = study({"method.name": "form"})
    without = within.replace({"time": None, "variables.L.years": 50})
    assert calibrate.analyse(within).situations.beta == calibrate.analyse(without).situations.beta


@pytest.fixture(scope="module")
def short(study, table):
    """The study with a file of 5,000 trucks, whose tail is uncertain."""
    fixed = {"variables.L.file": str(table([([load, 0], [4]) for load in WEIGHED])), "variables.L.events": "single"}
    return lambda strength, cov, changes: study(
        fixed | {"variables.R.mean": strength, "variables.L.cov": cov} | changes
    )


@pytest.mark.parametrize(("strength", "cov", "years"), [(550, 0, 1), (550, 0, 75), (750, 0.15, 75)])
def test_the_lifetime_has_the_tail_of_all_that_the_file_allows(short, mixture, strength, cov, years):
    """A Gumbel variable of the same moments has a β that is higher by 0.95, 0.47 and 0.36."""
    beta = calibrate.analyse(short(strength, cov, {"time.years": years})).situations.beta
    assert -0.1 < beta - mixture.betas(WEIGHED, 1000, strength, cov, years)[0] < 0.02


@pytest.mark.parametrize(("strength", "cov", "years", "survived"), [(550, 0, 75, 0), (750, 0.15, 10, 30)])
def test_an_ageing_life_errs_a_little_on_the_safe_side_of_all_that_the_file_allows(
    short, mixture, strength, cov, years, survived
):
    changes = {"time.years": years, "time.survived": survived, "limit_state.g": "R * (1 - 0.003 * age) - L"}
    found = calibrate.analyse(short(strength, cov, changes | {"method.name": "lives"})).situations.details
    errors = np.r_[found["beta_lifetime"], found["beta_annual"]]
    errors -= mixture.betas(WEIGHED, 1000, strength, cov, years, survived, loss=0.003)
    assert ((errors > -0.3) & (errors < 0.02)).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"events": "flow", "lanes": 2}, {"extrapolation": "gumbel"}, {"events": "flow", "extrapolation": "gev"}],
)
def test_the_yearly_beta_does_not_depend_on_the_period(short, options):
    changes = {"situations.grid.life": [1, 7.5, 75], "time.years": "life", "time.index": "annual"}
    changes |= {f"variables.L.{key}": value for key, value in options.items()}
    assert np.ptp(calibrate.analyse(short(700, 0.1, changes)).situations.beta) < 2e-3


def test_the_result_names_the_extrapolation_that_is_used_and_its_unit(short):
    changes = {"variables.L.extrapolation": "normal-tail", "situations.grid.effect": ["moment", "shear"]}
    said = calibrate.analyse(short(700, 0.1, changes | {"variables.L.effect": "effect"})).situations.details["loads"]
    assert ([*said["L"]["extrapolation"]], [*said["L"]["unit"]]) == (["normal-tail"] * 2, ["kN m", "kN"])


def test_each_situation_has_its_own_years(study):
    found = exact(study, {"situations.grid.life": [1, 50], "time.years": "life"})
    assert found.beta == pytest.approx([reference(1)[0], reference(50)[0]], abs=0.05)


@pytest.mark.parametrize("key", ["per", "years", "periods", "repetitions"])
def test_another_period_than_the_studys_is_refused(study, key):
    with pytest.raises(InputError, match=f"variables.L.{key}"):
        calibrate.analyse(study({f"variables.L.{key}": 2}))


def test_traffic_without_effect_leaves_the_worst_year_to_the_other_variables(study):
    """At the support there is no moment, and β is that of the lognormal strength against 400."""
    changes = {"variables.L.at": 0, "time.index": "annual", "limit_state.g": "R - L - 400"}
    sd = np.log1p(0.08**2) ** 0.5
    assert calibrate.analyse(study(changes)).situations.beta == pytest.approx(np.log(1.3) / sd - sd / 2, abs=0.01)
