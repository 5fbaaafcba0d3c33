"""The lifetime maximum as a random variable."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from calibrate.plugin import Array, Batch, Distribution, Values, Variable, require
from calibrate_traffic.measured.extrapolation import Fit


@frozen(eq=False, kw_only=True)
class Extrapolated(Batch):
    """A fit to the peaks, and what makes a load of it."""

    kind: type[Fit]
    parameters: tuple[Values, ...]
    factor: Values
    dist: str

    cov: Values
    """The scatter that the data cannot show."""

    def over(self, trucks: Array) -> "Lifetime":
        mean, sd = self.kind._make(self.parameters).moments(trucks)
        mean, sd = self.factor * mean, self.factor * np.hypot(sd, self.cov * mean)
        return Lifetime(Variable(dist=self.dist, mean=mean, sd=sd).build().distribution, self, trucks)


@frozen(eq=False)
class Lifetime(Distribution):
    base: Distribution
    source: Extrapolated
    trucks: Values

    def from_normal(self, u: Array) -> Array:
        return self.base.from_normal(u)

    def to_normal(self, x: Array) -> Array:
        return self.base.to_normal(x)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        return self.base.with_slope(u)

    def moments(self) -> tuple[Array, Array]:
        return self.base.moments()

    def maximum(self, periods: ArrayLike) -> Distribution:
        """A longer time is extrapolated anew; a shorter one is a pulse, of which the lifetime is the greatest.

        The errors of a site and a model last as long as the bridge, so they cannot be shared out among pulses. To do
        so, or to take the root of any but an extreme value distribution, would make a day's traffic far too light.
        """
        periods = np.asarray(periods)
        cause = (
            "measured-traffic with 'repetitions' needs cov = 0 and dist = 'gumbel', since a site's error is the same "
            "in every pulse. Multiply the load in g by a variable of mean 1 for that error, or give a 'companion'."
        )
        require((periods >= 1) | ((self.source.cov == 0) & (self.source.dist.casefold() == "gumbel")), cause)
        longer = self.source.over(self.trucks * np.maximum(periods, 1))
        return longer if (periods >= 1).all() else longer.base.maximum(np.minimum(periods, 1))
