"""Adaptive importance sampling of one situation, which assumes nothing of g.

Each round is drawn from a density that was fixed before it, so its mean weight is unbiased. Rounds in which a few
samples hold all the weight only teach the density, and the count starts again after them.
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from attrs import define, evolve

from calibrate.plugin import Array
from calibrate_lives.evidence import holds
from calibrate_lives.keys import child, uniform
from calibrate_lives.mixture import Mixture
from calibrate_lives.planes import Planes, likeliest, tilted
from calibrate_lives.rivals import Ranking
from calibrate_lives.search import descend
from calibrate_lives.space import CELLS, Space
from calibrate_lives.tally import SETTLED, LifeTally
from calibrate_lives.years import Years

_FIRST = 500  # samples in the first round
_FEWEST = 10  # for which a round is worth drawing
_MOST = 8192  # in a round; larger arrays leave the cache
_RESTARTS = 10
_GROWTH = 1.3  # of the first round, at each restart
_SURPLUS = 1.05  # of the samples that seem to be needed, so that one more round mostly does
_LEAST_GAIN = 0.125  # of the samples so far, that a further round adds
_HEAVY = 0.1  # the share of the weight at which one sample far from the guides gets its own
IRRELEVANT = 25.0  # by how much a guide's |u|²/2 may exceed the nearest one's
UNRANKED = 8.0  # and the same for a plane that ranks steps; a farther one would cost more than it saves
_SLIGHT = 1.0  # of the median weight, below which a life is not always followed up; that adds next to no scatter
_SPANS = 32  # that may be drawn for each of max_samples, which so bounds the time too
_SELDOM = 0.15  # the probability of the opposite event, below which that is sampled instead
_DRAWS = 4  # for each of max_samples, where evidence turns most away before g is asked
_YEAR = 2**61  # the child of a sample's key that draws its year
_LEARNT = 0.6  # the most of the years' shares that follows the samples
_LUCKY = 0.05  # the share of the squared weights, from failures found by luck, at which the past is searched deeper


class _Round(NamedTuple):
    """The samples that were in the event."""

    u: Array
    year: Array
    weights: Array
    guided: Array
    """Each guide's part of the `density` that they were drawn from, over the standard normal one."""

    density: Array


@define(eq=False)
class Sampler:
    space: Space
    mixture: Mixture
    ranking: Ranking
    steps: Array
    """At which the event can be counted, in each year that is not past."""

    shares: Array
    """Of each guide's samples, for each of those years. The defensive parts follow the steps."""

    planes: Planes | None = None
    """Those of a life with no period and no evidence, from which a sampler can be made anew."""

    @classmethod
    def guided(cls, space: Space, alpha: Array, distance: Array) -> "Sampler":
        """By the planes with these `alpha`, (planes, variables), that are near enough to matter."""
        centres = likeliest(space, alpha.T, np.maximum(distance, 0), np.zeros(distance.size, dtype=int)).T
        costs = np.square(centres).sum(axis=1) / 2
        kept = costs < costs.min(initial=np.inf) + IRRELEVANT
        # A life survives only if all its steps do, so that has no ranks.
        ranks = (costs < costs.min(initial=np.inf) + UNRANKED) & (space.sign[0] > 0)
        years = Years(space.counts[:0], space.counts)
        ranking = Ranking(space, years, tilted(space, alpha[ranks].T).T, distance[ranks, None])
        steps, mixture = years.steps if space.sign[0] > 0 else np.ones(1), Mixture.about(centres[kept], alpha[kept])
        return cls(space, mixture, ranking, steps, np.ones((kept.sum(), 1)), Planes(alpha[None], distance[None]))

    @property
    def has_rivals(self) -> bool:
        years = self.ranking.years
        return years.size > 1 or years.past > 0 or bool((years.counts > 1).any())

    @property
    def _all_shares(self) -> Array:
        return np.vstack([self.shares, self.steps / self.steps.sum()])

    def blank(self) -> LifeTally:
        return LifeTally(steps=float(self.steps.sum()))

    def first_cost(self) -> float:
        """A guess at the values of g for one sample. A life that survives needs one for each of its steps."""
        of_rivals = 1.0 if self.space.sign[0] > 0 else self.space.counts.prod() / 4
        return float(1 + self.has_rivals * of_rivals + min(self.ranking.years.past, 2 * self.ranking.patience))

    def with_guide(self, stray: Array) -> "Sampler":
        if self.planes is None:  # A descent would heed neither the past nor the evidence.
            centres = np.vstack([self.mixture.centres, stray])
            mixture = evolve(Mixture.about(centres, centres), thinnest=self.mixture.thinnest)
            return evolve(self, mixture=mixture, shares=self._all_shares)
        point = descend(self.space, stray[:, None], np.zeros(1, dtype=int), Planes.none(self.space))
        planes = self.planes + Planes.through(point)
        return self.guided(self.space, planes.alpha[0], planes.distance[0])

    def run(self, number: int, size: int, allowed: int, tally: LifeTally) -> _Round:
        """Add a round to `tally`."""
        key, end = child(self.space.keys, number), self.space.spent[0] + allowed
        u, guide, crude = self.mixture.draw(np.random.Generator(np.random.SFC64(key)), size)
        year = self._years(guide, key)
        hits = self._hits(u, year, end, tally)
        u, year = u[:, hits], year[hits]
        guided, defensive = self.mixture.ratios(u)
        guided, defensive = guided * self.shares[:, year], defensive * self._all_shares[-1, year]
        density = guided.sum(axis=0) + defensive
        weights = self.steps[year] / density
        if self.has_rivals and hits.size:
            own = year + self.ranking.years.past
            weights = self._with_rest_of_life(u, own, weights, child(key, hits), end - self.space.spent[0], tally)
        tally.add(tally.of(u, weights, draws=size, crude=crude))
        return _Round(u, year, weights, guided, density)

    def learn(self, last: _Round, total: float) -> Array | None:
        """From the `last` round. Return any sample that no guide accounts for, and that is heavy in the `total`."""
        u, year, weights, guided, density = last
        if not weights.max(initial=0) > 0:
            return None
        relative = weights / weights.max()
        masses = np.nan_to_num(guided / density) * np.maximum(relative, 0)
        self.mixture = self.mixture.refitted(u, masses)
        self._learn_years(year, masses)
        if np.square(np.minimum(relative, 0)).sum() > _LUCKY * np.square(relative).sum():
            self.ranking = evolve(self.ranking, patience=2 * self.ranking.patience)
        stray = np.where(2 * guided.sum(axis=0) < density, weights, 0)
        return u[:, stray.argmax()] if stray.max() > _HEAVY * total else None

    def _years(self, guide: Array, key: Array) -> Array:
        """For samples of these guides, as places in `steps`."""
        size = self.steps.size
        if size == 1:
            return np.zeros(guide.size, dtype=int)
        row, chance = guide % len(self._all_shares), uniform(child(child(key, _YEAR), np.arange(guide.size)))
        return np.asarray(np.searchsorted(self._all_shares.cumsum(), row + chance) - row * size).clip(0, size - 1)

    def _hits(self, u: Array, year: Array, end: int, tally: LifeTally) -> Array:
        """The samples that agree with the evidence, and whose own step is in the event."""
        space, years, hits = self.space, self.ranking.years, np.arange(year.size)
        if space.given:
            hits = np.flatnonzero(holds(space.given, space.problem, u[..., None]))
        if years.past == years.size:  # The event is survival, and has no step of its own.
            return hits
        margin = space.margin(u[:, hits if space.given else slice(None), None], years=year[hits] + years.past)[:, 0]
        tally.undefined += int(np.count_nonzero(margin * space.sign[0] == -np.inf))
        hits = hits[margin <= 0]
        if years.past and not space.has_pulses and hits.size <= end - space.spent[0]:
            # The worst year of the past settles most lives, for far less than a search.
            worst = self.ranking.distance[:, : years.past].min(axis=0, initial=np.inf).argmin()
            hits = hits[space.margin(u[:, hits, None], years=np.full(hits.size, worst))[:, 0] > 0]
        return hits

    def _with_rest_of_life(
        self, u: Array, year: Array, weights: Array, keys: Array, allowed: int, tally: LifeTally
    ) -> Array:
        """`weights` times the chance that each step is the one at which its life is counted."""
        least = _SLIGHT * np.median(weights)  # Russian roulette spares the work where a weight is slight.
        weights = np.where(weights > least * uniform(keys), np.maximum(weights, least), 0)
        kept = np.flatnonzero(weights)
        chances = self.ranking.chances(u[:, kept], year[kept], keys[kept], allowed)
        tally.undecided += weights[kept] @ np.isnan(chances)
        weights[kept] *= np.nan_to_num(chances, nan=float(self.space.sign[0] > 0))
        return weights

    def _learn_years(self, year: Array, masses: Array) -> None:
        """Move each guide's shares towards the years in which its lives are counted."""
        size = self.steps.size
        for shares, own in zip(self.shares, masses, strict=True):
            if size > 1 and (total := own.sum()) > 0:
                effective = 1 / np.square(own / total).sum()
                shares += _LEARNT * effective / (effective + size) * (np.bincount(year, own / total, size) - shares)


def sample(
    sampler: Sampler, cov: float, end: int, suffices: Callable[[LifeTally], bool] = lambda _: False
) -> LifeTally:
    """Until `cov` is reached, the tally `suffices`, or the space has spent `end` values of g. It may turn the sign."""
    space, tally = sampler.space, sampler.blank()
    size, cost, restarts, may_turn = _FIRST, sampler.first_cost(), 0, sampler.planes is not None
    spans = sampler.ranking.spans * sampler.ranking.years.size if sampler.ranking.spans > 1 else 1
    lives_left = min(_SPANS / spans, _DRAWS if space.given else np.inf) * space.max_samples
    for number in count():
        values_left = end - space.spent[0]
        # With rivals the cost varies, and the first round should leave room for a better one.
        affordable = min(values_left / cost / (2 if sampler.has_rivals or not number else 1), lives_left)
        size = int(min(size, affordable, _MOST, CELLS / max(space.dimension, sampler.mixture.variances.size)))
        if size < _FEWEST and tally.draws:
            break
        size = max(size, 1)
        last = sampler.run(number, size, values_left, tally)
        cost = max(values_left - (end - space.spent[0]), 1) / size
        values_left, lives_left = end - space.spent[0], lives_left - size
        if (tally.cov <= cov and tally.effective >= SETTLED) or suffices(tally):
            break
        stray = sampler.learn(last, tally.total)
        can_restart = min(values_left / cost, lives_left) > 2 * tally.draws
        rest = 1 - tally.probability + tally.standard_error  # Each life that survives costs all its steps.
        can_turn = can_restart and may_turn and values_left > _FIRST * rest * space.counts.prod()
        if can_turn and tally.total and rest < _SELDOM:
            space.sign *= -1
            sampler, may_turn = Sampler.guided(space, np.zeros((0, space.dimension)), np.zeros(0)), False
            tally, size, cost = sampler.blank(), _FIRST, sampler.first_cost()
        elif can_restart and restarts < _RESTARTS and 0 < tally.effective < SETTLED:
            if stray is not None and (may_turn or sampler.planes is None):
                sampler = sampler.with_guide(stray)
            tally, restarts = sampler.blank(), restarts + 1
            size = round(_FIRST * _GROWTH**restarts)
        else:
            wanted = tally.draws * (_SURPLUS * min(tally.cov / cov, 2) ** 2 - 1)
            size = round(max(wanted, _LEAST_GAIN * tally.draws, _FEWEST))
    return tally
