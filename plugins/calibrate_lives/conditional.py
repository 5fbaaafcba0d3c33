"""Pf given the evidence and the years survived: the lives that agree with both and then fail, over all that agree."""

import math
import sys
from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array
from calibrate_lives.guides import of_failure, of_survival
from calibrate_lives.keys import child
from calibrate_lives.planes import Planes
from calibrate_lives.sampling import Sampler, sample
from calibrate_lives.space import Space
from calibrate_lives.tally import SETTLED, LifeTally
from calibrate_lives.years import Years

_OF_EVIDENCE, _OF_PAST, _OF_SURVIVAL, _OF_FAILURE = range(2**62, 2**62 + 4)  # children of a situation's key
_MINOR = 0.3  # of the cov, for the evidence and for the failures of the past, which are cheap to sharpen
_HALF = math.sqrt(0.5)  # of the cov, for each of two estimates that are equally dear
_SHARE = 0.7  # of the values of g that are left, for one estimate, since more may be asked
_SOUGHT = 200_000  # samples, after which evidence that none agrees with is taken as impossible
_SURE = 3.0  # standard errors, beyond which a probability is taken not to lie
_SOME = 10.0  # effective samples, with which a year can be ruled out
_IN_VAIN = 8_000  # guided samples that see next to nothing, after which a year is ruled out, or survival given up
_NEXT_TO_NONE = 0.1  # the bound on survival, beyond which seeing none does not show that failure is certain
_ONE_SIDED = 0.65  # of the nearest guide's radius; a centroid short of it lies between several ways to fail


@frozen(eq=False)
class Chance:
    """Of failure where `sign` is 1, and of survival where it is −1. With no error it is an upper bound."""

    probability: float
    error: float
    sign: int = 1
    undefined: int = 0
    centroid: Array | float = np.nan

    @property
    def pf(self) -> float:
        return self.probability if self.sign > 0 else 1 - self.probability

    @property
    def is_certain(self) -> bool:
        """Whether no life was seen to survive."""
        return self.sign < 0 and not self.error

    @property
    def cov(self) -> float:
        return self.error / self.probability


UNKNOWN = Chance(1.0, 0.0)


@frozen(eq=False, slots=False)
class Lifetimes:
    """The lives of one situation. No more than `end` values of g are spent on them."""

    space: Space
    planes: Planes
    years: Years
    cov: float
    end: int

    @cached_property
    def of_evidence(self) -> Chance:
        """The chance that it holds, which is 0 if no sample agrees with it. It takes no values of g."""
        if not self.space.given:
            return Chance(1.0, 0.0)
        space = evolve(self._space(_OF_EVIDENCE), max_samples=max(self.space.max_samples, _SOUGHT))
        sampler, cov = of_survival(space, self.planes, self.years.between(0, 0)), _MINOR * self.cov

        def suffices(tally: LifeTally) -> bool:
            return _is_sharp(tally, cov) or (not tally.total and tally.draws > _SOUGHT)

        tally = sample(sampler, cov, sys.maxsize, suffices)
        return Chance(tally.total / tally.draws, tally.standard_error)

    def failure(self, past: int, end: int, floor: float = 0.0) -> Chance:
        """In the years from `past` up to `end`. Sampling stops as soon as Pf is surely below `floor`."""
        years, stood = self.years.between(past, end), self._standing(past)
        if stood is UNKNOWN:
            return UNKNOWN
        sampler = of_failure(self._space(_OF_FAILURE), self.planes, years)

        def is_below(tally: LifeTally) -> bool:
            most = (tally.total + _SURE * (tally.norm + tally.undecided)) / tally.draws
            return most < floor * stood.probability and (tally.effective > _SOME or tally.draws > _IN_VAIN)

        cov = math.sqrt(max(self.cov**2 - stood.cov**2, (_MINOR * self.cov) ** 2))
        tally = self._tally(sampler, cov, lambda tally: is_below(tally) or _is_most(tally, stood))
        if is_below(tally):
            return Chance(floor, 0.0)
        if floor and tally.total <= 0:  # Too few samples were left to rule it out.
            return UNKNOWN
        failed = _chance(tally, sampler)
        if failed.error and failed.probability > stood.probability / 2:
            return self._by_odds(years)
        pf = failed.probability / stood.probability
        error = pf * math.hypot(failed.cov, stood.cov) if failed.error else 0.0
        return evolve(failed, probability=min(pf, 1.0), error=error, undefined=failed.undefined + stood.undefined)

    def _standing(self, past: int) -> Chance:
        """The chance that the evidence holds and the `past` is survived. Mostly it is cheaper to count the others."""
        known = self.of_evidence
        if not past:
            return known
        tolerance = _MINOR * self.cov * known.probability / 2
        sampler = of_failure(self._space(_OF_PAST), self.planes, self.years.between(0, past))
        fell = self._tally(
            sampler, _MINOR * self.cov, lambda tally: tally.standard_error < tolerance or _is_most(tally, known)
        )
        lost = max(fell.total, fell.undecided) / fell.draws
        if lost < known.probability / 2:
            return Chance(
                known.probability - lost, math.hypot(known.error, fell.standard_error), undefined=fell.undefined
            )
        stood = self._surviving(past)
        return evolve(stood, undefined=fell.undefined) if stood.error else UNKNOWN

    def _by_odds(self, years: Years) -> Chance:
        """Where most lives fail, the chance of survival, from the odds of the two."""
        sampler = of_failure(self._space(_OF_FAILURE), self.planes, years)
        failed = _chance(self._tally(sampler, _HALF * self.cov), sampler)
        stood = self._surviving(years.size)
        chance = stood.probability / (stood.probability + failed.probability)
        if not failed.error or (not stood.error and chance > _NEXT_TO_NONE):
            return UNKNOWN
        error = chance * (1 - chance) * math.hypot(stood.cov, failed.cov) if stood.error else 0.0
        return Chance(chance, error, -1, failed.undefined, stood.centroid)

    def _surviving(self, end: int) -> Chance:
        sampler = of_survival(self._space(_OF_SURVIVAL), self.planes, self.years.between(end, end))
        tally = self._tally(sampler, _HALF * self.cov, lambda tally: not tally.total and tally.draws > _IN_VAIN)
        return _chance(tally, sampler)

    def _space(self, purpose: int) -> Space:
        """With random numbers of its own. Those of different years are the same, so that their errors move together."""
        return evolve(self.space, keys=child(self.space.keys, purpose))

    def _tally(
        self, sampler: Sampler, cov: float, suffices: Callable[[LifeTally], bool] = lambda _: False
    ) -> LifeTally:
        spent = int(self.space.spent[0])
        end = spent + int(_SHARE * (self.end - spent))
        if end <= spent:
            return LifeTally(draws=1, undecided=1.0)
        return sample(sampler, cov, end, lambda tally: _is_sharp(tally, cov) or suffices(tally))


def _chance(tally: LifeTally, sampler: Sampler) -> Chance:
    if tally.total <= 0:
        return Chance(1.0 if tally.total else tally.bound, 0.0, undefined=tally.undefined)
    centroid = tally.centroid
    if len(sampler.mixture.centres):
        centroid = np.asarray(tally.moment) / tally.total
        if np.linalg.norm(centroid) < _ONE_SIDED * np.linalg.norm(sampler.mixture.centres, axis=1).min():
            centroid = np.nan
    return Chance(tally.probability, tally.standard_error, 1, tally.undefined, centroid)


def _is_sharp(tally: LifeTally, cov: float) -> bool:
    return tally.effective >= SETTLED and tally.standard_error <= cov * tally.probability


def _is_most(tally: LifeTally, whole: Chance) -> bool:
    return bool(tally.total) and tally.probability - _SURE * tally.standard_error > whole.probability / 2
