"""A distribution cut off at one end or both, accurate however far into a tail the cut lies."""

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.batch import Array, Values
from calibrate.probability.distribution import Distribution, Reweighted


@frozen(eq=False)
class Truncated(Reweighted):
    """`base`, given that its standard normal variable lies between `low` and `high`."""

    base: Distribution
    low: Values
    high: Values

    def _inner(self, u: Array) -> tuple[Array, Array]:
        log_mass = _log_between(self.low, self.high)
        below = np.logaddexp(special.log_ndtr(self.low), log_mass + special.log_ndtr(u))
        above = np.logaddexp(special.log_ndtr(-self.high), log_mass + special.log_ndtr(-u))
        return np.clip(_from_tails(below, above), self.low, self.high), log_mass

    def to_normal(self, x: Array) -> Array:
        v, log_mass = np.clip(self.base.to_normal(x), self.low, self.high), _log_between(self.low, self.high)
        return _from_tails(_log_between(self.low, v) - log_mass, _log_between(v, self.high) - log_mass)


def _from_tails(log_below: Array, log_above: Array) -> Array:
    return np.where(log_below < log_above, 1, -1) * special.ndtri_exp(np.minimum(log_below, log_above))


@np.errstate(all="ignore")
def _log_between(low: Array, high: Array) -> Array:
    """log[Φ(high) − Φ(low)], taken in the nearer tail."""
    small, large = special.log_ndtr(np.minimum(low, -high)), special.log_ndtr(np.minimum(high, -low))
    return np.where(low < high, large + np.log(-np.expm1(small - large)), -np.inf)
