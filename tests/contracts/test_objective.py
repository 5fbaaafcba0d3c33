"""An objective that is no sum of squares, against exhaustive search and differential evolution on a closed form."""

from itertools import combinations, product

import numpy as np
import pytest
from attrs import frozen
from scipy import optimize

import calibrate
from calibrate.plugin import Formula, Objective
from calibrate.testing import check_objective


def pinball(beta):
    return np.maximum(beta - 3.5, 3 * (3.5 - beta))


@frozen
class Pinball(Objective):
    def terms(self, candidate):
        return pinball(candidate.beta)


@frozen
class Written(Objective):
    needs_target = False
    term: Formula

    def terms(self, candidate):
        return candidate.evaluate(self.term)


def values(result, key="value"):
    return [getattr(entry, key) for entries in result.factors.values() for entry in entries]


@pytest.mark.parametrize("min_beta", [None, 3.495])
def test_a_kinked_objective_reaches_its_least_value_before_and_after_rounding(linear, min_beta):
    def total(x):
        beta = linear.beta(x[0][..., None], x[1][..., None])
        return pinball(beta) @ linear.weight + 1e3 * np.maximum((min_beta or 0) - beta.min(axis=-1), 0)

    best = optimize.differential_evolution(total, [(1, 2), (1, 3)], rng=0, tol=1e-10, polish=False)
    grid = np.array(list(product(np.arange(16, 60) / 20, repeat=2))).T
    result = calibrate.fit(linear.study(objective=Pinball(), min_beta=min_beta, step=0.05))
    assert values(result, "unrounded") == pytest.approx(best.x, abs=1e-4)
    assert values(result) == pytest.approx(grid[:, total(grid).argmin()])


def test_it_chooses_ranges(linear):
    terms = pinball(linear.beta(1.2, np.arange(20, 100)[:, None] / 20)) * linear.weight
    least = min(
        sum(part.sum(axis=1).min() for part in np.split(terms, cuts, axis=1)) for cuts in combinations(range(1, 9), 2)
    )
    result = calibrate.fit(linear.study({"gamma_L": {"by": "live", "ranges": 3}}, objective=Pinball(), step=0.05))
    assert result.summary.objective == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("min_beta", [None, 3.7])
def test_it_serves_many_groups(linear, min_beta):
    study = linear.study({"gamma_L": {"by": "live"}}, objective=Pinball(), min_beta=min_beta)
    result = calibrate.fit(study.replace({"situations": {"grid": {"live": np.linspace(0.5, 5, 100)}}}))
    assert result.converged
    assert result.situations.beta == pytest.approx(min_beta or 3.5, abs=2e-3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_its_formula_sees_the_design_and_may_be_negative_and_of_any_size(linear, offer, unit):
    offer("objectives", Written)
    study = linear.study(
        {"gamma_L": {}}, target=None, objective={"name": "mine", "term": f"{unit} * (R - 2 * live * beta)"}
    )

    def total(gamma):
        return (linear.design(1.2, gamma) - 2 * linear.live * linear.beta(1.2, gamma)) @ linear.weight

    best = optimize.minimize_scalar(total, (1, 3))
    result = calibrate.fit(study)
    assert (*values(result), result.summary.objective / unit) == pytest.approx((best.x, best.fun), rel=1e-4)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (lambda c: ((c.beta - 3.5) ** 2).sum(), "leave the sum out"),
        (lambda c: (c.beta - 3.5) ** 2 + 0.1 * (c.beta - c.beta.mean(axis=-1, keepdims=True)) ** 2, "on the others"),
        (lambda c: 1 + 0 * c.beta, "neither"),
        (lambda c: c.no_such_thing, "AttributeError"),
    ],
)
def test_the_check_catches_faults(terms, words):
    @frozen
    class Faulty(Objective):
        def terms(self, candidate):
            return terms(candidate)

    with pytest.raises(AssertionError, match=words):
        check_objective(Faulty())
