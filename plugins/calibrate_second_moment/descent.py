"""Two searches for a design point where g is smooth: a quick one, and a careful one for what that leaves.

Both end when the foot of the tangent plane is the point itself. The error of β is of the order of the square of the
distance between the two.
"""

import numpy as np

from calibrate.plugin import Array, Problem
from calibrate_second_moment.space import Plane, dot, draws, norm

_REJECTIONS = 30  # of steps, after which g is taken not to be smooth
_HOME = 0.5  # the distance within which a known design point draws a search in
_PENALTY = 4.0


def tolerance(problem: Problem) -> float:
    """The step at which a search ends. A g with numerical noise, which asks for long differences, gets a longer one."""
    return max(1e-5, 0.1 * problem.limit_state.difference_step)


def nudge(problem: Problem) -> Array:
    """A start just off the origin, so that no symmetry holds a search on a saddle."""
    return 0.01 * draws(problem.names, 1, 0)


def confirmed(problem: Problem, side: Array, plane: Plane) -> Plane:
    """`plane`, without β where g only touches zero, or where the point is on the far side of a region."""
    beyond = problem.g((plane.beta + 10 * tolerance(problem) * side) * plane.alpha)
    real = (side * beyond < 0) & (side * plane.beta > -tolerance(problem))
    return Plane(np.where(real, plane.beta, np.nan), plane.alpha, plane.slope)


def iterate(problem: Problem, u: Array, steps: int) -> Plane:
    """Go to the foot of the tangent plane, again and again (Hasofer and Lind 1974; Rackwitz and Fiessler 1978).

    Mixing the last two feet (Anderson 1965) removes the slowest part of the error, whether it creeps or swings.
    """
    found, limit = Plane.blank(len(u), problem.size), tolerance(problem) ** 2
    rows, going = np.arange(problem.size), np.ones(problem.size, dtype=bool)
    last_foot = last_step = u
    for count in range(steps + 1):
        plane = Plane.tangent(problem, u)
        reach = 8.0 * 4**count  # A flat start must not throw the search out of g's range.
        foot = plane.beta.clip(-reach, reach) * plane.alpha
        step = foot - u
        length = dot(step, step)
        if (done := np.flatnonzero(going & (length < limit))).size:
            found.put(rows[done], plane.take(done))
        going &= length >= limit
        if not (left := np.count_nonzero(going)):
            break
        u = foot if count < 2 else mixed(foot, step, last_foot, last_step)
        last_foot, last_step = foot, step
        if left <= going.size / 2 or (left < going.size and not problem.limit_state.is_plain(problem.names)):
            kept = np.flatnonzero(going)
            problem, rows, going = problem.take(kept), rows[kept], going[kept]
            u, last_foot, last_step = (a.take(kept, axis=1) for a in (u, last_foot, last_step))
    return found


def mixed(foot: Array, step: Array, last_foot: Array, last_step: Array) -> Array:
    """The blend of two feet whose step would be shortest. It works in the arrays of the last ones."""
    last_step -= step
    share = -dot(step, last_step) / dot(last_step, last_step)
    last_foot -= foot
    last_foot *= np.where(share < 1, np.maximum(share, -4), 0)  # A share above one leads to a saddle.
    last_foot += foot
    return last_foot


def descend(problem: Problem, u: Array, known: Array, steps: int) -> tuple[Plane, Array]:
    """Sequential quadratic programming, with a line search on the augmented Lagrangian (Nocedal and Wright 2006).

    It learns the curvature as it goes, and steps back from where g is undefined. It gives up a search that heads
    for one of the `known` design points, shaped (variables, points, situations). Beside the new design points it gives
    the points at which searches stalled, with NaN elsewhere.
    """
    size, variables = problem.size, len(u)
    found, stalled, rows = Plane.blank(variables, size), np.full((variables, size), np.nan), np.arange(size)
    plane, share, rejections = Plane.tangent(problem, u), np.ones(size), np.zeros(size)
    inverse = np.repeat(np.eye(variables)[..., None], size, axis=-1)
    for count in range(steps + 1):
        done = norm(plane.foot - u) < tolerance(problem)
        home = (norm(known - u[:, None]) + norm(known - plane.foot[:, None]) < _HOME).any(axis=0)
        stuck = ~(done | home) & (~np.isfinite(plane.beta) | (rejections > _REJECTIONS) | (count == steps))
        if (over := done | home | stuck).any():
            found.put(rows[done], plane.only(done))
            stalled[:, rows[stuck]] = u[:, stuck]
            if over.all():
                break
            kept = np.flatnonzero(~over)
            problem, plane, known = problem.take(kept), plane.take(kept), known[..., kept]
            rows, u, inverse = rows[kept], u[:, kept], inverse[..., kept]
            share, rejections = share[kept], rejections[kept]
        # Aim a little across g = 0. On the near side, another branch of a min() may hide this one.
        aim = 0.1 * np.sign(plane.beta) * np.minimum(norm(plane.foot - u), 1) ** 2
        gap = plane.beta + aim - dot(plane.alpha, u)
        towards, inwards = dot(inverse, plane.alpha[:, None]), dot(inverse, u[:, None])
        multiplier = (gap + dot(plane.alpha, inwards)) / dot(plane.alpha, towards)
        step = multiplier * towards - inwards
        part = share * np.minimum(1, np.maximum(2, norm(u)) / norm(step))
        trial = u + part * step
        new = Plane.tangent(problem, trial)
        ratio = new.slope / plane.slope
        weight = multiplier * np.minimum(1, 2 * (1 + norm(u)) / abs(multiplier))
        better = _merit(trial, ratio * (new.beta + aim - dot(new.alpha, trial)), weight) < _merit(u, gap, weight)
        turn = part * step - weight * (ratio * new.alpha - plane.alpha)
        _update(inverse, part * step, turn, better)
        u = np.where(better, trial, u)
        plane.put(better, new.only(better))
        share, rejections = np.where(better, np.minimum(3 * share, 1), share / 3), rejections + ~better
    return found, stalled


def _merit(u: Array, gap: Array, multiplier: Array) -> Array:
    return dot(u, u) / 2 + multiplier * gap + _PENALTY * gap**2 / 2


def _update(inverse: Array, step: Array, turn: Array, rows: Array) -> None:
    """The BFGS update of the inverse Hessian, damped (Powell 1978) so that it stays positive and shuns saddles."""
    image = dot(inverse, turn[:, None])
    expected, seen = dot(turn, image), dot(turn, step)
    damping = np.where(seen < 0.2 * expected, 0.8 * expected / (expected - seen), 1)
    step = damping * step + (1 - damping) * image
    product = dot(turn, step)
    step, other = np.where(rows & (seen > 0), [step, ((1 + expected / product) / 2 * step - image) / product], 0)
    half = step[:, None] * other
    inverse += half
    inverse += half.swapaxes(0, 1)
