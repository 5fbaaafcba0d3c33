"""Expected values come from scipy.stats or from closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from calibrate import InputError
from calibrate.plugin import Variable
from calibrate.testing import check_distribution

FAMILIES = ["normal", "lognormal", "gumbel", "frechet", "weibull", "gamma", "uniform", "exponential"]
U = np.array([-12.0, -9, -3, -0.5, 0, 1, 4, 9, 12])


def made(dist, **keys):
    return Variable(dist=dist, **{key: np.asarray(value, dtype=float) for key, value in keys.items()}).build()


def reference(dist, mean, sd):
    """SciPy's distribution with these moments."""
    if dist in ("normal", "gumbel", "uniform", "exponential"):
        family = {"normal": stats.norm, "gumbel": stats.gumbel_r, "uniform": stats.uniform}.get(dist, stats.expon)
        scale = sd / family.std()
        return family(mean - scale * family.mean(), scale)
    family = {"lognormal": stats.lognorm, "frechet": stats.invweibull, "weibull": stats.weibull_min}.get(
        dist, stats.gamma
    )
    bracket = (0.01, 3) if dist == "lognormal" else (2.05, 90)
    shape = optimize.brentq(lambda k: family.std(k) / family.mean(k) - sd / mean, *bracket, xtol=1e-14)
    return family(shape, scale=mean / family.mean(shape))


@pytest.mark.parametrize("dist", FAMILIES)
def test_quantiles_hold_far_into_both_tails(dist):
    known = reference(dist, 10, 2.5)
    expected = np.where(U < 0, known.ppf(special.ndtr(U)), known.isf(special.ndtr(-U)))
    distribution = made(dist, mean=10, sd=2.5).distribution
    assert distribution.from_normal(U) == pytest.approx(expected, rel=1e-9)
    assert distribution.moments() == pytest.approx((10, 2.5), rel=1e-9)
    assert np.broadcast_to(distribution.with_slope(U[2:7])[1], 5) == pytest.approx(
        stats.norm.pdf(U[2:7]) / known.pdf(expected[2:7]), rel=1e-6
    )


@pytest.mark.parametrize("dist", FAMILIES[:6])
@given(u=st.floats(-30, 30), cov=st.floats(0.001, 0.8))
def test_the_two_maps_undo_each_other(dist, u, cov):
    distribution = made(dist, mean=3, cov=cov).distribution
    assert distribution.to_normal(distribution.from_normal(np.array(u))) == pytest.approx(u, abs=1e-7)


@pytest.mark.parametrize("dist", FAMILIES)
def test_zero_scatter_and_zero_size_in_some_situations_give_constants(dist):
    distribution = made(dist, mean=[5, 5, 0], cov=[0.1, 0, 0.1]).distribution
    x, slope = distribution.with_slope(np.full(3, 2.0))
    assert x[0] > 5
    assert x[1:] == pytest.approx([5, 0])
    assert np.broadcast_to(slope, 3)[1:] == pytest.approx([0, 0])


@pytest.mark.parametrize(
    ("keys", "mean", "nominal"),
    [
        ({"mean": 10, "nominal": 8}, 10, 8),
        ({"nominal": 8, "bias": 1.25}, 10, 8),
        ({"mean": 10, "bias": 1.25, "fractile": 0.05}, 10, 8),
        ({"mean": 10, "fractile": 0.05}, 10, 8.355146),
        ({"nominal": 8.355146, "fractile": 0.05}, 10, 8.355146),
        ({"mean": -10}, -10, -10),
    ],
)
def test_the_nominal_value_is_nominal_then_bias_then_fractile_then_mean(keys, mean, nominal):
    variable = made("normal", cov=0.1, **keys)
    assert (*variable.distribution.moments(), variable.nominal) == pytest.approx((mean, 1, nominal))


@pytest.mark.parametrize(
    ("name", "family"), [("Log-Normal", "lognormal"), ("Type I", "gumbel"), ("GAUSSIAN", "normal")]
)
def test_families_take_any_case_and_the_usual_synonyms(name, family):
    assert Variable(dist=name).dist == family


@pytest.mark.parametrize(
    ("dist", "keys", "words"),
    [
        ("normal", {"mean": 1, "sd": -1}, "sd: must be at least 0"),
        ("lognormal", {"mean": -1, "cov": 0.1}, "mean above zero"),
        ("normal", {"mean": 1}, "no scatter"),
        ("normal", {"sd": 1}, "no size"),
        ("normal", {"mean": 1, "sd": 1, "cov": 1}, "both"),
        ("normal", {"mean": 1, "nominal": 1, "bias": 2, "sd": 1}, "contradicts"),
        ("normal", {"mean": 1, "sd": 1, "lower": 2, "upper": 1}, "below upper"),
        ("uniform", {"mean": 1, "sd": 1, "lower": 9}, "no probability"),
        ("constant", {"mean": 1, "cov": 0.1}, "no scatter"),
        ("gumble", {}, "'gumbel'"),
    ],
)
def test_impossible_variables_are_refused(dist, keys, words):
    with pytest.raises(InputError, match=words):
        made(dist, **keys)


@pytest.mark.parametrize("dist", FAMILIES)
def test_each_family_keeps_the_contract(dist):
    check_distribution(dist, quantiles={1e-4: reference(dist, 10, 2).ppf(1e-4)})
