"""The look for other design points, for searches that must spare values of g."""

from collections.abc import Callable

import numpy as np

from calibrate.batch import Array
from calibrate.contracts.problem import Problem
from calibrate.probability.bisection import bisect

HORIZON = 37.0
"""The β beyond which Pf is too small for a float."""

_BEYOND = 1.0  # how far past β the probes go; a design point there has a few per cent of Pf
_INSIDE = 0.98  # the share of β within which a point is surely nearer than the design point
_FURTHEST = 8.0  # standard deviations, beyond which a model need not be able to run
_SHARES = np.linspace(0, 1, 21)[:, None, None]  # of a probe's furthest reach, from which its own is chosen
_RESERVE = 0.3  # the share of its margin at the medians that the tangent keeps at a probe
_SURPRISE = 0.5  # the share of the tangent's margin below which g is suspected
_SLIGHT = 0.1  # of β: a shortfall that means nothing, even where the margin is near zero
_IDLE = 1e-3  # the α whose sign says nothing of a variable's adverse side
_BLUR = 10 / 3  # the step of differences squared, times this, is ten times what noise does to β
_HALVINGS = 6  # which bring a failing probe to within 2 % of g = 0
_NUDGE = 1e-3  # standard deviations, over which a distribution's map is straight


@np.errstate(all="ignore")
def probe_for_rivals(
    problem: Problem, point: Array, gradient: Array, *, both_sides: Array | bool = True
) -> tuple[Array, Array, Array]:
    """Look for other ways to fail than that of the design `point`, where g has `gradient`, with few values of g.

    Each axis takes one value each way. On the adverse side it lies beyond β, but short of the known failure. On the
    other it stays within β, since a load may turn negative there, and is taken only in the situations that
    `both_sides` marks. A probe is suspect if g falls far short of its tangent.

    `point` and `gradient` are in standard space, shaped (variables, situations).

    Returns:
        For each situation: the most suspect probe, to search from, or NaN; a bound on |β| from any probe across g = 0,
        or ∞; and whether g is undefined nearer than `point`.
    """
    directions = np.hstack([np.eye(len(point)), -np.eye(len(point))])[..., None]
    radius, slope = np.linalg.norm([point, gradient], axis=1)
    side, origin = -np.sign((gradient * point).sum(axis=0)), 0 * point[:, None]
    tangent, blur = _tangent(problem, point, gradient), _BLUR * problem.limit_state.difference_step**2
    inside = np.clip(_INSIDE * radius - blur, 0, _FURTHEST)
    is_adverse = (directions * point[:, None]).sum(axis=0) > -_IDLE * radius
    reaches = _SHARES * np.where(is_adverse, np.minimum(radius + _BEYOND, _FURTHEST), inside * both_sides)
    keeps_reserve = tangent(directions[:, None] * reaches) / tangent(origin) >= _RESERVE
    reach = (reaches * np.logical_and.accumulate(keeps_reserve)).max(axis=0)

    g = np.full(reach.shape, np.nan)
    is_wanted = (_values(problem, directions * reach) != _values(problem, origin)).any(axis=0)
    for limit in (reach, inside):  # A probe at which g is undefined is drawn in.
        reach = np.where(np.isnan(g), np.minimum(reach, limit), reach)
        if (missing := is_wanted & np.isnan(g)).any():
            g[missing] = problem.take(np.nonzero(missing)[1]).g((directions * reach)[:, missing])

    expected = tangent(probes := directions * reach)
    is_short = (side * (expected - g) > _SLIGHT * slope) & (g / expected < _SURPRISE)
    rank = np.where(is_short, np.where(side * g <= 0, -1 / reach, g / expected), np.inf)
    start = np.where(is_short.any(axis=0), probes[:, rank.argmin(axis=0), np.arange(problem.size)], np.nan)
    bound = np.full(problem.size, np.inf)
    if (rows := np.flatnonzero(rank.min(axis=0) < 0)).size:
        some, failing = problem.take(rows), start[:, rows]
        start[:, rows] *= bisect(lambda share: side[rows] * some.g(share * failing) > 0, 0, 1, _HALVINGS)[1]
        bound[rows] = (np.linalg.norm(start[:, rows], axis=0) + blur) / _INSIDE
    return start, bound, (is_wanted & np.isnan(g)).any(axis=0)


def _values(problem: Problem, u: Array) -> Array:
    return np.array([np.broadcast_to(x, u.shape[1:]) for x in problem.point(u).values()])


def _tangent(problem: Problem, point: Array, gradient: Array) -> Callable[[Array], Array]:
    """g's tangent in the variables' own values, in which g is far more nearly linear."""
    there = _values(problem, point)
    moves = (_values(problem, point[:, None] + _NUDGE * np.eye(len(point))[..., None]) - there[:, None]) / _NUDGE
    sizes = np.maximum(abs(moves).max(axis=1), 1e-300)
    slopes = np.einsum("nij,jn->in", np.linalg.pinv(np.nan_to_num(moves / sizes[:, None]).T), gradient) / sizes
    return lambda u: np.einsum("in,i...n->...n", slopes, _values(problem, u)) - (slopes * there).sum(axis=0)
