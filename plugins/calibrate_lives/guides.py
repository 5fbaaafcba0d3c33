"""Samplers for the two events of a life with years or evidence: that it first fails in some years, or survives all."""

import numpy as np
from attrs import evolve

from calibrate.plugin import HORIZON, Array
from calibrate_lives.evidence import agreeing
from calibrate_lives.mixture import Mixture
from calibrate_lives.planes import Planes, likeliest, tilted, with_loads_of
from calibrate_lives.rivals import Ranking
from calibrate_lives.sampling import IRRELEVANT, UNRANKED, Sampler
from calibrate_lives.space import Space
from calibrate_lives.years import Years

_ALIKE = 0.9  # the cosine above which one α stands for a plane in another year
_LATER = 1e-7  # the rank that each year gains, so that no two years tie
_THINNEST = 1e-4  # variance of a guide: the past or the evidence may leave only a sliver of the failures
_EVEN = 0.1  # of the samples is divided evenly among the steps, whatever the planes say of their years
_SLIVER = 0.01  # the least room between failing now and surviving the past, in standard deviations
_LEAST_SCORE = 1.0  # that the loads are taken to have at a life's worst step


def of_failure(space: Space, planes: Planes, years: Years) -> Sampler:
    """That the evidence holds, the past is survived, and some later step fails."""
    space = evolve(space, counts=years.nested(0, years.size))
    alpha, distance = _families(space, planes, years)
    now, before = distance[:, years.past :], distance[:, : years.past].min(axis=1, initial=np.inf)
    least = now.min(axis=1)
    points = likeliest(space, alpha.T, least, np.zeros(least.size, dtype=int)).T
    centres, owners = np.zeros((0, space.dimension)), np.zeros(0, dtype=int)
    for family in np.flatnonzero(least < HORIZON):
        found = points[family, :, None]
        if space.given or years.past:
            ends = np.array([least[family], -np.clip(before[family], least[family] + _SLIVER, HORIZON)])
            found = with_loads_of(space, found, agreeing(space.given, space.problem, alpha[family] * [[1], [-1]], ends))
        centres, owners = np.vstack([centres, found.T]), np.append(owners, [family] * found.shape[1]).astype(int)
    costs = np.square(centres).sum(axis=1) / 2
    kept = costs < min(np.fmin.reduce(costs, initial=np.inf) + IRRELEVANT, HORIZON**2 / 2)
    families, steps = owners[kept], years.steps[years.past :]
    mixture = Mixture.about(centres[kept], alpha[families])
    if space.given or years.past:
        mixture = evolve(mixture, thinnest=_THINNEST)
        # The past leaves a band, as wide as the ageing since then and the loads' scatter together.
        of_loads = np.square(alpha[:, space.levels[0].stop :]).sum(axis=1)
        band = np.square(np.maximum(before - least, 0)) + of_loads + _THINNEST
        mixture.variances[:, 0] = np.minimum(mixture.variances[:, 0], band[families])
    by_year = _by_year(space, mixture, alpha[families], _of_worst_years(now[families], years))
    shares = _EVEN * steps / steps.sum() + (1 - _EVEN) * by_year
    is_near = np.square(np.maximum(distance.min(axis=1), 0)) / 2 < costs[kept].min(initial=np.inf) + UNRANKED
    ranking = Ranking(space, years, tilted(space, alpha[is_near].T).T, distance[is_near])
    return Sampler(space, mixture, ranking, steps, shares)


def of_survival(space: Space, planes: Planes, years: Years) -> Sampler:
    """That the evidence holds, and no step of the `years` fails. They are all past, and there may be none."""
    alpha, distance = _families(space, planes, years)
    least = distance.min(axis=1, initial=HORIZON)
    usual = likeliest(space, alpha.T, np.full(least.size, -HORIZON), np.zeros(least.size, dtype=int))
    centres = agreeing(space.given, space.problem, -alpha, (alpha.T * usual).sum(axis=0) - least).T
    centres[:, space.levels[0].stop :] = 0
    centres = centres[np.linalg.norm(centres, axis=1) < HORIZON]
    mixture = evolve(Mixture.about(centres, centres), thinnest=_THINNEST)
    ranking = Ranking(space, years, tilted(space, alpha.T).T, distance)
    return Sampler(space, mixture, ranking, np.ones(1), np.ones((len(centres), 1)))


def _families(space: Space, planes: Planes, years: Years) -> tuple[Array, Array]:
    """Planes that keep one α, (families, variables), with their distances in each of the `years`.

    A plane whose α turns with the age makes several, each of which is out of reach in the years of the others.
    """
    alphas, distances, numbers = np.zeros((0, space.dimension)), np.zeros((0, years.size)), np.arange(years.size)
    for alpha, distance in zip(planes.alpha.swapaxes(0, 1), planes.distance.T, strict=True):
        left = distance[: years.size] - _LATER * numbers
        while (is_left := left < HORIZON).any():
            own = alpha[np.where(is_left, left + 2 * HORIZON * (numbers < years.past), np.inf).argmin()]
            is_alike = is_left & (alpha[: years.size] @ own > _ALIKE)
            alphas, distances = np.vstack([alphas, own]), np.vstack([distances, np.where(is_alike, left, HORIZON)])
            left = np.where(is_alike, np.inf, left)
    return alphas, distances


def _of_worst_years(distance: Array, years: Years) -> Array:
    """Among years through which all the loads hold their values, a plane is passed furthest where it is nearest."""
    if len(years.counts):
        return distance
    span = years.renews[:, years.past :].any(axis=0).cumsum()
    least = np.full((len(distance), span[-1] + 1), np.inf)
    np.minimum.at(least.T, span, distance.T)
    return np.where(distance == least[:, span], distance, np.inf)


def _by_year(space: Space, mixture: Mixture, alpha: Array, distance: Array) -> Array:
    """For each guide, about how likely each year is to hold a life's worst step. It falls as the loads' tail does."""
    loads = slice(space.levels[0].stop, None)
    score = np.maximum(np.linalg.norm(mixture.centres[:, loads], axis=1), _LEAST_SCORE)
    scale = np.linalg.norm(alpha[:, loads], axis=1) / score + _LATER / HORIZON
    shares = np.exp((distance.min(axis=1, keepdims=True) - distance) / scale[:, None])
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))
