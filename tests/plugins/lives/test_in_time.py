"""Lives with a period or with evidence, against closed forms, quadratures and plainly simulated lives."""

import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import calibrate
from calibrate.evaluations.ledger import Ledger, keeping
from calibrate.plugin import InputError, find_method
from calibrate.testing import check_method

_KNOWN = runpy.run_path(str(Path(__file__).with_name("known_in_time.py")))
IN_TIME, X, WEIGHTS = (_KNOWN[name] for name in ("IN_TIME", "X", "WEIGHTS"))
load, one_load, study = (_KNOWN[name] for name in ("load", "one_load", "study"))
INDICES = ("lifetime", "annual")
FLAT = {"fatigue past its peak", "slow load and ageing", "inner peak"}  # Other years are within noise of the worst.


def solve(problem, index="lifetime", **options):
    life = problem.replace({"time.index": index})._compiled.model.life(None)
    return find_method("lives", **{"cov": 0.05} | options).solve_life(life)


def codes(estimate):
    return [caution.code for caution, mask in estimate.warnings.items() if np.any(mask)]


def assert_meets(found, pf, error=0.0):
    assert found.pf[0] == pytest.approx(pf, abs=4 * np.hypot(found.standard_error[0], error))
    assert "sample-limit" not in codes(found)


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("name", IN_TIME)
def test_a_known_probability_is_met_in_the_known_year(name, index):
    known = IN_TIME[name]
    found = solve(known.study, index)
    assert_meets(found, known.pf(index))
    assert 0 < found.standard_error[0] <= 0.05 * found.pf[0]
    if index == "annual":
        hazard = known.hazards[int(found.details["worst_year"][0]) - 1]
        assert hazard >= known.hazards.max() * (0.93 if name in FLAT else 1)


@pytest.mark.parametrize(("name", "index"), [("slight ageing", "annual"), ("survived", "lifetime")])
def test_the_standard_error_is_the_scatter_between_seeds(name, index):
    """With 60 of them, a standard deviation is known to 9 %, and the mean Pf to 1 %."""
    pf, found = IN_TIME[name].pf(index), [solve(IN_TIME[name].study, index, cov=0.08, seed=seed) for seed in range(60)]
    assert np.std([(each.pf - pf) / each.standard_error for each in found]) == pytest.approx(1, abs=0.27)
    assert np.mean([each.pf for each in found]) == pytest.approx(pf, rel=0.035)


FORMS = [
    "z - 0.06 * age - x - V - W",
    "z + 1 - 0.04 * age * exp(0.5 * y) - 0.5 * x - abs(V - 1.5 * W)",
    "min(z + 0.1 * age - x - V, 50 * (z - 0.1 * age + y - W))",
    "z + 0.01 * (age - 8)**2 - x - sqrt(V**2 + W**2)",
]


@pytest.mark.parametrize("seed", range(8))
def test_a_random_life_agrees_with_its_plain_simulation(seed):
    """Every half year of 60,000 lives is drawn. V's renewal need not divide W's, nor the years."""
    rng, g = np.random.default_rng(seed), FORMS[seed % len(FORMS)].replace("z", "5")
    survived, years = int(rng.integers(0, 6)), int(rng.integers(4, 10))
    renewals = {"V": float(rng.choice([3, 4.5, 7])), "W": float(rng.choice([0.5, 1, 2]))}
    evidence = ["1.8 - x", "x + 0.5"][: rng.integers(3)]
    age = np.repeat(np.arange(1, survived + years + 1), 2)
    values = dict(zip("xy", rng.standard_normal((2, 60_000)), strict=True))
    for name, renewal in renewals.items():
        pulse = ((age - 1) // renewal).astype(int) if renewal >= 1 else np.arange(age.size)
        values[name] = rng.standard_normal((pulse[-1] + 1, 60_000))[pulse]
    values |= {"age": age[:, None], "min": np.minimum, "exp": np.exp, "sqrt": np.sqrt}
    fails = eval(g, values) <= 0
    first = np.where(fails.any(axis=0), age[fails.argmax(axis=0)], np.inf)
    first = first[np.all([first > survived, *(eval(each, values) > 0 for each in evidence)], axis=0)]
    problem = study(g, years, survived, evidence, **{name: load(each) for name, each in renewals.items()})
    pf = np.isfinite(first).mean()
    assert_meets(solve(problem), pf, np.sqrt(pf / first.size))
    found = solve(problem, "annual")
    ages = range(survived + 1, survived + years + 1)
    hazards = {year: (first == year).sum() / (first >= year).sum() for year in ages}
    own = hazards[found.details["worst_year"][0]]
    assert_meets(found, own, np.sqrt(own / first.size))
    assert max(hazards.values()) < 1.1 * own + 4 * np.sqrt(2 * own / first.size)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 40), st.floats(0.3, 30), st.sampled_from([1, 0.25, 1 / 365]), st.floats(-0.03, 0.05))
def test_any_past_and_period_of_one_load_meet_the_quadrature(survived, years, renewal, rate):
    known = one_load(
        f"8 - {rate:.4f} * age - x - W", round(years, 2), lambda age: 8 - round(rate, 4) * age - X, survived, renewal
    )
    assert_meets(solve(known.study), known.pf("lifetime"))


@settings(max_examples=25, deadline=None)
@given(st.sampled_from(list(IN_TIME)), st.sampled_from(INDICES), st.sampled_from([100, 1000, 5000]))
def test_max_samples_caps_every_value_of_g(name, index, most):
    """The host's own account counts them."""
    life = IN_TIME[name].study.replace({"time.index": index})._compiled.model.life(None)
    with keeping(Ledger()) as account:
        found = find_method("lives", cov=1e-3, max_samples=most).solve_life(life)
    assert account.asked == found.details["samples"][0] <= most
    assert {"sample-limit", "no-failure-seen"} & set(codes(found))


def test_situations_of_one_batch_keep_their_own_years():
    columns = {"years": [10, 0.5, 30], "past": [0, 4, 12], "hold": [1, 0.1, 0.5]}
    changes = {"time": {"years": "years", "survived": "past"}, "variables.W": load("hold")}
    rows = zip(*columns.values(), strict=True)
    pf = [one_load("x - W", years, lambda age: 7 - 0.03 * age - X, *rest).pf("lifetime") for years, *rest in rows]
    changes["situations"] = {"tables": [{"columns": columns}]}
    problem = study("7 - 0.03 * age - x - W", 1, W=load(1)).replace(changes)
    check_method("lives", problem, beta=-special.ndtri(pf), tolerance=0.03)


def test_each_situation_of_a_batch_finds_a_hidden_mode_in_its_own_years():
    """The two modes exclude each other, and each is nearest in the last year."""
    years = np.array([1, 30, 12])
    changes = {"time.years": "years", "situations": {"tables": [{"columns": {"years": years}}]}}
    problem = study("min(4.2 - 0.02 * age - x, 100 * (4.4 - 0.05 * age + x))", 1).replace(changes)
    pf = special.ndtr(0.02 * years - 4.2) + special.ndtr(0.05 * years - 4.4)
    check_method("lives", problem, beta=-special.ndtri(pf), tolerance=0.03)


@pytest.mark.parametrize("count", [1, 50])
def test_evidence_needs_no_period(count):
    """The evidence cuts the quadrature short."""
    variables = {"x": _KNOWN["STANDARD"], "W": _KNOWN["STANDARD"] | {"periods": count, "repetitions": count}}
    problem = calibrate.Study(variables=variables, limit_state={"g": "6 - 2 * x - W", "given": ["1 - x"]})
    pf = np.average(-np.expm1(count * special.log_ndtr(6 - 2 * X)), weights=WEIGHTS * (X < 1))
    assert_meets(find_method("lives").solve_life(problem._compiled.model.life(None)), pf)


@pytest.mark.parametrize("evidence", [["x - 1", "-x"], ["-1 - x**2"]])
def test_impossible_evidence_is_refused(evidence):
    with pytest.raises(InputError, match=r"limit_state\.given.*no values"):
        solve(study("6 - x - W", 10, given=evidence, W=load(1)))


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("known", [{"given": ["2 - x"]}, {"survived": 5}])
def test_a_failure_that_is_ruled_out_gives_only_a_bound(known, index):
    found = solve(study("3 - x", 20, **known), index, max_samples=30_000)
    assert codes(found) == ["no-failure-seen"]
    assert found.standard_error[0] == 0


def test_a_past_that_no_life_survives_gives_no_beta():
    assert not solve(study("-1 - x**2 - W**2", 5, 3, W=load(1))).converged[0]


def test_correlated_loads_must_nest():
    with pytest.raises(InputError, match="multiple of the other"):
        solve(study("8 - V - W", 20, pairs=[["V", "W", 0.5]], V=load(3), W=load(5)))


def test_a_life_without_scatter_fails_in_the_year_that_g_says():
    found = solve(study("A - age", 20, A={"dist": "normal", "mean": 10, "sd": 0}), "annual")
    assert (found.beta[0], found.details["worst_year"][0]) == (-np.inf, 10)


def test_a_seed_repeats_and_nearby_designs_share_their_random_numbers():
    """Independent estimates would differ by 1.4 standard errors."""
    low, high = (study(f"{level} - 0.04 * age - x - W", 20, 10, W=load(1)) for level in (8, 8.001))
    assert solve(low).pf == solve(low).pf
    pairs = [(solve(low, seed=seed), solve(high, seed=seed)) for seed in range(9)]
    assert np.median([abs(a.pf - b.pf) / a.standard_error for a, b in pairs]) < 0.3


def test_factors_find_the_design_and_the_point_of_a_fatigue_life():
    """The last year's hazard is a difference of two normal tails, and the design point lies on that year's plane."""
    problem = calibrate.Study(
        time={"years": 25, "index": "annual"},
        variables=dict.fromkeys("xy", _KNOWN["STANDARD"]),
        limit_state="z - log(age) - 0.6 * x - 0.8 * y",
        design={"solve": "z"},
        calibration={"target": {"beta": 3.5}},
        method="lives",
    )
    found = calibrate.factors(problem).situations

    def excess(z):
        return 1 - special.ndtr(z - np.log(25)) / special.ndtr(z - np.log(24)) - special.ndtr(-3.5)

    assert found.design[0] == pytest.approx(optimize.brentq(excess, 4, 9), abs=0.02)
    assert [found.alpha["x"][0], found.alpha["y"][0]] == pytest.approx([0.6, 0.8], abs=0.03)
    on_plane = 0.6 * found.design_point["x"] + 0.8 * found.design_point["y"]
    assert on_plane == pytest.approx(found.design - np.log(25), abs=1e-3)


def test_memory_does_not_grow_with_the_samples():
    """All their years at once would take 40 MB for each array."""
    solve(IN_TIME["corrosion"].study, cov=0.5)  # so that imports are not measured
    tracemalloc.start()
    found = solve(IN_TIME["corrosion"].study, "annual", cov=1e-5, max_samples=300_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.details["samples"][0] > 100_000
    assert peak < 30e6
