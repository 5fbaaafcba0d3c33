"""Proof that a situation cannot fail, or cannot survive, whatever values its variables take."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from calibrate.batch import Array, take
from calibrate.probability.distribution import Distribution

if TYPE_CHECKING:
    from calibrate.contracts.problem import Problem

_HUGE = 1e60  # stands for an unbounded end, since 0 × ∞ has no value
_MOST_CORNERS = 2**16
_CELLS = 500_000  # numbers in one working array

Ranges = dict[str, tuple[Array, Array]]


@np.errstate(all="ignore")
def proven_sign(problem: "Problem", reach: ArrayLike) -> Array:
    """1 where g stays above zero within `reach` of the medians, −1 where it never rises above it, and else 0."""
    if problem.processes:
        return np.zeros(problem.size)
    ranges = {name: _range(distribution, np.asarray(reach)) for name, distribution in problem.variables.items()}
    plain = problem.limit_state.is_plain(problem.names)
    bounds = problem.limit_state._enclose({name: (value, value) for name, value in problem.fixed.items()} | ranges)
    if bounds is None and plain:
        bounds = _extremes(problem, ranges)
    low, high = bounds or (np.array(np.nan), np.array(np.nan))
    # A plain g has its least value only at the ends of the ranges, which have no probability.
    safe = (low > 0) | (plain & (low == 0) & (high > 0))
    sign = np.where(safe, 1.0, np.where(high <= 0, -1.0, 0.0)) + np.zeros(problem.size)
    fixed = np.all([np.broadcast_to(a == b, problem.size) for a, b in ranges.values()], axis=0)
    if fixed.any():
        g = problem.g_at({name: ends[0] for name, ends in ranges.items()})
        sign = np.where(fixed & ~np.isnan(g), np.where(g > 0, 1.0, -1.0), sign)
    return sign


def _range(distribution: Distribution, reach: Array) -> tuple[Array, Array]:
    median = distribution.from_normal(np.zeros(()))
    low, high = (distribution.from_normal(u) for u in (-reach, reach))
    return np.fmin(low, median).clip(-_HUGE, _HUGE), np.fmax(high, median).clip(-_HUGE, _HUGE)


def _extremes(problem: "Problem", ranges: Ranges) -> tuple[Array, Array]:
    """The least and the greatest value of a plain g, which lie at corners of the ranges; NaN where that is not sure.

    Where the corners are too many to try, the two that the slopes at the medians point to serve, if no slope there
    points back.
    """
    _, slopes = problem.gradient_at(problem.point(np.zeros((len(ranges), 1))))
    corners, ends, sure = 2 ** len(ranges), [], []
    for way in (-1, 1):
        g, there = problem.gradient_at({k: np.where(way * slopes[k] > 0, b, a) for k, (a, b) in ranges.items()})
        ends.append(g)
        sure.append(np.all([there[name] * slopes[name] >= 0 for name in ranges], axis=0) & (corners > _MOST_CORNERS))
    low, high = np.where(sure, ends, np.nan)
    hopeful = np.flatnonzero(~((ends[0] < 0) & (ends[1] > 0)))
    if corners <= _MOST_CORNERS:
        piece = max(1, _CELLS // (corners * max(len(ranges), 1)))
        for rows in (hopeful[first : first + piece] for first in range(0, hopeful.size, piece)):
            low[rows], high[rows] = _at_all_corners(problem.take(rows), take(ranges, rows))
    return low, high


def _at_all_corners(problem: "Problem", ranges: Ranges) -> tuple[Array, Array]:
    """A divisor that passes through zero spoils the proof. It shows as an edge along which g defies its slope."""
    count = len(ranges)
    corners = {
        name: np.array(np.broadcast_arrays(*ends)).reshape(2, *[1] * (count - 1 - axis), -1)
        for axis, (name, ends) in enumerate(ranges.items())
    }
    g, slopes = problem.gradient_at(corners)
    g = np.broadcast_to(g, (*[2] * count, problem.size))
    for axis, slope in enumerate(slopes.values()):
        g = np.where(np.diff(g, axis=axis) * slope < 0, np.nan, g)
    g = g.reshape(-1, problem.size)
    return g.min(axis=0), g.max(axis=0)
