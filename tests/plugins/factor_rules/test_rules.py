"""The factor rules on the examples of Shiraishi, Furuta and Nakano (1981)."""

import numpy as np
import pytest

import calibrate
from calibrate.testing import check_factor_rule


def factors(rule, beta=2.772, g="R - D - L"):
    study = calibrate.Study(
        variables={
            "R": {"dist": "normal", "mean": "z", "cov": 0.1},
            "D": {"dist": "normal", "mean": 800, "cov": 0.1},
            "L": {"dist": "normal", "mean": 600, "cov": 0.2},
        },
        limit_state=g,
        method={"name": "hasofer-lind", "transform": "log"},
        design={"solve": "z"},
        calibration={"target": {"beta": beta}, "rule": rule},
    )
    found = calibrate.factors(study).situations
    return found.design[0], [found.factors[name][0] for name in "RDL"], found.beta[0]


@pytest.mark.parametrize(
    ("rule", "beta", "published"),
    [("design-point", 2.772, [0.832, 1.099, 1.445]), ("lumped", 2.824, [0.821, 1.190, 1.290])],
)
def test_the_published_factors_and_the_beta_that_their_design_really_has(rule, beta, published):
    design, found, real = factors(rule, beta)
    assert found == pytest.approx(published, abs=2e-3)
    assert (design, real) == (pytest.approx(2100, abs=0.5), pytest.approx(2.772, abs=1e-3))


@pytest.mark.parametrize(
    ("rule", "design", "gammas"), [("triangle", 2160, [1.169, 1.366]), ("ang", 2135, [1.160, 1.345])]
)
def test_the_independently_computed_approximations(rule, design, gammas):
    found = factors(rule)
    assert (found[0], found[1][1:]) == (pytest.approx(design, abs=0.5), pytest.approx(gammas, abs=1e-3))
    assert found[2] > 2.8


def test_shahs_linear_form_gives_the_design_with_cornells_index():
    design, (phi, dead, live), _ = factors({"name": "shah", "form": "linear"})
    assert (design - 1400) / np.sqrt((0.1 * design) ** 2 + 80**2 + 120**2) == pytest.approx(2.772, abs=1e-4)
    assert (live - 1, phi * design) == pytest.approx((2 * (dead - 1), 800 * dead + 600 * live), rel=1e-5)


def test_the_linear_triangle_rule_is_its_formula():
    expected = [1 - 0.75 * 0.2772, 1 + 0.75**2 * 0.2772, 1 + 0.75**2 * 0.5544]
    assert factors({"name": "Lind", "form": "linear"})[1] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["design-point", "triangle", "ang", "shah", "lumped"])
def test_every_rule_keeps_the_contract(rule):
    check_factor_rule(rule)


@pytest.mark.parametrize("rule", ["design-point", "triangle", "ang", "shah", "lumped"])
@pytest.mark.parametrize("g", ["log(R) - log(D + L)", "R / (D + L) - 1"])
def test_the_factors_do_not_depend_on_how_g_is_written(rule, g):
    assert factors(rule, g=g)[1] == pytest.approx(factors(rule)[1], abs=1e-4)


@pytest.mark.parametrize(("cov", "alphas"), [(0.1, (-0.8, 0.28, 0.7)), (0.002, (-0.4, 0.4, 1))])
def test_the_design_value_rule_has_the_fixed_sensitivities_of_en_1990(linear, cov, alphas):
    study = linear.study(rule="design-value").replace({"variables.R.cov": cov, "situations": {"grid": {"live": [2]}}})
    found = calibrate.factors(study).situations.factors
    expected = np.array([1.1, 1.05, 0.9]) * (1 + 3.5 * np.array(alphas) * [cov, 0.08, 0.3])
    assert np.ravel(list(found.values())) == pytest.approx(expected)


def test_the_design_value_rule_refuses_a_process(examples):
    study = calibrate.load(examples / "gust-factors.toml", {"calibration.rule": "design-value"})
    with pytest.raises(calibrate.InputError, match=r"calibration\.rule: .* is a process\. Use the rule 'design-point'"):
        calibrate.factors(study)
