"""What the method promises beyond simulation/test_methods.py. Expected values are closed forms in Φ."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import calibrate
from calibrate.evaluations.ledger import Ledger, keeping
from calibrate.plugin import find_method
from calibrate.testing import check_method


def codes(result):
    return [caution.code for caution in result.cautions if caution.code != "lone-load"]


def test_the_method_keeps_the_hosts_contract():
    check_method({"name": "lives", "cov": 0.005}, tolerance=0.02)


def test_a_life_does_not_depend_on_the_others_in_its_batch(known):
    """The loads change their order, Q comes to last, and `a` to have scatter."""
    slow, fast, scatter = np.array([[2, 20, 0], [20, 2, 0], [1, 20, 0], [5, 5, 0], [4, 40, 1]]).T
    study = calibrate.Study(
        situations={"tables": [{"columns": {"slow": slow, "fast": fast, "scatter": scatter}}]},
        variables={
            "a": {"dist": "normal", "mean": 6, "sd": "scatter"},
            "Q": known.pulses("slow"),
            "W": known.pulses("fast"),
        },
        limit_state="a - Q - W",
    )
    few, many = np.minimum(slow, fast), np.maximum(slow, fast)
    pf = [
        known.any_of(known.any_of(known.tail(6 - known.U), m / n) @ known.WEIGHTS, n)
        for n, m in zip(few, many, strict=True)
    ]
    pf[-1] = known.nested(6, 4, 10)
    check_method("lives", study, beta=-ndtri(pf), tolerance=0.03)


def test_a_seed_repeats_exactly_and_another_does_not(known, run):
    study, _ = known.KNOWN["10 and 50 pulses"]
    first, again, other = (run(study, seed=seed, cov=0.1).situations.pf[0] for seed in (1, 1, 2**70))
    assert first == again != other


@pytest.mark.parametrize("count", [1, 50])
def test_nearby_designs_share_their_random_numbers(known, count):
    """Independent estimates would differ by 1.4 standard errors."""
    loads = {"Q": known.pulses(max(count // 5, 1)), "W": known.pulses(count)}
    low, high = (known.repeated(known.study(f"{b} - x1 - Q - abs(W)", 1, **loads), 20, cov=0.05) for b in (8, 8.001))
    assert np.median(abs(high.pf - low.pf) / low.standard_error) < 0.3


@settings(max_examples=30)
@given(st.data(), st.sampled_from([100, 333, 1000, 5000]))
def test_max_samples_caps_every_value_of_g(known, data, most):
    """The host's own account counts them."""
    study, _ = known.KNOWN[data.draw(st.sampled_from(list(known.KNOWN)))]
    life, method = study._compiled.model.life(None), find_method("lives", cov=1e-4, max_samples=most)
    with keeping(Ledger()) as account:
        found = method.solve_life(life)
    assert account.asked == found.details["samples"][0] <= most


@pytest.mark.parametrize("name", ["mode hidden by scale", "50 and 18,250 pulses"])
def test_a_run_cut_short_gives_its_best_estimate_and_says_so(known, run, name):
    study, pf = known.KNOWN[name]
    result = run(study, max_samples=2000)
    assert codes(result) == ["sample-limit"]
    assert result.situations.pf[0] == pytest.approx(pf, abs=4 * result.situations.standard_error[0])
    assert result.situations.standard_error[0] < 0.1 * pf


def test_an_estimate_from_a_few_samples_has_an_error_that_reaches_the_truth(known, run):
    """400 values cannot find the direction among 100 variables."""
    study, pf = known.KNOWN["the same among 100 variables"]
    found = run(study, max_samples=400).situations
    assert found.pf[0] + 2 * found.standard_error[0] > pf


@pytest.mark.parametrize("count", [1, 50])
def test_a_failure_that_is_never_seen_gives_a_bound_for_the_whole_life(known, run, count):
    """n instants support no 95 % bound below 3 / n for one step."""
    result = run(known.study("1 + W * W - W", W=known.pulses(count)), max_samples=30_000)
    assert codes(result) == ["no-failure-seen"]
    assert 3 * count / 30_000 < result.situations.pf[0] < 10 * count / 30_000
    assert result.situations.standard_error[0] == 0


def test_where_no_life_survives_pf_is_one(known, run):
    result = run(known.study("-W", W=known.pulses(50)), max_samples=30_000)
    assert result.situations.pf[0] == 1
    assert "no-survival-seen" in codes(result)


@pytest.mark.parametrize(("g", "beta"), [("1 + W**2", np.inf), ("-1 - W**2", -np.inf)])
def test_an_outcome_that_can_be_proved_takes_no_sampling(known, run, g, beta):
    found = run(known.study(g, W=known.pulses(50))).situations
    assert found.beta[0] == beta
    assert found.details["samples"][0] < 2000


@pytest.mark.parametrize("count", [1, 100])
def test_an_undefined_g_fails_with_a_caution(known, run, count):
    result = run(known.study("1 + sqrt(4 - W)", W=known.pulses(count)))
    assert codes(result) == ["undefined-g"]
    assert result.situations.pf[0] == pytest.approx(known.any_of(ndtr(-4), count), rel=0.08)


def test_an_infinite_g_is_not_undefined(known, run):
    assert codes(run(known.study("log(max(3 - x1, 0))", 1))) == []


@pytest.mark.parametrize("beta", [2.5, 0.2, -2.5])
@pytest.mark.parametrize("g", ["{} - 0.6 * x1 + 0.8 * x2", "min({} - 0.6 * x1 + 0.8 * x2, 99)"])
def test_alpha_is_the_normal_of_a_plane_and_the_design_point_lies_on_it(known, run, g, beta):
    found = run(known.study(g.format(beta), 2)).situations
    assert [found.alpha["x1"][0], found.alpha["x2"][0]] == pytest.approx([0.6, -0.8], abs=0.06)
    assert 0.6 * found.design_point["x1"][0] - 0.8 * found.design_point["x2"][0] == pytest.approx(beta, abs=1e-3)


def test_the_alpha_of_a_life_is_that_of_its_greatest_load(known, run):
    """The greatest of 100 Gumbel pulses is a Gumbel variable, which FORM can take."""
    study = known.study("6 - 0.5 * x1 - W", 1, W={"dist": "gumbel", "mean": 2, "cov": 0.2, "repetitions": 100})
    by_form, found = calibrate.analyse(study.replace({"method": "form"})).situations, run(study).situations
    assert found.alpha["W"] == pytest.approx(by_form.alpha["W"], abs=0.05)
    assert 0.5 * found.design_point["x1"] + found.design_point["W"] == pytest.approx(6, abs=1e-3)


def test_memory_does_not_grow_with_the_samples(known, run):
    """All their pulses at once would take 80 MB."""
    study, _ = known.KNOWN["50 and 18,250 pulses"]
    run(study, cov=0.5)  # so that imports are not measured
    tracemalloc.start()
    found = run(study, cov=1e-5, max_samples=200_000).situations
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.details["samples"][0] > 100_000
    assert peak < 20e6


def test_the_numerics_load_only_when_needed_and_bring_nothing_heavy():
    script = (
        "import sys, calibrate_lives; assert 'calibrate_lives.estimate' not in sys.modules; "
        "import calibrate_lives.estimate; assert not {'scipy.stats', 'scipy.optimize'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_slight_fast_load_has_a_slight_alpha():
    """With normal pulses in a sum, the loads' α are as their standard deviations."""
    loads = {"slow": (1.0, 10), "fast": (0.1, 10_000)}
    variables = {
        k: {"dist": "normal", "mean": 5, "sd": sd, "periods": n, "repetitions": n} for k, (sd, n) in loads.items()
    }
    variables["R"] = {"dist": "normal", "mean": 16, "sd": 1}
    study = calibrate.Study(variables=variables, limit_state="R - slow - fast", method="lives", check=False)
    alpha = calibrate.analyse(study).situations.alpha
    assert alpha["fast"] / alpha["slow"] == pytest.approx(0.1, abs=0.01)
