"""Lives in time by the default method. Expected values are from the quadrature below, or from closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import calibrate

AGEING = "R * (1 - loss * age) - G - Q"


def lognormal(mean, cov, u):
    return mean / np.sqrt(1 + cov**2) * np.exp(np.sqrt(np.log1p(cov**2)) * u)


def by_quadrature(strength, years, survived=0, renewal=1, size=(3.4, 0.08), loss=0.002, holds=None):
    """β of the lifetime and of each year. A pulse of Q is Gumbel, and may pass strength(R, loss, age) − G."""
    u = np.meshgrid(*(np.linspace(-7, 7, count) for count in (141 if holds else 41, 57, 25)), sparse=True)
    r, rate, dead = lognormal(*size, u[0]), lognormal(loss, 0.5, u[1]), 1 + 0.1 * u[2]
    weight = np.exp(-sum(each**2 for each in u) / 2) * (holds(r, rate, dead) if holds else 1)
    scale = 0.4 * 0.35 * np.sqrt(6) / np.pi
    closed, hazard, alive = 0, 0, [weight.sum()]
    for age in range(1, survived + years + 1):
        if (age - 1) // renewal != (age - 2) // renewal:
            closed, hazard = closed + hazard, 0
        level = strength(r, rate, age) - dead - (0.4 - np.euler_gamma * scale)
        hazard = np.maximum(hazard, np.exp(np.minimum(-level / scale, 50)))
        alive.append((weight * np.exp(-closed - hazard)).sum())
    alive = np.array(alive[survived:])
    return special.ndtri(alive[-1] / alive[0]), special.ndtri(alive[1:] / alive[:-1])


def corroding(r, loss, age):
    return r * (1 - loss * age)


def study(g=AGEING, size=(3.4, 0.08), loss=0.002, renewal=1, time=None, check=False, **tables):
    variables = {
        "R": {"dist": "lognormal", "mean": size[0], "cov": size[1]},
        "loss": {"dist": "lognormal", "mean": loss, "cov": 0.5},
        "G": {"dist": "normal", "mean": 1, "cov": 0.1},
        "Q": {"dist": "gumbel", "mean": 0.4, "cov": 0.35, "per": renewal, "renewal": renewal},
    }
    return calibrate.Study(variables=variables, limit_state=g, time=time or {"years": 50}, check=check, **tables)


def indices(result, row=0):
    return [result.situations.details[key][row] for key in ("beta_lifetime", "beta_annual", "worst_year")]


@pytest.mark.parametrize(
    ("size", "loss", "years", "survived", "renewal"),
    [
        ((3.4, 0.08), 0.002, 50, 0, 1),  # One design point gives 3.70 for 3.52 here.
        ((2.6, 0.2), 0.001, 20, 30, 1),
        ((3.4, 0.15), 0.0005, 100, 0, 1),
        ((3.4, 0.08), 0.002, 48, 0, 5),
        ((3.0, 0.12), 0.002, 20, 13, 7),
        ((3.0, 0.12), 0.002, 20, 4, 2.5),
    ],
)
def test_a_corroding_member_has_the_indices_of_quadrature(size, loss, years, survived, renewal):
    lifetime, yearly = by_quadrature(corroding, years, survived, renewal, size, loss)
    time = {"years": years, "survived": survived}
    result = calibrate.analyse(study(size=size, loss=loss, renewal=renewal, time=time))
    found = indices(result)
    assert found[:2] == pytest.approx([lifetime, yearly.min()], abs=0.03)
    assert yearly[int(found[2]) - survived - 1] == pytest.approx(yearly.min(), abs=0.01)
    assert (result.method, result.cautions, result.situations.beta[0]) == ("form", (), found[0])


def test_without_ageing_the_past_makes_the_future_safer_and_a_renewal_is_the_worst_year():
    lifetime, yearly = by_quadrature(lambda r, loss, age: r, 20, 13, 5, (2.8, 0.2))
    result = calibrate.analyse(study("R - G - Q", (2.8, 0.2), renewal=5, time={"years": 20, "survived": 13}))
    assert indices(result) == pytest.approx([lifetime, yearly.min(), 16], abs=0.06)


def test_the_worst_year_is_found_where_the_weak_have_died_out():
    _, yearly = by_quadrature(lambda r, loss, age: r * (1 - 100 * loss * (1 - np.exp(-age / 8))), 80)
    result = calibrate.analyse(study("R * (1 - 100 * loss * (1 - exp(-age / 8))) - G - Q", time={"years": 80}))
    assert 5 < yearly.argmin() < 60
    assert indices(result)[1] == pytest.approx(yearly.min(), abs=0.04)
    assert yearly[int(indices(result)[2]) - 1] == pytest.approx(yearly.min(), abs=0.01)


def test_a_proof_load_and_an_inspection_go_with_ageing():
    def holds(r, loss, dead):
        return special.ndtr((r * (1 - 30 * loss) - dead - 1.1) / 0.01) * (loss < 0.004)

    lifetime, yearly = by_quadrature(corroding, 20, 30, size=(3.0, 0.15), holds=holds)
    limit_state = {"g": AGEING, "given": ["R * (1 - 30 * loss) - G - 1.1", "0.004 - loss"]}
    result = calibrate.analyse(study(limit_state, (3.0, 0.15), time={"years": 20, "survived": 30}))
    assert result.method == "form"
    assert indices(result)[:2] == pytest.approx([lifetime, yearly.min()], abs=0.06)


def test_after_a_proof_load_each_alpha_has_the_sign_of_its_part_in_g():
    """Corrosion governs here, and the load at failure is below its lifetime median."""
    limit_state = {"g": AGEING, "given": "R * (1 - 30 * loss) - G - 1.1"}
    proven = study(limit_state, (3.4, 0.08), 0.005, time={"years": 40, "survived": 30})
    alpha = calibrate.analyse(proven).situations.alpha
    assert {name: np.sign(each[0]) for name, each in alpha.items()} == {"R": -1, "loss": 1, "G": 1, "Q": 1}


def test_evidence_needs_no_period():
    """The margin M = R − D is normal, and known to be above the proof load."""
    tables = {"R": (10, 1.2), "D": (5, 0.5), "L": (2, 0.6)}
    variables = {name: {"dist": "normal", "mean": mean, "sd": sd} for name, (mean, sd) in tables.items()}
    result = calibrate.analyse(
        calibrate.Study(variables=variables, limit_state={"g": "R - D - L", "given": "R - D - 3"})
    )
    pf = stats.norm(5, 1.3).expect(stats.norm(2, 0.6).sf, lb=3, conditional=True)
    assert result.situations.beta[0] == pytest.approx(-special.ndtri(pf), abs=0.01)
    assert abs(result.check.difference) < 0.04


def test_a_design_fatigue_factor_is_that_of_the_closed_form(examples):
    scatters = np.sqrt(np.log1p(np.array([0.3, 0.58, 0.1, 0.2]) ** 2))
    mean, sd = 2 * scatters[1] + scatters**2 @ [-0.5, 0, 1.5, 1.5], np.linalg.norm(scatters * [1, 1, 3, 3])

    def last_year(factor, life):
        alive = special.ndtr((mean + np.log(factor * life / np.array([life - 1, life]))) / sd)
        return special.ndtri(alive[1] / alive[0]) - 3.3

    result = calibrate.fit(calibrate.load(examples / "fatigue.toml"))
    expected = [optimize.brentq(last_year, 2, 10, (life,)) for life in (25, 50, 100)]
    assert [each.value for each in result.factors["DFF"]] == pytest.approx(expected, rel=0.003)
    assert result.cautions == ()


@pytest.mark.parametrize("index", ["lifetime", "annual"])
def test_factors_by_range_bring_the_chosen_index_to_the_target(index):
    code = {"name": "T", "loads": ["D"], "capacity": "R / gamma", "factors": {"gamma": 3}, "combinations": {"D": "D"}}
    result = calibrate.fit(
        study(
            size=("z", 0.08),
            loss="rate",
            time={"years": 30, "index": index},
            code=code,
            situations={"grid": {"rate": [0.001, 0.003]}},
            design={"solve": "z", "resistance": "R", "loads": {"D": "G"}},
            calibration={"target": {"beta": 3.8}, "fit": {"gamma": {"by": "rate", "edges": [0, 0.002, 0.004]}}},
        )
    )
    for each, rate in zip(result.factors["gamma"], (0.001, 0.003), strict=True):
        lifetime, yearly = by_quadrature(corroding, 30, size=(each.value, 0.08), loss=rate)
        assert (lifetime if index == "lifetime" else yearly.min()) == pytest.approx(3.8, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_time_goes_with_series_correlation_and_a_load_that_helps(seed):
    """Against lives that are simulated plainly, year by year."""
    rng, lives = np.random.default_rng(seed), 200_000
    size, survived = rng.uniform(2.2, 2.6), 6 * seed
    u = rng.standard_normal((4, lives))
    rho = np.log1p(0.5 * 0.15**2) / np.log1p(0.15**2)
    r, s = lognormal(size, 0.15, u[0]), lognormal(size, 0.15, rho * u[0] + np.sqrt(1 - rho**2) * u[1])
    loss, dead, alive = lognormal(0.004, 0.5, u[2]), 1 + 0.1 * u[3], [np.ones(lives, dtype=bool)]
    for age in range(1, survived + 13):
        slow = lognormal(0.5, 0.3, rng.standard_normal(lives)) if age % 4 == 1 else slow  # noqa: F821
        fast = lognormal(0.3, 0.4, rng.standard_normal(lives))
        alive.append(alive[-1] & (r * (1 - loss * age) > dead + slow - 0.5 * fast) & (s > dead + fast))
    variables = {
        "R": {"dist": "lognormal", "mean": size, "cov": 0.15},
        "S": {"dist": "lognormal", "mean": size, "cov": 0.15},
        "loss": {"dist": "lognormal", "mean": 0.004, "cov": 0.5},
        "G": {"dist": "normal", "mean": 1, "cov": 0.1},
        "Q": {"dist": "lognormal", "mean": 0.5, "cov": 0.3, "per": 4, "renewal": 4},
        "W": {"dist": "lognormal", "mean": 0.3, "cov": 0.4, "per": 1},
    }
    result = calibrate.analyse(
        calibrate.Study(
            variables=variables,
            limit_state={"components": {"a": "R * (1 - loss * age) - G - Q + 0.5 * W", "b": "S - G - W"}},
            correlation={"pairs": [["R", "S", 0.5]]},
            time={"years": 12, "survived": survived},
            check=False,
        )
    )
    assert result.situations.beta[0] == pytest.approx(special.ndtri(alive[-1].sum() / alive[survived].sum()), abs=0.06)


@settings(max_examples=10)
@given(years=st.integers(2, 200), survived=st.integers(0, 50), cov=st.floats(0.05, 0.25), renewal=st.integers(1, 9))
def test_a_lifetime_lies_between_its_worst_year_and_as_many_such_years(years, survived, cov, renewal):
    result = calibrate.analyse(
        study(size=(3.4, cov), loss=3e-4, renewal=renewal, time={"years": years, "survived": survived})
    )
    lifetime, annual, year = indices(result)
    assert special.ndtri(special.ndtr(annual) ** years) - 0.02 <= lifetime <= annual + 0.02
    assert survived < year <= survived + years


def test_a_kink_that_moves_with_time_is_left_to_lives():
    result = calibrate.analyse(study("max(R * (1 - loss * age) - G - Q, 2.9 * G - 1 - Q)", (2.6, 0.15)))
    assert result.method == "lives"


def test_the_check_covers_the_index_that_is_not_held_to(monkeypatch):
    from calibrate.driver.reliability import in_time

    def too_safe(history, window, last):
        return in_time.in_year(history, window, window.survived + 1)

    monkeypatch.setattr(in_time, "worst_year", too_safe)
    assert [each.code for each in calibrate.analyse(study(check=True)).cautions] == ["beta-too-high"]


def test_the_report_draws_beta_by_year_and_every_heading_names_the_period(tmp_path):
    result = calibrate.analyse(study(time={"years": 20, "survived": 10, "index": "annual"}))
    (series,) = next(each for each in result._provenance.charts[0]() if each.name == "beta-by-year").series
    assert series.x.tolist() == list(range(11, 31))
    assert series.y == pytest.approx(by_quadrature(corroding, 20, 10)[1], abs=0.04)
    result.save(tmp_path)
    assert "the worst year of 20, after 10 survived" in (tmp_path / "report.html").read_text("utf-8")
    assert calibrate.load_result(tmp_path).period == result.period
