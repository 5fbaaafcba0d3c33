"""What all the sampling methods promise. Expected values are closed forms in the normal distribution function Φ."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from attrs import frozen
from scipy.special import ndtr, ndtri

import calibrate
from calibrate.plugin import LimitState
from calibrate.testing import check_method

PLANE = "b - 0.6 * x1 + 0.8 * x2"  # β = b
BY_POINTS = ["monte-carlo", "importance", "subset"]  # `lives` is exact for a plane, and proves what it can.


@pytest.fixture(params=[*BY_POINTS, "lives"])
def method(request):
    return request.param


def codes(result):
    return [caution.code for caution in result.cautions]


def test_the_method_keeps_the_hosts_contract(method):
    check_method({"name": method, "cov": 0.02}, tolerance=0.04)


@pytest.mark.parametrize(("method", "beta"), [("monte-carlo", 2.0), ("importance", 4.0), ("subset", 3.3)])
def test_the_standard_error_is_the_scatter_over_seeds(sample, method, beta):
    """With 200 seeds, a standard deviation is known to 5 %, and a coverage of 95 % to 1.5 %."""
    runs = [sample(method, f"{beta} - 0.6 * x1 + 0.8 * x2", cov=0.1, seed=seed).situations for seed in range(200)]
    pf, error = np.array([(run.pf[0], run.standard_error[0]) for run in runs]).T
    assert (error <= 0.1 * pf).all()
    assert pf.mean() == pytest.approx(ndtr(-beta), rel=0.03)
    assert pf.std() / np.sqrt(np.mean(error**2)) == pytest.approx(1, abs=0.15)
    assert np.mean(abs(pf - ndtr(-beta)) < 1.96 * error) > 0.9


def test_crude_sampling_has_the_binomial_standard_error(sample):
    found = sample("monte-carlo", "2 - x1").situations
    pf, samples = found.pf[0], found.details["samples"][0]
    assert pf * samples == pytest.approx(round(pf * samples))
    assert found.standard_error[0] == pytest.approx(np.sqrt(pf * (1 - pf) / samples))


def test_cov_is_that_of_survival_where_failure_is_likelier(sample, method):
    found = sample(method, PLANE, grid={"b": [-2.5]}).situations
    assert found.standard_error[0] <= 0.05 * (1 - found.pf[0])
    assert 1 - found.pf[0] == pytest.approx(ndtr(-2.5), rel=0.2)


@pytest.mark.parametrize("method", BY_POINTS)
def test_a_seed_repeats_exactly_and_another_does_not(sample, method):
    first, again, other = (sample(method, "2 - x1", seed=seed).situations.pf[0] for seed in (1, 1, 2**70))
    assert first == again != other


def test_a_situation_does_not_depend_on_the_others_in_its_batch(method):
    """`a` has no scatter in the first situation, so the method is given it only when the second is there too."""

    def first(scatters):
        study = calibrate.Study(
            situations={"grid": {"scatter": scatters}},
            variables={
                "a": {"dist": "normal", "mean": 2, "sd": "scatter"},
                "x": {"dist": "gumbel", "mean": 0, "sd": 1},
            },
            limit_state="a - x",
            method=method,
        )
        return calibrate.analyse(study).situations.pf[0]

    assert first([0, 1, 2]) == pytest.approx(first([0]), rel=1e-9)


def test_workers_do_not_change_the_result(examples):
    study = calibrate.load(examples / "bridge-spans.toml", {"method.name": "importance"})
    with ThreadPoolExecutor(2) as pool:
        alone, shared = (calibrate.analyse(study, workers=workers).situations for workers in (None, pool))
    np.testing.assert_array_equal(alone.beta, shared.beta)


def test_nearby_designs_share_their_random_numbers(sample, method):
    """β changes by 0.001 with the design. Independent estimates would differ by about 0.025."""
    low, high = (sample(method, f"{b} - x1").situations.beta[0] for b in (2.0, 2.001))
    assert high - low == pytest.approx(0.001, abs=0.002)


@pytest.mark.parametrize("method", BY_POINTS)
def test_max_samples_ends_the_sampling_with_a_warning_of_the_cov_reached(sample, method):
    result = sample(method, "2 - x1", cov=0.001, max_samples=20_000)
    found = result.situations
    assert codes(result) == ["sample-limit"]
    stated = float(result.warnings[0].partition("up to ")[2].partition(",")[0])
    assert 15_000 < found.details["samples"][0] <= 20_000
    assert stated == pytest.approx(found.standard_error[0] / found.pf[0], rel=0.05)


@pytest.mark.parametrize("g", ["-1 - x1**2", {"components": {"a": "x1", "b": "-x1"}}])
@pytest.mark.parametrize("method", BY_POINTS)
def test_where_every_sample_fails_pf_is_one(sample, method, g):
    result = sample(method, g, max_samples=30_000)
    assert result.situations.pf[0] == 1
    assert "no-survival-seen" in codes(result)


@pytest.mark.parametrize("method", BY_POINTS)
def test_a_failure_that_is_never_seen_gives_a_bound_and_a_warning(sample, method):
    """No number of samples n can support a 95 % bound below 3 / n, the rule of three."""
    result = sample(method, "1 + x1**2", max_samples=30_000)
    assert 2.99 / 30_000 < result.situations.pf[0] < 0.01
    assert result.situations.standard_error[0] == 0
    assert "no-failure-seen" in codes(result)


def test_the_bound_of_crude_sampling_is_the_rule_of_three(sample):
    assert sample("monte-carlo", "9 - x1", max_samples=10_000).situations.pf[0] == pytest.approx(3e-4, rel=0.002)


@pytest.mark.parametrize(("g", "pf"), [("sqrt(x1 + 2) + 1", ndtr(-2)), ("sqrt(x1 + 2) - 2", ndtr(2))])
def test_points_where_g_is_undefined_fail_with_a_warning(sample, method, g, pf):
    result = sample(method, g)
    assert result.situations.beta[0] == pytest.approx(-ndtri(pf), abs=0.08)
    assert result.situations.details["undefined_samples"][0] > 0
    assert "undefined-g" in codes(result)


@pytest.mark.parametrize(("g", "beta"), [("max(2 - x1, 0)", 2), ("max(x1 - 2, 0)", -2)])
def test_g_equal_to_zero_is_failure(sample, method, g, beta):
    assert sample(method, g).situations.beta[0] == pytest.approx(beta, abs=0.08)


@pytest.mark.parametrize("beta", [2.5, -2.5])
def test_alpha_is_the_normal_of_a_plane_and_the_design_point_lies_on_it(sample, method, beta):
    found = sample(method, PLANE, grid={"b": [beta]}).situations
    assert [found.alpha["x1"][0], found.alpha["x2"][0]] == pytest.approx([0.6, -0.8], abs=0.06)
    assert 0.6 * found.design_point["x1"][0] - 0.8 * found.design_point["x2"][0] == pytest.approx(beta)


def test_failures_on_opposite_sides_give_no_design_point(sample, method):
    result = sample(method, "2.5 - abs(x1)")
    assert result.situations.pf[0] == pytest.approx(2 * ndtr(-2.5), rel=0.2)
    assert np.isnan([result.situations.design_point["x1"], result.situations.alpha["x1"]]).all()
    assert "no-direction" in codes(result)


@pytest.mark.parametrize(("first", "second"), [(2.5, 2.5), (-2.0, -1.0), (-2.0, 3.0)])
def test_a_series_system_of_independent_parts_survives_with_the_product(sample, method, first, second):
    result = sample(method, {"components": {"a": f"{first} - x1", "b": f"{second} - x2"}})
    assert result.situations.beta[0] == pytest.approx(ndtri(ndtr(first) * ndtr(second)), abs=0.07)
    assert "subset-instead" not in codes(result)


def test_correlation_is_sampled(method):
    """R − S has the variance 1 + 1 − 2 × 0.875 = 0.25."""
    study = calibrate.Study(
        variables={"R": {"dist": "normal", "mean": 5, "sd": 1}, "S": {"dist": "normal", "mean": 4, "sd": 1}},
        correlation={"pairs": [["R", "S", 0.875]]},
        limit_state="R - S",
        method=method,
    )
    assert calibrate.analyse(study).situations.beta[0] == pytest.approx(2, abs=0.08)


def test_a_situation_without_scatter_is_decided_by_g(method):
    study = calibrate.Study(
        situations={"grid": {"scatter": [0, 1], "mean": [1, -1]}},
        variables={"x": {"dist": "normal", "mean": "mean", "sd": "scatter"}},
        limit_state="x",
        method=method,
    )
    assert calibrate.analyse(study).situations.beta == pytest.approx([np.inf, -np.inf, 1, -1], abs=0.08)


@pytest.mark.parametrize("method", ["monte-carlo", "lives"])
def test_a_slow_limit_state_receives_no_more_points_than_its_batch_size(sample, method):
    sizes = []

    @frozen
    class Slow(LimitState):
        batch_size = 50

        def g(self, x):
            sizes.append(np.size(x["x1"]))
            return 1 - x["x1"]

    assert sample(method, Slow(), count=1).situations.beta[0] == pytest.approx(1, abs=0.1)
    assert max(sizes) == 50


@pytest.mark.parametrize("method", BY_POINTS)
def test_memory_does_not_grow_with_the_samples(sample, method):
    """All the samples at once would take 48 MB."""
    sample(method, "3 - x1 - x2")  # so that imports are not measured
    tracemalloc.start()
    found = sample(method, "3 - x1 - x2", cov=1e-5, max_samples=3_000_000).situations
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.details["samples"][0] > 2_900_000
    assert peak < 10e6


@pytest.mark.parametrize(("key", "value"), [("cov", 0), ("cov", 5), ("seed", -1), ("max_samples", 10)])
def test_an_option_out_of_range_is_refused_by_its_key(sample, method, key, value):
    with pytest.raises(calibrate.InputError, match=f"method.{key}: must be at"):
        sample(method, "2 - x1", **{key: value})
