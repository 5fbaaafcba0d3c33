"""Parallel members that yield and keep their load: the exact model, and the approximation of the paper."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from calibrate.plugin import Array, Distribution
from calibrate_structures.curves import Curve, between, finite_score, nodes, normal_score, plane, quantiles_over_plane

Quantiles = Callable[[Array], Array]

_COARSE = 41  # nodes, for the tables that have a third axis
_FARTHEST = 30  # the score up to which every family's quantile is finite


def capacity(strength: Distribution, members: int) -> Curve:
    """The strength's score at the quantiles of capacity / members: the mean of the strengths."""
    return Curve.through(_means(strength, lambda u: u, nodes())(members)(nodes()))


def _means(strength: Distribution, single: Quantiles, u: Array) -> Callable[[int], Quantiles]:
    """For any count, the quantiles of the mean of that many values like `single`, tabulated at the nodes `u`.

    All are scores of the `strength`. A sum is that of its two halves, so 100 values take eight steps.
    """

    @cache
    def mean_of(count: int) -> Quantiles:
        if count == 1:
            return single
        halves = count // 2, count - count // 2
        shares = np.array(halves) / count
        first, second = (
            share * strength.from_normal(mean_of(half)(axis).clip(-_FARTHEST, _FARTHEST))
            for half, share, axis in zip(halves, shares, plane(np.sqrt(shares), u), strict=True)
        )
        return quantiles_over_plane(finite_score(strength, first + second))

    return mean_of


def remaining(strength: Distribution, members: int, load: Array) -> Array:
    """The probabilities that 0, 1, … `members` have not yielded under `load`, along a new first axis.

    The jth yields when the load is the sum of the j − 1 least strengths, plus the jth for each other member. Given the
    jth, those below it are independent values of the strength cut off there. So that load is a function of two
    independent variables: the jth strength, and the mean of those below.
    """
    cuts = special.log_ndtr(nodes(_COARSE))
    mean_below = _means(strength, lambda u: special.ndtri_exp(special.log_ndtr(u) + cuts), nodes(_COARSE, 2))
    level, scores = strength.to_normal(load / members), []
    for weaker in range(members):
        jth = _order_statistic(weaker + 1, members, nodes(axes=2))
        below = Curve.through(mean_below(max(weaker, 1))(nodes(axes=2)).swapaxes(0, 1))(jth)
        share = weaker / members
        yields = finite_score(strength, share * strength.from_normal(below) + (1 - share) * strength.from_normal(jth))
        scores.append(quantiles_over_plane(yields, np.einsum("ii...->i...", yields)).inverse(level))
    beyond = np.full_like(scores[0], np.inf)
    ends = np.array([-beyond, *reversed(scores), beyond])
    return between(ends[:-1], ends[1:])


def _order_statistic(rank: int, count: int, u: Array) -> Array:
    """The quantiles of the `rank`th least of `count` standard normal values."""
    other = count + 1 - rank
    return normal_score(
        special.betaincinv(rank, other, special.ndtr(u)), special.betaincinv(other, rank, special.ndtr(-u))
    )


def approximate_remaining(strength: Distribution, members: int, load: Array) -> Array:
    """`remaining` by the paper's eqs 11 to 18, which extend the recursion of Shinozuka, Yao and Nishimura (1965).

    A yielded member keeps the mean strength of the interval in which it yielded. That depends on the rounds before,
    so there are 2^members paths to follow.
    """
    start = np.full(np.shape(strength.to_normal(load)), -np.inf)
    chances = np.zeros((members + 1, *start.shape))

    def follow(left: int, carried: Array, low: Array, chance: Array | float) -> None:
        level = np.maximum(strength.to_normal(carried / left), low)
        share = between(low, level)
        chances[left] += chance * special.ndtr(-level) ** left
        chances[0] += chance * share**left
        if left > 1:
            kept = _mean_between(strength, low, level)
            for lost in range(1, left):
                follow(left - lost, carried - lost * kept, level, chance * math.comb(left, lost) * share**lost)

    follow(members, load, start, 1.0)
    return chances


def _mean_between(strength: Distribution, low: Array, high: Array) -> Array:
    """The mean of the strengths whose scores lie between `low` and `high`, by Gauss's rule."""
    low, high = np.clip([low, high], -_FARTHEST, _FARTHEST)
    reach = np.hypot(np.clip(0, low, high), 6)  # Beyond it the density is below 1e-7 of its peak.
    low, high = np.maximum(low, -reach), np.minimum(high, reach)
    shares, weights = (part.reshape(-1, *[1] * low.ndim) for part in _gauss_rule())
    u = low + (high - low) * shares
    density = weights * np.exp(-(u**2) / 2)
    return (density * strength.from_normal(u)).sum(axis=0) / density.sum(axis=0)


@cache
def _gauss_rule() -> tuple[Array, Array]:
    return special.roots_sh_legendre(24)
