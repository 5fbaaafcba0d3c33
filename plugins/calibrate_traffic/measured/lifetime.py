"""The lifetime maximum as a random variable."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from calibrate.plugin import Array, Distribution, Values, require


@frozen(eq=False)
class Lifetime(Distribution):
    base: Distribution

    has_pulses: Values
    """Whether it is a Gumbel variable with no scatter but the extrapolation's own."""

    def from_normal(self, u: Array) -> Array:
        return self.base.from_normal(u)

    def to_normal(self, x: Array) -> Array:
        return self.base.to_normal(x)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        return self.base.with_slope(u)

    def moments(self) -> tuple[Array, Array]:
        return self.base.moments()

    def maximum(self, periods: ArrayLike) -> Distribution:
        """A shorter time is a pulse, of which the lifetime is the greatest.

        The errors of a site and a model last as long as the bridge, so they cannot be shared out among pulses. To do
        so, or to take the root of any but an extreme value distribution, would make a day's traffic far too light.
        """
        periods = np.asarray(periods)
        cause = (
            "measured-traffic with 'repetitions' needs cov = 0 and dist = 'gumbel', since a site's error is the same "
            "in every pulse. Multiply the load in g by a variable of mean 1 for that error, or give a 'companion'."
        )
        require((periods >= 1) | self.has_pulses, cause)
        return self.base.maximum(periods)
