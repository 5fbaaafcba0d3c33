"""A search that asks for as few values of g as it can: for a g that is costly, or has few digits.

It takes one-sided differences and short steps, and ends when β is good to about 10⁻⁴. Its only look for other design
points is one probe on either side of each axis.
"""

import numpy as np

from calibrate.plugin import Array, Problem
from calibrate_second_moment.descent import mixed
from calibrate_second_moment.search import Found
from calibrate_second_moment.space import HORIZON, Plane, crossed, dot, norm, scatters, side_of

_SHORTEST = 1e-3  # difference, in standard deviations
_TWO_SIDED = 0.1  # the difference from which curvature would spoil a one-sided one
_ARRIVED = 5e-3  # the step at which it ends; β errs by about its square
_STRIDE = 2.5  # the longest step, so that g is not run far beyond the design point
_MOST_STEPS = 40
_FINEST = 1e-4  # of β

_UNSETTLED = (
    "The quick search did not settle: g may have a kink at the design point, or no slope that its digits can show. "
    "Set method.search = 'full', or a longer limit_state.difference_step."
)
_RIVAL = "g has more than one way to fail, and β counts only the nearest that was found. Give each as a component."


def resolution(problem: Problem) -> float:
    """Of β. The host makes the step three times the root of g's noise."""
    return max(_FINEST, problem.limit_state.difference_step**2 / 3)


@np.errstate(all="ignore")
def frugal_search(problem: Problem, max_iterations: int) -> Found:
    steps = min(max_iterations, _MOST_STEPS)
    start = np.zeros((len(problem.names), problem.size)) if problem.start is None else problem.start
    plane, has_rival = _descend(problem, start, steps), np.zeros(problem.size, dtype=bool)
    if problem.start is None and (rows := np.flatnonzero(abs(plane.beta) < HORIZON)).size:
        starts = _across(problem.take(rows), plane.only(rows))
        if (rows := rows[has := ~np.isnan(starts[0])]).size:
            other = _descend(problem.take(rows), starts[:, has], steps)
            # Where that search fails, so does this one: a nearer failure has been seen.
            nearer = ~(abs(other.beta) > abs(plane.beta[rows]))
            plane.put(rows[nearer], other.only(nearer))
            has_rival[rows] = True
    rough = f"g has so few digits that β is uncertain by about {3 * resolution(problem):.2g}. Let it give more."
    warnings = {
        _UNSETTLED: np.isnan(plane.beta),
        _RIVAL: has_rival,
        rough: np.array(resolution(problem) > 30 * _FINEST),
    }
    return Found.single(plane, warnings)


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


def _across(problem: Problem, plane: Plane) -> Array:
    """A point on an axis, just nearer than the design point, that lies across g = 0; or else NaN."""
    count = len(problem.names)
    radius = 0.98 * abs(plane.beta) - 10 * resolution(problem)
    live = scatters(problem) | (problem.correlation is not None)
    probes = np.hstack([np.eye(count), -np.eye(count)])[..., None] * live[:, None] * np.maximum(radius, 0)
    over = crossed(problem.g(probes), side_of(plane.beta)) & (radius > 0)
    return np.where(over.any(axis=0), probes[:, over.argmax(axis=0), np.arange(problem.size)], np.nan)
