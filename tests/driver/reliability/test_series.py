"""Series systems of linear components, against SciPy's multinormal integral."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import calibrate


def system(**components):
    variables = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "abcs"}
    return calibrate.analyse(calibrate.Study(variables=variables, limit_state={"components": components}))


@given(first=st.floats(-1, 6), second=st.floats(-1, 6), rho=st.floats(-0.99, 0.99))
def test_two_components_are_exact(first, second, rho):
    root = np.sqrt(1 - rho**2)
    found = system(one=f"{first} - a", two=f"{second} - ({rho} * a + {root} * b)").situations
    only_second = integrate.quad(
        lambda a: stats.norm.pdf(a) * special.ndtr((rho * a - second) / root), -12, first, epsabs=0, points=[first - 1]
    )
    assert found.pf == pytest.approx(special.ndtr(-first) + only_second[0], rel=1e-5)


def test_identical_components_count_once_and_independent_ones_add():
    p = special.ndtr(-3)
    assert system(one="3 - a", two="6 - 2 * a").situations.pf == pytest.approx(p, rel=1e-6)
    found = system(one="3 - a", two="3 - b", three="3.0001 - c").to_dict()["situations"][0]
    assert found["pf"] == pytest.approx(1 - (1 - p) ** 3, rel=1e-3)
    assert [found["system"][key] / p for key in ("lower", "upper", "estimate")] == pytest.approx(
        [1, 3, 2.366], rel=1e-3
    )
    assert found["components"]["three"]["beta"] == pytest.approx(3.0001)


def test_ditlevsens_bounds_enclose_the_exact_value_and_the_upper_is_taken():
    found = system(**{name: f"2.5 - (0.8 * s + 0.6 * {name})" for name in "abc"}).to_dict()["situations"][0]
    exact = 1 - integrate.quad(lambda s: stats.norm.pdf(s) * special.ndtr((2.5 - 0.8 * s) / 0.6) ** 3, -9, 9)[0]
    assert found["system"]["ditlevsen_lower"] < exact < found["pf"] < 1.05 * exact


def test_a_component_too_safe_to_solve_does_not_spoil_the_system():
    variables = {"a": {"dist": "normal", "mean": 0, "sd": 1}, "R": {"dist": "lognormal", "mean": 1, "cov": 0.1}}
    variables["S"] = {"dist": "gumbel", "mean": 1, "cov": 0.1}

    def statuses(second):
        components = {"near": "3 - a", "other": second}
        study = calibrate.Study(
            variables=variables, limit_state={"components": components}, method={"max_iterations": 1}
        )
        return calibrate.analyse(study).situations

    assert statuses("50 * R - S").beta == pytest.approx(3)
    assert statuses("2 * R - S").status[0] == "not-converged"
