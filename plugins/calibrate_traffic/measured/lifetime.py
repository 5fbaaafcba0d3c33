"""The lifetime maximum as a random variable."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike
from scipy import special

from calibrate.plugin import Array, Distribution, Shared, Values, Variable, bisect, interpolate, require
from calibrate_traffic.measured.curves import LOG_TIMES, MEDIAN, SCORES, apart, lifetime, log_time, product

_FARTHEST, _HALVINGS = 37.0, 44  # of u, which is then found to 1e-11
_ENDLESS = 1e9  # stands for an infinite u, which a flat end would turn into NaN
_LONGEST = 690.0  # the logarithm of a time, near that of the greatest float


class Maximum(NamedTuple):
    """The greatest static effect of a lifetime."""

    mean: Values

    sd: Values
    """With `error` in it."""

    level: Values
    """What is passed once in a lifetime."""

    error: Values
    """The standard deviation of the mean, which a longer file would make less."""

    low: Values
    high: Values
    """The ends of the mean's interval."""

    curves: Array
    """As `curves.py` describes them. They are those of one case, and never spread over the situations."""


@frozen(eq=False, slots=False)
class AtSite:
    """A case's `curves`, with the error of a site, which has the family `dist`, a mean of 1 and this `cov`."""

    curves: Array
    dist: str
    cov: Array

    def _with_error(self, quantiles: Array) -> Array:
        error = Variable(dist=self.dist, mean=np.ones(()), sd=np.asarray(self.cov)).build().distribution
        return product(quantiles, error.from_normal)

    def whole(self, years: float) -> Array:
        """The quantiles of the maximum with both errors in it, over its mean."""
        found = self._with_error(lifetime(self.curves, years))
        return found / Tabulated(found).moments()[0]

    @cached_property
    def parts(self) -> tuple[Array, Array]:
        """The quantiles of both errors as one factor, and the curve without them. Only `[time]` asks for these."""
        error, own = apart(self.curves)
        return self._with_error(error), own


@frozen(eq=False)
class Lifetime(Distribution):
    base: Distribution

    has_pulses: Values
    """Whether it has no scatter but the extrapolation's own, and `dist` is Gumbel's."""

    has_error: bool
    """Whether the file's error is part of the scatter."""

    sites: Shared[tuple[AtSite, ...]]
    which: Values
    """The number of each situation's site."""

    scale: Values
    """From that site's curves to the load."""

    years: Values

    def from_normal(self, u: Array) -> Array:
        return self.base.from_normal(u)

    def to_normal(self, x: Array) -> Array:
        return self.base.to_normal(x)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        return self.base.with_slope(u)

    def moments(self) -> tuple[Array, Array]:
        return self.base.moments()

    def split(self) -> tuple[Distribution, Distribution]:
        return _Part(self, 0), _Part(self, 1)

    def parts(self) -> tuple[Distribution, Distribution]:
        error, own = zip(*(site.parts for site in self.sites), strict=True)
        return Tabulated(by_situation(error, self.which)), Passed(
            self.scale * by_situation(own, self.which), self.years
        )

    def maximum(self, periods: ArrayLike) -> Distribution:
        """Without `[time]`, a shorter time is a pulse, of which the lifetime is the greatest.

        The errors of a site and a model last as long as the bridge, so they cannot be shared out among pulses. To do
        so, or to take the root of any but an extreme value distribution, would make a day's traffic far too light.
        """
        periods = np.asarray(periods)
        cause = (
            "measured-traffic with 'repetitions' needs cov = 0 and dist = 'gumbel', since a site's error is the same "
            "in every pulse. Multiply the load in g by a variable of mean 1 for that error, or give a 'companion'."
        )
        require((periods >= 1) | self.has_pulses, cause)
        if not self.has_error or (periods >= 1).all():
            return self.base.maximum(periods)
        own = (periods < 1) * self.scale * by_situation([site.curves[MEDIAN] for site in self.sites], self.which)
        return _Pulse(self.base.maximum(periods), Passed(own, periods * self.years))


@frozen(eq=False)
class _Part(Distribution):
    """One of the `parts`, which is fitted only when it is used. A plain lifetime asks for both, and uses neither."""

    whole: Lifetime
    number: int

    def from_normal(self, u: Array) -> Array:
        return self.whole.parts()[self.number].from_normal(u)

    def to_normal(self, x: Array) -> Array:
        return self.whole.parts()[self.number].to_normal(x)


def by_situation(tables: Sequence[Array], which: Array) -> Array:
    """Each situation's table as a column. Even a single one is a column, lest its entries be taken for situations."""
    return np.stack(tables, axis=-1)[:, np.atleast_1d(which)]


def _through(knots: Array, values: Array, x: Array) -> Array:
    """A smooth curve for each situation."""
    return interpolate(x + np.zeros(values.shape[1:]), knots.reshape(-1, *[1] * (values.ndim - 1)), values)


class _ByQuantiles(Distribution):
    __slots__ = ()

    def to_normal(self, x: Array) -> Array:
        return bisect(lambda u: self.from_normal(u) <= x, -_FARTHEST, _FARTHEST, _HALVINGS)[0]


@frozen(eq=False)
class Tabulated(_ByQuantiles):
    quantiles: Values
    """At `SCORES`, along the first axis."""

    def from_normal(self, u: Array) -> Array:
        return _through(SCORES, self.quantiles, np.clip(u, -_ENDLESS, _ENDLESS))


@frozen(eq=False)
class Passed(Distribution):
    """The maximum in `years` of Poisson events that pass `growth` once in each of `LOG_TIMES`."""

    growth: Values
    years: Values

    def from_normal(self, u: Array) -> Array:
        with np.errstate(divide="ignore"):
            return _through(LOG_TIMES, self.growth, np.log(self.years) + log_time(u).clip(-_LONGEST, _LONGEST))

    def to_normal(self, x: Array) -> Array:
        time = bisect(lambda time: _through(LOG_TIMES, self.growth, time) <= x, -_LONGEST, _LONGEST, _HALVINGS)[0]
        return special.ndtri_exp(-self.years * np.exp(-time))


@frozen(eq=False)
class _Pulse(_ByQuantiles):
    """The root of the lifetime's distribution, but nowhere below the traffic's own maximum in so short a time.

    The root keeps the file's error in the upper tail, where it matters. Alone, it too would make a day far too light.
    """

    root: Distribution
    own: Passed

    def from_normal(self, u: Array) -> Array:
        return np.asarray(np.maximum(self.root.from_normal(u), self.own.from_normal(u)))
