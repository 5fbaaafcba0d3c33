"""Lives with a period or with evidence: from their planes to their Pf and their design points."""

from itertools import combinations

import numpy as np
from attrs import evolve

from calibrate.plugin import HORIZON, Array, Life, require
from calibrate_lives.ageing import yearly_planes
from calibrate_lives.conditional import Chance, Lifetimes
from calibrate_lives.evidence import holds
from calibrate_lives.findings import RESERVE, Found, is_impossible, place_design_points
from calibrate_lives.space import AGE, Space
from calibrate_lives.worst_year import worst_year
from calibrate_lives.years import Years
from calibrate_simulation.event import correlated

_IMPOSSIBLE = (
    "no values of the variables were found for which all of it is above zero. "
    "Check each formula's sign and units. Give a measured value as a range."
)
_UNNESTED = (
    "of two correlated loads, the slower renews while the faster holds its value, so they cannot stay correlated. "
    "Make one renewal a multiple of the other."
)


def found_in_time(space: Space, life: Life, rows: Array, cov: float, seed: int) -> Found:
    """Of the situations of `space`, which are these `rows` of the `life`."""
    loads = [space.problem.names[level.start] for level in space.levels[1:]]
    lives, found = [Years.of(life, row, loads) for row in rows], Found.blank(space.dimension, space.size)
    space = evolve(space, given=life.given, counts=np.hstack([years.nested(0, 1) for years in lives]))
    space.ages = life.period is not None and AGE in space.problem.fixed
    is_annual = life.period is not None and life.period.index == "annual"
    planes = yearly_planes(space, lives, seed) if space.dimension else []
    counts = np.ones_like(space.counts)
    for place, years in enumerate(lives):
        one, is_other = space.take(slice(place, place + 1)), np.arange(life.problem.size) != rows[place]
        require(is_other | _correlation_nests(space, years), _UNNESTED, "correlation.pairs")
        if space.dimension:
            lifetimes = Lifetimes(one, planes[place], years, cov, space.max_samples - RESERVE - 1)
            require(is_other | (lifetimes.of_evidence.probability > 0), _IMPOSSIBLE, "limit_state.given")
            year, chance = _sampled(lifetimes, is_annual)
        else:
            year, chance = _without_scatter(one, years, is_other)
        space.sign[place], found.year[place], found.direction[:, place] = chance.sign, year, chance.centroid
        found.probability[place], found.error[place] = chance.probability, chance.error
        found.undefined[place] = chance.undefined
        counts[:, [place]] = years.nested(year, year + 1) if is_annual else years.nested(years.past, years.size)
    if space.dimension:
        then, centroid = evolve(space.in_years(found.year), counts=counts), found.direction.copy()
        place_design_points(then, found)
        # There the past or the evidence, and not g, parts the event from the medians.
        is_astray = (then.margin(np.zeros((space.dimension, 1, space.size)))[0] <= 0) | np.isnan(found.point[0])
        found.point[:, is_astray] = centroid[:, is_astray]
    return found


def _sampled(lives: Lifetimes, is_annual: bool) -> tuple[int, Chance]:
    """The year of the design point, and the chance of failure."""
    past, size = lives.years.past, lives.years.size
    nearest, period = lives.planes.distance[past:].min(axis=1), np.arange(past, size)
    year = size - 1 - int(nearest[::-1].argmin())
    if nearest.min() >= HORIZON and is_impossible(lives.space.take(0 * period).in_years(period)):
        return year, Chance(0.0, 0.0)
    return worst_year(lives) if is_annual else (year, lives.failure(past, size))


def _without_scatter(space: Space, years: Years, is_other: Array) -> tuple[int, Chance]:
    u = np.zeros((0, years.size, 1))
    require(is_other | holds(space.given, space.problem, u).all(), _IMPOSSIBLE, "limit_state.given")
    margin = space.margin(u, years=np.arange(years.size))[:, 0]
    fails = margin <= 0
    require(is_other | ~fails[: years.past].any(), "g is not above zero in these years. Check it.", "time.survived")
    chance = Chance(0.0, 0.0, sign=-1 if fails.any() else 1, undefined=int((margin == -np.inf).any()))
    return max(int(fails.argmax()), years.past), chance


def _correlation_nests(space: Space, years: Years) -> bool:
    """Whether slow loads that are correlated change only when the faster of them does."""
    names = set(correlated(space.problem))
    levels = zip(space.levels[1:], years.renews, strict=False)
    renews = [each for level, each in levels if names.intersection(space.problem.names[level])]
    return not any((slower & ~faster).any() for slower, faster in combinations(renews, 2))
