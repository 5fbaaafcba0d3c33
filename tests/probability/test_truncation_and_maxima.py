"""Expected values come from scipy.stats, from mpmath, or from closed forms."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from calibrate import convert_beta
from calibrate.plugin import Variable

U = np.array([-12.0, -9, -3, -0.5, 0, 1, 4, 9, 12])


def made(dist, **keys):
    return Variable(dist=dist, **{key: np.asarray(value, dtype=float) for key, value in keys.items()}).build()


@pytest.mark.parametrize(("lower", "upper"), [(-1, np.inf), (-np.inf, 0.5), (-1, 2), (8, np.inf), (-11, -10)])
def test_a_truncated_normal_has_the_exact_quantiles_and_moments(lower, upper):
    ends = {key: end for key, end in {"lower": lower, "upper": upper}.items() if np.isfinite(end)}
    distribution = made("normal", mean=0, sd=1, **ends).distribution
    with mpmath.workdps(80):
        low, high = mpmath.ncdf(lower), mpmath.ncdf(upper)
        expected = [float(mpmath.sqrt(2) * mpmath.erfinv(2 * (low + (high - low) * mpmath.ncdf(u)) - 1)) for u in U]
    known = stats.truncnorm(lower, upper)
    assert distribution.from_normal(U) == pytest.approx(expected, rel=1e-11)
    assert distribution.moments() == pytest.approx((known.mean(), known.std()), rel=1e-6)
    assert distribution.to_normal(np.array(expected[2:7])) == pytest.approx(U[2:7], abs=1e-6)
    assert distribution.with_slope(U[2:7])[1] == pytest.approx(stats.norm.pdf(U[2:7]) / known.pdf(expected[2:7]))


def test_the_maximum_of_a_gumbel_variable_shifts_by_the_logarithm_of_the_periods():
    yearly = made("gumbel", mean=1, sd=0.2).distribution
    shift = 0.2 * np.sqrt(6) / np.pi * np.log(50)
    assert yearly.maximum(50).from_normal(U) == pytest.approx(yearly.from_normal(U) + shift)
    assert yearly.maximum(50).with_slope(U)[1] == pytest.approx(yearly.with_slope(U)[1])
    assert yearly.maximum(1 / 50).moments() == pytest.approx((1 - shift, 0.2))


def test_beta_converts_between_periods_as_in_en_1990():
    assert convert_beta([5.2, 4.7, 4.2], 50) == pytest.approx([4.4, 3.8, 3.2], abs=0.05)
    assert special.ndtr(convert_beta(3.0, 7)) == pytest.approx(special.ndtr(3.0) ** 7, rel=1e-14)
