"""The families with options. Expected values come from scipy.stats and from mpmath."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import calibrate
from calibrate.plugin import Variable
from calibrate.testing import check_distribution

U = np.array([-8.0, -3, -0.5, 0, 1e-7, 1, 4, 8])
KNOWN = [
    ({"name": "gev", "shape": 0.15}, stats.genextreme(-0.15, 9, 2)),
    ({"name": "gev", "shape": -0.3}, stats.genextreme(0.3, 9, 2)),
    ({"name": "gev", "shape": 0}, stats.gumbel_r(9, 2)),
    ({"name": "gumbel-min"}, stats.gumbel_l(9, 2)),
    ({"name": "beta", "lower": 2, "upper": 20}, stats.beta(3, 5, 2, 18)),
    ({"name": "student-t", "dof": 6}, stats.t(6, 9, 2)),
    ({"name": "lognormal", "shift": -20}, stats.lognorm(0.3, -20, 9)),
    ({"name": "weibull", "shift": 1}, stats.weibull_min(1.4, 1, 3)),
    ({"name": "frechet", "shift": 1}, stats.invweibull(7, 1, 3)),
    ({"name": "gamma", "shift": 4}, stats.gamma(3, 4, 2)),
]


def made(dist, mean, sd):
    return Variable(dist=dist, mean=np.array(mean), sd=np.array(sd)).build().distribution


@pytest.mark.parametrize(("dist", "known"), KNOWN)
def test_quantiles_are_scipys_and_the_contract_holds(dist, known):
    expected = np.where(U < 0, known.ppf(special.ndtr(U)), known.isf(special.ndtr(-U)))
    assert made(dist, known.mean(), known.std()).from_normal(U) == pytest.approx(expected, rel=1e-7)
    check_distribution(dist, mean=known.mean(), sd=known.std())


@given(shape=st.floats(-1e-9, 1e-9), u=st.floats(-30, 30))
def test_the_gev_passes_smoothly_through_gumbels(shape, u):
    member = made({"name": "gev", "shape": shape}, 10, 2)
    assert member.from_normal(np.array(u)) == pytest.approx(made("gumbel", 10, 2).from_normal(np.array(u)), abs=1e-3)
    assert member.to_normal(member.from_normal(np.array(u))) == pytest.approx(u, abs=1e-7)
    assert member.moments() == pytest.approx((10, 2), rel=1e-9)


@pytest.mark.parametrize("dof", [2.5, 6, 300])
@pytest.mark.parametrize("u", [-25.0, 12.0])
def test_students_far_tail_is_that_of_mpmath(dof, u):
    t = float(made({"name": "student-t", "dof": dof}, 0, np.sqrt(dof / (dof - 2))).from_normal(np.array(u)))
    with mpmath.workdps(40):
        tail = mpmath.betainc(dof / 2, 0.5, 0, dof / (dof + mpmath.mpf(t) ** 2), regularized=True) / 2
        assert (float(tail / mpmath.ncdf(-abs(u))), np.sign(t)) == pytest.approx((1, np.sign(u)), rel=1e-8)


def analyse(variable, g="25 - X"):
    return calibrate.analyse(calibrate.Study(variables={"X": variable}, limit_state=g))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dist": "gev"}, r"X\.shape: is missing"),
        ({"dist": "gev", "shape": 0.5}, "below 0.5"),
        ({"dist": "student-t", "dof": 2}, "above 2"),
        ({"dist": "beta", "lower": 0}, r"X\.upper: is missing"),
        ({"dist": "beta", "lower": 9, "upper": 11}, "sd below 1"),
        ({"dist": "weibull", "shift": 12}, "above its shift"),
        ({"dist": "normal", "shift": 1}, "unknown key 'shift'"),
    ],
)
def test_impossible_options_are_refused(keys, words):
    with pytest.raises(calibrate.InputError, match=words):
        analyse({"mean": 10, "sd": 2} | keys)


@pytest.mark.parametrize(
    "name", ["weibull-max", "frechet-min", "loggamma", "dweibull", "lognormal3", "gpd", "inverse-gamma", "log-t"]
)
def test_another_distribution_is_never_offered_as_a_spelling(name):
    with pytest.raises(calibrate.InputError, match=r"unknown distribution [^?]*Choose from"):
        Variable(dist=name)


@pytest.mark.parametrize(
    ("slip", "name"), [("gumbell", "gumbel"), ("wiebull", "weibull"), ("gumble-min", "gumbel-min")]
)
def test_a_slip_of_the_fingers_gets_a_hint(slip, name):
    with pytest.raises(calibrate.InputError, match=f"Did you mean '{name}'"):
        Variable(dist=slip)


def test_a_frozen_distribution_of_scipys_is_a_variable(tmp_path):
    known = stats.pearson3(0.8, 10, 2)
    assert analyse(known).situations.pf == pytest.approx(known.sf(25), rel=1e-5)
    result = analyse({"dist": known, "periods": 50, "fractile": 0.98})
    assert result.situations.pf == pytest.approx(1 - known.cdf(25) ** 50, rel=1e-5)
    assert result.situations.nominal["X"] == pytest.approx(known.ppf(0.98))
    assert (tmp_path / "report.html") in result.save(tmp_path)


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (stats.poisson(3), "frozen continuous"),
        (stats.norm, "frozen continuous"),
        (stats.norm([1, 2]), "single"),
        (stats.cauchy(), "no mean"),
        ({"dist": stats.norm(), "sd": 2}, "Leave this key out"),
    ],
)
def test_what_scipy_offers_but_cannot_serve_is_refused(variable, words):
    with pytest.raises(calibrate.InputError, match=words):
        analyse(variable)
