"""Variables without scatter, in every situation or in some. No family of distributions need allow for them."""

import numpy as np
from attrs import frozen

from calibrate.batch import Array, Values
from calibrate.probability.distribution import Distribution


@frozen(eq=False)
class Constant(Distribution):
    value: Values

    def from_normal(self, u: Array) -> Array:
        return np.where(np.isnan(u), np.nan, self.value)

    def to_normal(self, x: Array) -> Array:
        return np.where(x >= self.value, np.inf, -np.inf)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        return self.from_normal(u), np.zeros(())

    def moments(self) -> tuple[Array, Array]:
        return self.value, np.zeros(())


@frozen(eq=False)
class PartlyConstant(Distribution):
    """`base` where it `scatters`, and else `constant`."""

    base: Distribution
    constant: Constant
    scatters: Values

    def from_normal(self, u: Array) -> Array:
        return np.where(self.scatters, self.base.from_normal(u), self.constant.from_normal(u))

    def to_normal(self, x: Array) -> Array:
        return np.where(self.scatters, self.base.to_normal(x), self.constant.to_normal(x))

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        x, slope = self.base.with_slope(u)
        return np.where(self.scatters, x, self.constant.from_normal(u)), np.where(self.scatters, slope, 0.0)

    def moments(self) -> tuple[Array, Array]:
        mean, sd = self.base.moments()
        return np.where(self.scatters, mean, self.constant.value), np.where(self.scatters, sd, 0.0)
