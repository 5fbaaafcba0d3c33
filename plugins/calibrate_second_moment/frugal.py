"""A search that asks for as few values of g as it can: for a g that is costly, or has few digits.

It takes one-sided differences and short steps, and ends when β is good to about 10⁻⁴. Its only look for other design
points is along the axes, for a value of g that the tangent plane does not explain.
"""

import numpy as np

from calibrate.plugin import HORIZON, Array, Caution, Problem, probe_for_rivals
from calibrate_second_moment.descent import mixed
from calibrate_second_moment.search import UNDEFINED, Found
from calibrate_second_moment.space import Plane, dot, norm, scatters

_SHORTEST = 1e-3  # difference, in standard deviations
_TWO_SIDED = 0.1  # the difference from which curvature would spoil a one-sided one
_ARRIVED = 5e-3  # the step at which it ends; β errs by about its square
_STRIDE = 2.5  # the longest step, so that g is not run far beyond the design point
_MOST_STEPS = 40
_FINEST = 1e-4  # of β
_BLURRED = 0.009  # the uncertainty of β that shows in its second decimal
_BEYOND = 1.0  # how far past β a rival still counts
_SAME = 0.5  # the distance within which two design points are one

_UNSETTLED = Caution(
    "search-not-settled",
    "The quick search did not settle: g may have a kink, several ways to fail, or no slope that its digits can show. "
    "Set method.search = 'full', or a longer limit_state.difference_step.",
)
_RIVAL = Caution(
    "several-design-points",
    "g may have more than one way to fail, and β counts only the nearest that was found. "
    "Give each as one of limit_state.components.",
    unsafe=True,
)
_FEW_DIGITS = Caution(
    "few-digits",
    "g has so few digits that β is uncertain by about {amount:.2g}. Let it give more.",
    key="limit_state",
    unsafe=True,
)


@np.errstate(all="ignore")
def frugal_search(problem: Problem, max_iterations: int) -> Found:
    steps = min(max_iterations, _MOST_STEPS)
    start = np.zeros((len(problem.names), problem.size)) if problem.start is None else problem.start
    plane, (has_rival, is_undefined) = _descend(problem, start, steps), np.zeros((2, problem.size), dtype=bool)
    if (rows := np.flatnonzero(abs(plane.beta) < HORIZON)).size:
        own = plane.only(rows)
        # Only the first search of a fit tries the favourable sides.
        starts, bound, is_undefined[rows] = probe_for_rivals(
            problem.take(rows), own.foot, -own.slope * own.alpha, both_sides=problem.start is None
        )
        if (rows := rows[has := ~np.isnan(starts[0])]).size:
            own, other = plane.only(rows), _descend(problem.take(rows), starts[:, has], steps)
            is_new = ~(norm(other.foot - own.foot) < _SAME)
            has_rival[rows] = np.where(is_new, ~(abs(other.beta) > abs(own.beta) + _BEYOND), bound[has] < np.inf)
            nearer = is_new & (abs(other.beta) < abs(own.beta))
            plane.put(rows[nearer], other.only(nearer))
            # Where a failure was seen nearer than both design points, neither gives β.
            plane.beta[rows[abs(plane.beta[rows]) > bound[has]]] = np.nan
    blur = problem.limit_state.difference_step**2  # The host makes the step three times the root of g's noise.
    warnings: dict[str, Array] = {
        _UNSETTLED: np.isnan(plane.beta),
        _RIVAL: has_rival,
        UNDEFINED: is_undefined,
        _FEW_DIGITS: np.where(blur > _BLURRED, blur, 0),
    }
    return Found.single(plane, warnings, resolution=max(blur / 3, _FINEST))


@np.errstate(all="ignore")
def frugal_nearby(problem: Problem) -> Found:
    assert problem.start is not None
    return Found.single(_tangent(problem, problem.start), {})


def _tangent(problem: Problem, u: Array) -> Plane:
    """All its points are asked for at once, so that workers can share them."""
    step = max(problem.limit_state.difference_step, _SHORTEST)
    live = scatters(problem) | (problem.correlation is not None)
    moves = step * np.eye(len(u))[..., None] * live[:, None]
    ways = (1, -1) if step >= _TWO_SIDED else (1,)
    g, *moved = problem.g(np.concatenate([u[:, None], *(u[:, None] + way * moves for way in ways)], axis=1))
    ahead, behind = np.array(moved[: len(u)]), np.array(moved[len(u) :]) if len(ways) > 1 else g
    gradient = (ahead - behind) / (step * len(ways))
    slope = norm(gradient)
    return Plane(g / slope - dot(gradient, u) / slope, -gradient / slope, slope)


def _descend(problem: Problem, u: Array, steps: int) -> Plane:
    """Towards the foot of the tangent plane, and back from where g is undefined."""
    found, rows = Plane.blank(*u.shape), np.arange(problem.size)
    arrived = max(_ARRIVED, 2 * problem.limit_state.difference_step)
    last, last_foot, last_step = (np.full(u.shape, np.nan) for _ in range(3))
    for _ in range(steps + 1):
        plane = _tangent(problem, u)
        foot = plane.foot
        step, lost = foot - u, ~np.isfinite(plane.beta)
        done = (norm(step) < arrived) | ((norm(u) > HORIZON) & (abs(plane.beta) > HORIZON))
        found.put(rows[done], plane.only(done))
        if not (kept := np.flatnonzero(~done & ~(lost & np.isnan(last[0])))).size:
            break
        is_near = (norm(step) < 1) & (norm(last_step) < 2 * _STRIDE)
        move = np.where(is_near, mixed(foot, step, last_foot, last_step), foot) - u
        stride = np.maximum(_STRIDE, norm(u) - 2 * _STRIDE)  # Far out, a situation that cannot fail is soon told.
        ahead = np.where(lost, (u + last) / 2, u + move * np.minimum(1, stride / norm(move)))
        last, last_foot, last_step, u = (a[:, kept] for a in (np.where(lost, last, u), foot, step, ahead))
        problem, rows = problem.take(kept), rows[kept]
    return found
