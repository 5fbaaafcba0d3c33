"""What was found of the event in each situation."""

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import HORIZON, Array, bisect
from calibrate_lives.space import Space

_NUDGE = 0.1  # standard deviations, over which a slope is taken
_HALVINGS = 16  # for the design point
_BEYOND = 1.5  # the multiple of the centroid within which it is sought
_FAINT = 1e-3  # the least part of its score that a load keeps in α, where its greatest pulse is below the median

RESERVE = _HALVINGS + 1
"""The values of g that a design point takes."""


@frozen(eq=False)
class Found:
    """Filled in as situations are settled. The probability is NaN until then."""

    probability: Array
    error: Array
    """Zero where the event was never seen, and the probability is an upper bound."""

    undefined: Array
    """The samples at which g was."""

    point: Array
    """The design point in standard space, (variables, situations); NaN where the event has no one direction."""

    direction: Array
    """The unit vector towards the event, likewise."""

    year: Array
    """That of the design point, from 0. Of an annual index it is the worst."""

    @classmethod
    def blank(cls, dimension: int, size: int) -> "Found":
        point, direction = np.full((2, dimension, size), np.nan)
        return cls(np.full(size, np.nan), np.zeros(size), np.zeros(size, dtype=int), point, direction, np.zeros(size))


def is_impossible(space: Space) -> bool:
    """Whether bounds on g prove that the event never happens. Any other proof would take values of g."""
    problem = space.problem
    medians = problem.fixed | problem.point(np.zeros((space.dimension, 1)))
    has_bounds = problem.limit_state.g_bounds({name: (x, x) for name, x in medians.items()}) is not None
    return has_bounds and bool((problem.proven_sign(HORIZON) == space.sign).all())


def place_design_points(space: Space, found: Found) -> None:
    """Where the ray through each centroid enters the event. α is that of the life, with its loads at their greatest."""
    rows = np.flatnonzero(np.isnan(found.point[0]) & np.isfinite(found.direction[0]))
    if not rows.size:
        return
    centroid = found.direction[:, rows]

    def is_within(t: Array) -> Array:
        return space.margin((t * centroid)[:, None], rows)[0] <= 0

    crosses = is_within(np.array(_BEYOND))
    inside, outside = bisect(is_within, _BEYOND, 0, _HALVINGS)
    found.point[:, rows] = np.where(crosses, centroid * (inside + outside) / 2, np.nan)
    if space.has_pulses:
        loads = slice(space.levels[0].stop, None)
        score = np.linalg.norm(centroid[loads], axis=0)
        of_greatest = special.ndtri_exp(special.log_ndtr(score) * space.counts[:, rows].prod(axis=0))
        if space.dimension - loads.start > 1:
            centroid[loads] = score * _shares(space, centroid[loads], found.point[:, rows], rows)
        centroid[loads] *= np.where(space.sign[rows] > 0, np.maximum(of_greatest / score, _FAINT), 1)
    found.direction[:, rows] = centroid / np.linalg.norm(centroid, axis=0)


def _shares(space: Space, scores: Array, point: Array, rows: Array) -> Array:
    """The loads' unit vector, by g's slopes. A fast load scores high in a life's worst step, however slight."""
    count = len(scores)
    can = np.flatnonzero(np.isfinite(point[0]) & (space.spent[rows] + count + 1 <= space.max_samples))
    if can.size:
        steps = _NUDGE * np.eye(space.dimension, count + 1, count - space.dimension)[..., None]
        *moved, there = space.margin(point[:, None, can] + steps, rows[can])
        slopes = there - np.array(moved)
        scores = scores.copy()
        scores[:, can] = np.where(np.isfinite(slopes).all(axis=0) & slopes.any(axis=0), slopes, scores[:, can])
    return np.asarray(scores / np.linalg.norm(scores, axis=0))
