"""From a batch to its estimate: find the guides, and sample."""

import numpy as np
from attrs import evolve

from calibrate.plugin import HORIZON, Array, Estimate, Life, Problem
from calibrate_lives.ageing import SCOUTED
from calibrate_lives.findings import RESERVE, Found, is_impossible, place_design_points
from calibrate_lives.in_time import found_in_time
from calibrate_lives.lines import along_lines
from calibrate_lives.sampling import Sampler, sample
from calibrate_lives.scouts import rays_of, scouted
from calibrate_lives.search import from_origin
from calibrate_lives.space import CELLS, Space, spaces
from calibrate_simulation.findings import Findings

_POINTS = 256  # that a situation's lines and descents hold at once, if its rays are fewer


@np.errstate(all="ignore")
def estimate(instant: Problem, life: Life | None, cov: float, seed: int, max_samples: int) -> Estimate:
    """For a `life` whose instants are like `instant`, or without one for that alone."""
    total, year, is_lost = Findings.blank(instant.size), np.zeros(instant.size), np.zeros(instant.size, dtype=bool)
    alpha = {name: np.zeros(instant.size) for name in instant.names}
    point = {name: np.zeros(instant.size) for name in instant.names}
    dated = life if life and (life.period or life.given) else None
    for alike, whole in spaces(instant, _repetitions(life), seed, max_samples):
        rays = rays_of(whole, seed, max_samples)
        width = _width(whole, life, rays.shape[1])
        for first in range(0, whole.size, width):
            some = slice(first, first + width)
            rows, space = alike[some], whole.take(some) if width < whole.size else whole
            found = found_in_time(space, dated, rows, cov, seed) if dated else _found(space, rays, cov)
            total.probability[rows], total.error[rows], year[rows] = found.probability, found.error, found.year
            total.sign[rows], total.samples[rows], total.undefined[rows] = space.sign, space.spent, found.undefined
            is_lost[rows] = np.isnan(found.point).any(axis=0) | (not space.dimension)
            values = space.problem.fixed | space.problem.point(np.nan_to_num(found.point))
            slopes = dict(zip(space.problem.names, found.direction * space.sign, strict=True))
            for name in instant.names:
                point[name][rows], alpha[name][rows] = values[name], slopes.get(name, 0)
    result = total.estimate(cov, point, alpha, is_lost)
    if life and life.period and life.period.index == "annual":
        return evolve(result, details={**result.details, "worst_year": year + 1})
    return result


def _width(space: Space, life: Life | None, rays: int) -> int:
    """The situations that memory holds at once."""
    points = max(rays, _POINTS)
    if life and life.period:
        points = max(SCOUTED * points, int(life.period.last_year.max()) * 2 * space.dimension)
    return max(1, CELLS // (points * max(space.dimension, len(space.problem.limit_state.components()), 1)))


def _repetitions(life: Life | None) -> dict[str, Array]:
    """With a period they only order the loads by their renewals, and even the slowest is then no lasting variable."""
    if life and life.period:
        return {name: 1 + 1 / renewal for name, renewal in life.renewals.items()}
    return life.repetitions if life else {}


def _found(space: Space, rays: Array, cov: float) -> Found:
    found = Found.blank(space.dimension, space.size)
    at_medians = space.margin(np.zeros((space.dimension, 1, space.size)))[0]
    space.sign[at_medians <= 0] = -1
    if not space.dimension:
        found.probability[:], found.undefined[:] = 0, at_medians == -np.inf
        return found
    planes = scouted(space, from_origin(space), rays)
    if space.is_plain and not space.has_pulses:
        along_lines(space, planes, cov, found)
    for row in np.flatnonzero(np.isnan(found.probability)):
        one, is_near = space.take(slice(row, row + 1)), planes.distance[row] < HORIZON
        if not is_near.any() and is_impossible(one):
            found.probability[row] = 0
            continue
        sampler = Sampler.guided(one, planes.alpha[row, is_near], planes.distance[row, is_near])
        tally = sample(sampler, cov, one.max_samples - RESERVE)
        found.probability[row], found.error[row] = tally.probability, tally.standard_error
        found.undefined[row], found.direction[:, row] = tally.undefined, tally.centroid
    place_design_points(space, found)
    return found
