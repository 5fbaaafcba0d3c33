"""The lifetime maximum as a random variable."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from calibrate.plugin import Array, Batch, Distribution, Values, Variable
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
        """Extrapolate anew, for `periods` and for companions.

        A site's and a model's errors last as long as the bridge. A power of the distribution would take them to
        change in every period, and make a day's traffic far too light, or negative.
        """
        return self.source.over(self.trucks * np.asarray(periods))
