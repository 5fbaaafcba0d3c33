"""Three ways in which a random strength, and any other random variable, enters the probability of first passage.

Probabilities are logarithms throughout, so that β stays finite and smooth far from any target.
"""

from collections.abc import Callable
from functools import reduce
from typing import Self

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.plugin import HORIZON, Array, Batch, Problem, bisect
from calibrate_vibration.barriers import Barriers, Ray, Undefined, find_barriers
from calibrate_vibration.expectation import log_expectation
from calibrate_vibration.rates import Crossing, Strength
from calibrate_vibration.responses import Response, processes_of, response_of

_TYPICAL_LEVEL = 5.0
_STRONGEST, _HALVINGS = 8.0, 36  # of the score of a characteristic strength, which is found to 1e-9
_SHARES_OF_TIME = np.linspace(0, 1, 13)[:, None, None, None] ** 2


@frozen(eq=False)
class Passage(Batch):
    """A problem, with the choices that its probability of first passage depends on."""

    problem: Problem
    response: Response
    crossing: Crossing
    undefined: Undefined = "unknown"

    @classmethod
    def of(cls, problem: Problem, crossing: Crossing) -> Self:
        return cls(problem, response_of(problem), crossing)

    def barriers(self, u: Array) -> Barriers:
        return self.response.standardised(find_barriers(self.problem, u, self.undefined))

    def at_medians(self) -> Barriers:
        return self.barriers(np.zeros((len(self.problem.names), 1, 1)))

    def stretch(self) -> Array:
        """How much further the sum's peaks reach than those of independent Gaussian processes do, at the medians."""
        ray = Ray.at_medians(self.problem)
        level = np.full((1, self.problem.size), _TYPICAL_LEVEL)
        barriers = Barriers(level, ray.weights(level.shape), (1,), ray.processes)
        upper, lower = (self.response.standardised(evolve(barriers, sides=(side,))).levels[0] for side in (1, -1))
        return np.nan_to_num(_TYPICAL_LEVEL / np.minimum(upper, lower), nan=1.0)

    def guide(self) -> Problem:
        """The problem with its processes so stretched, in which to look for design points."""
        stretch = self.stretch()
        processes = zip(self.problem.processes, processes_of(self.problem), strict=True)
        return evolve(self.problem, processes={name: evolve(p, sd=p.sd * stretch) for name, p in processes})

    def log_crossings(self, barriers: Barriers) -> Array:
        """Of all barriers together."""
        return reduce(np.logaddexp, self.response.log_crossings(self.crossing, barriers))

    def log_outcomes(self, barriers: Barriers) -> tuple[Array, Array]:
        """The logarithms of the probabilities of failure and of survival, for given barriers."""
        levels, first = barriers.levels, self.response.first_sd(barriers)
        at_start = self._log_outside(levels / first)
        fails, holds = _log_outcomes(self.log_crossings(barriers), at_start)
        if np.any(first != 1):  # Slow growth takes no crossing of Vanmarcke's kind, yet it can fail.
            at_peak = self._log_outside(levels)
            fails, holds = np.maximum(fails, at_peak), np.minimum(holds, np.log(-np.expm1(at_peak)))
        static = levels.min(axis=0) <= 0
        return np.where(static, 0.0, fails), np.where(static, -np.inf, holds)

    def _log_outside(self, levels: Array) -> Array:
        """At one instant. For Vanmarcke it is the envelope that must be inside."""
        return -0.5 * levels.min(axis=0) ** 2 if self.crossing == "vanmarcke" else _log_beyond(levels)

    def log_expectation(self, log_f: Callable[[Self, Barriers, Array], Array]) -> tuple[Array, Array]:
        """log E[f], and where it is rough. `log_f` receives some situations, their barriers and their numbers."""

        def at(u: Array, rows: Array) -> Array:
            some = self.take(rows)
            return log_f(some, some.barriers(u), rows)

        return log_expectation(at, self.guide() if len(self.problem.names) > 1 else self.problem)


def _log_beyond(levels: Array) -> Array:
    return np.minimum(reduce(np.logaddexp, special.log_ndtr(-levels)), 0)


def _log_outcomes(log_crossings: Array, at_start: Array | float = -np.inf) -> tuple[Array, Array]:
    """Failure and survival, if crossings come at random to what has survived the start."""
    top = np.maximum(log_crossings, at_start)
    lifted = np.maximum(top, -100)  # Rare events just add up, at whatever scale.
    crossings, start = (np.exp(np.fmax(values - top, -100) + lifted) for values in (log_crossings, at_start))
    return np.log(start - (1 - start) * np.expm1(-crossings)) + (top - lifted), np.log1p(-start) - crossings


def beta_of(fails: Array, holds: Array) -> Array:
    """β from the logarithms of the probabilities of failure and of survival. The lesser has the digits."""
    return np.where(fails < holds, -1, 1) * special.ndtri_exp(np.minimum(fails, holds))


def exact(passage: Passage) -> tuple[Array, Array]:
    """β from E[Pf | strength], and where it is rough. The less likely of failure and survival is integrated."""
    fails, holds = passage.log_outcomes(passage.at_medians())
    doomed = (fails > holds)[0]

    def rarer(some: Passage, barriers: Barriers, rows: Array) -> Array:
        fails, holds = some.log_outcomes(barriers)
        return np.where(doomed[rows], holds, fails)[None]

    (mean,), rough = passage.log_expectation(rarer)
    return np.where(doomed, 1, -1) * special.ndtri_exp(np.minimum(mean, 0)), rough


def averaged(passage: Passage) -> tuple[Array, Array]:
    """β from the mean number of crossings: Nakayama's (1985) level I."""

    (log_crossings, least), rough = passage.log_expectation(_crossings_and_least)
    return _beta(log_crossings, least), rough


def _crossings_and_least(passage: Passage, barriers: Barriers, _: Array) -> Array:
    """The rate alone is a narrow bump that an integral could miss. The second function has a step there."""
    return np.array([passage.log_crossings(barriers), _log_beyond(barriers.levels)])


def survival(passage: Passage) -> tuple[Array, Array]:
    """β from the rate E[ν F²] / E[F] at each barrier, with F the survival so far: Nakayama's (1985) level II.

    Time is counted in shares of the crossings. Within each step the numerator is integrated in closed form.
    """

    means, rough = passage.log_expectation(_survival_terms)
    crossings, alive = np.split(means[:-1], [2 * (len(_SHARES_OF_TIME) - 1)])
    rates = np.where(crossings == -np.inf, -np.inf, crossings - np.logaddexp(alive[:-2], alive[2:]) + np.log(2))
    return _beta(np.logaddexp.reduce(rates), means[-1]), rough


def _survival_terms(passage: Passage, barriers: Barriers, _: Array) -> Array:
    """log ∫ν F² dt over each step and log F at its ends, for the nearer barrier and the further in turn."""
    levels = np.sort(np.concatenate([barriers.levels, np.full_like(barriers.levels, np.inf)])[:2], axis=0)
    both, response, steps = evolve(barriers, levels=levels), passage.response, np.diff(_SHARES_OF_TIME, axis=0)
    decay = np.exp(np.fmin(response.log_crossings("poisson", both) - special.log_ndtr(levels), 99))
    alive = special.log_ndtr(levels / response.first_sd(barriers)) - decay * _SHARES_OF_TIME
    within = np.log(steps * special.exprel(-2 * decay * steps))
    crossings = response.log_crossings(passage.crossing, both) + 2 * alive[:-1] + within
    return np.concatenate([*crossings, *alive, _log_beyond(barriers.levels)[None]])


def _beta(log_crossings: Array, least: Array) -> Array:
    """β of so many crossings; but Pf is no less than exp(`least`), that of the worst single instant."""
    return np.minimum(beta_of(*_log_outcomes(log_crossings)), -special.ndtri_exp(np.minimum(least, 0)))


def reliability(passage: Passage, strength: Strength) -> tuple[Array, Array]:
    """β, which is NaN if it depends on points where g is undefined; and where the integral is rough.

    The thesis's two ways presume that the static load holds. Where it does not at the medians, `exact` answers.
    """
    if strength == "exact":
        return exact(passage)
    beta, rough = (averaged if strength == "averaged" else survival)(passage)
    if (static := passage.at_medians().levels.min(axis=(0, 1)) <= 0).any():
        beta[static], rough[static] = exact(passage.take(static))
    return beta, rough


def characteristic_strength(problem: Problem) -> Array:
    """The fixed value of the one random variable that has the same Poisson rate (Nakayama 1985, section 1.5).

    It is NaN where that variable is no strength, which is to say that the rate does not fall as it rises.
    """
    passage = Passage(problem, response_of(problem), "poisson", "fails")
    (mean, _), _ = passage.log_expectation(_crossings_and_least)

    def too_weak(u: Array) -> Array:
        barriers = passage.barriers(u[None, None])
        return passage.log_crossings(evolve(barriers, levels=np.maximum(barriers.levels, 0)))[0] > mean

    low, high = np.full(problem.size, -HORIZON), np.full(problem.size, _STRONGEST)
    is_strength = too_weak(low) & ~too_weak(high)
    low, _ = bisect(too_weak, low, high, _HALVINGS)
    return np.where(is_strength, problem.point(low[None])[problem.names[0]], np.nan)
