"""The design point of first passage: the likeliest values of the variables, and of the processes as they fail.

One more standard normal variable stands for the largest excursion within the duration: it is the β that first passage
has for given barriers (Wen and Chen 1987). The design point is the nearest point of that larger space where g is zero.
"""

import numpy as np

from calibrate.plugin import Array, Problem
from calibrate_vibration.barriers import Barriers, Ray, find_barriers, parts_of
from calibrate_vibration.design_points import find_design_points, next_step
from calibrate_vibration.rates import Crossing
from calibrate_vibration.strength import Passage, beta_of

_MOST_STEPS = 60
_SETTLED, _NEARLY = 1e-5, 0.05  # lengths of a step, at which the search stops and at which its point will do
_DIFFERENCE = 1e-5


def design_point(problem: Problem, crossing: Crossing) -> tuple[dict[str, Array], dict[str, Array]]:
    """The values and α, by name; NaN where none is found. Those of a series system are its weakest component's."""
    found = [_search(Passage.of(part, crossing)) for part in parts_of(problem)]
    distance, values, alpha = (np.concatenate(arrays, axis=-2) for arrays in zip(*found, strict=True))
    at = distance.argmin(axis=0), np.arange(problem.size)
    values, alpha = (np.where(distance[at] < np.inf, array[:, *at], np.nan) for array in (values, alpha))
    names = (*problem.names, *problem.processes)
    return dict(zip(names, values, strict=True)), dict(zip(names, alpha, strict=True))


def _search(passage: Passage) -> tuple[Array, Array, Array]:
    """The signed distance, shaped (starts, situations), and with a first axis for the names, the values and α."""
    problem, count = passage.problem, len(passage.problem.names)
    u = find_design_points(passage.guide()).u if count > 1 else np.zeros((count, 1, problem.size))
    side, gap = _nearer_side(passage, u)
    level = np.broadcast_to(3 * passage.stretch(), side.shape)
    offsets = _DIFFERENCE * np.eye(count, count + 2, 1)[..., None, None]
    raised = 1 + _DIFFERENCE * np.eye(count + 2)[-1, :, None, None]
    moved, last = np.zeros((2, count + 1, *side.shape))
    for _ in range(_MOST_STEPS):
        ray = Ray.at(problem, u[:, None])
        peak, higher = _peak(passage, ray, side, gap, level * raised[[0, -1]])
        g = np.broadcast_to(Ray.at(problem, u[:, None] + offsets)(side * level * raised), (count + 2, *side.shape))
        gradient = np.array([*(g[1:-1] - g[0]) / _DIFFERENCE, (g[-1] - g[0]) / (higher - peak)])
        w = np.array([*u, peak])
        moved, last = next_step(w, g[0], gradient, moved, last)
        length = np.linalg.norm(last, axis=0)
        if not (moving := length > _SETTLED).any():
            break
        u = u + moving * moved[:-1]
        level = level * (1 + moving * np.nan_to_num(np.clip(_DIFFERENCE * moved[-1] / (higher - peak), -0.5, 1)))

    alpha = -gradient / np.linalg.norm(gradient, axis=0)
    at_barrier = Barriers(level[None, None], ray.weights(side.shape), (1,), ray.processes)
    shares = side * level * passage.response.given_the_sum(at_barrier)[:, 0]
    processes = [(p.mean + p.sd * share[None])[0] for p, share in zip(ray.processes, shares, strict=True)]
    values = np.array([*(np.broadcast_to(ray.values[name], (1, *side.shape))[0] for name in problem.names), *processes])
    distance = np.where(length < _NEARLY, (alpha * w).sum(axis=0), np.inf)
    return distance, values, np.array([*alpha[:-1], *(alpha[-1] * side * at_barrier.weights[:, 0])])


def _nearer_side(passage: Passage, u: Array) -> tuple[Array, Array]:
    """The side, ±1, of the likelier barrier at `u`, and how much further the other is. A tie goes to the upper."""
    barriers = find_barriers(passage.problem, u, "fails")
    if len(barriers.sides) == 1:
        return np.full(u.shape[1:], barriers.sides[0]), np.full(u.shape[1:], np.inf)
    upper, lower = passage.response.standardised(barriers).levels
    side = np.where((lower < upper) & ~np.isclose(lower, upper, rtol=1e-9), -1, 1)
    gap = side * (barriers.levels[1] - barriers.levels[0])
    return side, np.where(np.isfinite(gap) & (barriers.levels.min(axis=0) > 0), gap, np.inf)


def _peak(passage: Passage, ray: Ray, side: Array, gap: Array, level: Array) -> Array:
    """The β of first passage with the nearer barrier at `level`."""
    levels = np.array([level] if (gap == np.inf).all() else [level, np.maximum(level + gap, level / 2)])
    weights = np.broadcast_to(side * ray.weights(side.shape), (len(ray.processes), *level.shape))
    barriers = Barriers(levels, weights, (1, -1)[: len(levels)], ray.processes)
    return beta_of(*passage.log_outcomes(passage.response.standardised(barriers)))
