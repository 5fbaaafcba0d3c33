"""The surrogate where β has a closed form, and where it must warn or give none."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import calibrate
from calibrate.testing import check_method


def analysed(g, method="surrogate"):
    variables = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "ab"}
    return calibrate.analyse(calibrate.Study(variables=variables, limit_state=calibrate.pointwise(g), method=method))


def codes(result):
    return [caution.code for caution in result.cautions]


def test_it_keeps_the_contract():
    check_method("surrogate")


@settings(max_examples=20)
@given(st.floats(0.8, 4), st.floats(0.05, 0.2), st.floats(0.1, 0.4), st.floats(0.5, 2), st.integers(-6, 9))
def test_a_lognormal_product_has_its_closed_form_in_any_units(ratio, cov_r, cov_s, power, exponent):
    """ln R − ln S − p ln T is normal."""
    means, covs, unit = ratio * np.array([1, 1.2, 1.5]), np.array([cov_r, cov_s, 0.1]), 10.0**exponent
    study = calibrate.Study(
        situations={"grid": {"strength": means * unit}},
        variables={
            name: {"dist": "lognormal", "mean": mean, "cov": cov}
            for name, mean, cov in zip("RST", ["strength", unit, 1], covs.tolist(), strict=True)
        },
        limit_state=calibrate.pointwise(lambda R, S, T: R - S * T**power),
        method="surrogate",
    )
    result, variances, signs = calibrate.analyse(study), np.log1p(covs**2), np.array([1, -1, -power])
    exact = (np.log(means) - signs @ variances / 2) / np.sqrt(signs**2 @ variances)
    assert result.situations.beta == pytest.approx(exact, abs=0.002)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("g", "beta"),
    [
        (lambda a, b: min(3.4 - a, 10 * (3 + b)), 3),
        (lambda a, b: min(4 - a, 10 * (3.5 + (a + b) / math.sqrt(2))), 3.5),
        (lambda a, b: min(3.5 - a, 50 * (3.2 - 0.8 * a - 0.6 * b)), 3.2),  # No axis meets the second within 4.
        (lambda a, b: 3 - a - 0.5 * b**2, math.sqrt(5)),  # The point on the axis is a saddle; the nearest has a = 1.
    ],
)
def test_it_finds_the_nearer_of_two_design_points(g, beta):
    assert analysed(g).situations.beta == pytest.approx(beta, abs=0.002)


def test_a_way_to_fail_that_one_situation_shows_is_found_in_the_others():
    """The second plane lies at (3.2 − 0.8 m) for a mean m of b, and the first at 3."""
    means = np.array([-1, 0, 0.3, 0.5, 2])
    study = calibrate.Study(
        situations={"grid": {"m": means}},
        variables={"a": {"dist": "normal", "mean": 0, "sd": 1}, "b": {"dist": "normal", "mean": "m", "sd": 1}},
        limit_state=calibrate.pointwise(lambda a, b: min(3 - a, 50 * (3.2 - 0.6 * a - 0.8 * b))),
        method="surrogate",
    )
    result = calibrate.analyse(study)
    assert result.situations.beta == pytest.approx(np.minimum(3, 3.2 - 0.8 * means), abs=0.002)
    assert [(c.code, c.situations) for c in result.cautions] == [("several-design-points", (2, 3, 4))]


def test_a_close_second_design_point_is_reported_with_what_it_adds():
    (caution,) = analysed(lambda a, b: min(3.4 - a, 10 * (3 + b))).cautions
    both = -special.ndtri(1 - special.ndtr(3) * special.ndtr(3.4))
    assert (caution.code, caution.size) == ("several-design-points", pytest.approx(3 - both, abs=0.002))


def test_the_quick_search_misses_what_the_manual_says():
    result = analysed(lambda a, b: min(4 - a, 100 * (3.5 + 0.8 * a + 0.6 * b)), "form")
    assert (result.situations.beta, result.warnings) == (pytest.approx(4), ())


@pytest.mark.parametrize("g", [lambda a, b: max(3 - a, 2 - b), lambda a, b: 1.0])
def test_it_gives_no_beta_on_a_corner_or_where_g_never_crosses_zero(g):
    result = analysed(g)
    assert not result.converged
    assert "search-not-settled" in codes(result)


@pytest.mark.parametrize(("edge", "warns"), [(2, True), (3.5, False)])
def test_an_undefined_region_is_reported_if_it_is_nearer_than_the_design_point(edge, warns):
    result = analysed(lambda a, b: 3 - a + 0 * math.sqrt(edge + b))
    assert result.situations.beta == pytest.approx(3, abs=1e-3)
    assert codes(result) == (["undefined-g"] if warns else [])


def test_a_design_point_on_the_edge_of_an_undefined_region_is_not_passed_in_silence():
    result = analysed(lambda a, b: math.sqrt(3 - a - b))
    assert not result.converged or codes(result)[0] == "undefined-g"


def test_few_digits_are_reported_with_their_effect():
    result = analysed(lambda a, b: round(5 - a - b, 1))
    (size,) = (float(c.split("about ")[1].split(". ")[0]) for c in result.cautions if c.code == "few-digits")
    assert abs(result.situations.beta - 5 / math.sqrt(2)) < size


def test_it_has_no_options():
    with pytest.raises(calibrate.InputError, match="search"):
        analysed(lambda a, b: 3 - a, {"name": "surrogate", "search": "full"})


def test_a_component_may_read_none_of_the_correlated_variables():
    """The other component is a plane at β = 3."""
    study = calibrate.Study(
        parameters={"reserve": 9},
        variables={name: {"dist": "normal", "mean": 0, "sd": 1} for name in "abc"},
        correlation={"pairs": [["a", "b", 0.5]]},
        limit_state={"components": {"weak": "3 - (a + b + c) / 2", "sure": "reserve"}},
        method="surrogate",
    )
    assert calibrate.analyse(study).situations.beta[0] == pytest.approx(3, abs=0.002)
