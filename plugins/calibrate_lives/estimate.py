"""From a batch to its estimate: find the guides, sample, and say what the numbers cannot."""

import numpy as np
from scipy import special

from calibrate.plugin import HORIZON, Array, Caution, Estimate, Life, Problem
from calibrate_lives.ageing import SCOUTED
from calibrate_lives.findings import RESERVE, Findings, is_impossible, place_design_points
from calibrate_lives.in_time import findings_in_time
from calibrate_lives.lines import along_lines
from calibrate_lives.sampling import Sampler, sample
from calibrate_lives.scouts import rays_of, scouted
from calibrate_lives.search import from_origin
from calibrate_lives.space import CELLS, Space, spaces

_POINTS = 256  # that a situation's lines and descents hold at once, if its rays are fewer

_NO_FAILURE = Caution(
    "no-failure-seen",
    "No failure was seen: Pf is an upper bound at 95 % confidence, and β a lower bound. "
    "Check that the variables can reach failure, or raise method.max_samples.",
)
_NO_SURVIVAL = Caution(
    "no-survival-seen",
    "No survival was seen, so Pf is given as 1. It is within {amount:.2g} of that at 95 % confidence. "
    "Check the sign of g, and its units.",
)
_LIMIT = Caution(
    "sample-limit",
    "Sampling stopped at method.max_samples with a cov of up to {amount:.2g}, which is more than method.cov. "
    "Raise either of them.",
    unsafe=True,
)
_UNDEFINED = Caution(
    "undefined-g",
    "g is undefined at some samples, which count as failures. To decide otherwise, use where() in g.",
)
_NO_DIRECTION = Caution(
    "no-direction",
    "The samples show no single direction of failure, so there is no design point and no α. "
    "For these, analyse each way to fail by itself.",
)


@np.errstate(all="ignore")
def estimate(instant: Problem, life: Life | None, cov: float, seed: int, max_samples: int) -> Estimate:
    """For a `life` whose instants are like `instant`, or without one for that alone."""
    probability, error, sign, year = np.zeros((4, instant.size))
    spent, undefined = np.zeros((2, instant.size), dtype=int)
    alpha = {name: np.zeros(instant.size) for name in instant.names}
    point = {name: np.zeros(instant.size) for name in instant.names}
    is_lost = np.zeros(instant.size, dtype=bool)
    dated = life if life and (life.period or life.given) else None
    for alike, whole in spaces(instant, _repetitions(life), seed, max_samples):
        rays = rays_of(whole, seed, max_samples)
        widest = max(whole.dimension, len(whole.problem.limit_state.components()), 1)
        points = max(rays.shape[1], _POINTS)
        if life and life.period:
            points = max(SCOUTED * points, int(life.period.last_year.max()) * 2 * whole.dimension)
        width = max(1, CELLS // (widest * points))
        for first in range(0, whole.size, width):
            some = slice(first, first + width)
            rows, space = alike[some], whole.take(some) if width < whole.size else whole
            found = findings_in_time(space, dated, rows, cov, seed) if dated else _findings(space, rays, cov)
            probability[rows], error[rows], undefined[rows] = found.probability, found.error, found.undefined
            sign[rows], spent[rows], year[rows] = space.sign, space.spent, found.year
            is_lost[rows] = np.isnan(found.point).any(axis=0) | (not space.dimension)
            values = space.problem.fixed | space.problem.point(np.nan_to_num(found.point))
            slopes = dict(zip(space.problem.names, found.direction * space.sign, strict=True))
            for name in instant.names:
                point[name][rows], alpha[name][rows] = values[name], slopes.get(name, 0)
    converged = probability < 1
    is_unseen = (error == 0) & (probability > 0) & converged
    beta = -sign * special.ndtri(np.where(is_unseen & (sign < 0), 0, probability))  # That bound would be unsafe.
    reached = error / np.minimum(probability, 1 - probability)
    details = {"samples": spent, "undefined_samples": undefined}
    if life and life.period and life.period.index == "annual":
        details["worst_year"] = year + 1
    return Estimate(
        beta=beta,
        converged=converged,
        standard_error=error,
        design_point={name: np.where(is_lost, np.nan, values) for name, values in point.items()},
        alpha={name: np.where(is_lost, np.nan, values) for name, values in alpha.items()},
        details=details,
        warnings={
            _NO_FAILURE: is_unseen & (sign > 0),
            _NO_SURVIVAL: np.where(is_unseen & (sign < 0), probability, 0),
            _LIMIT: np.where(converged, np.where(reached > cov, reached, 0), np.inf),
            _UNDEFINED: undefined > 0,
            _NO_DIRECTION: is_lost & (error > 0),
        },
    )


def _repetitions(life: Life | None) -> dict[str, Array]:
    """With a period they only order the loads by their renewals, and even the slowest is then no lasting variable."""
    if life and life.period:
        return {name: 1 + 1 / renewal for name, renewal in life.renewals.items()}
    return life.repetitions if life else {}


def _findings(space: Space, rays: Array, cov: float) -> Findings:
    found = Findings.blank(space.dimension, space.size)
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
        found.probability[row], found.error[row], found.undefined[row] = tally.probability, tally.error, tally.undefined
        found.direction[:, row] = tally.centroid
    place_design_points(space, found)
    return found
