"""Distributions by their own parameters, each as a rising map x(u) of a standard normal variable.

The maps work with logarithms of tail probabilities, and keep their accuracy to |u| = 37.
"""

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array, Distribution, Values

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@frozen(eq=False)
class Normal(Distribution):
    mean: Values
    sd: Values

    def from_normal(self, u: Array) -> Array:
        return self.mean + self.sd * u

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.sd

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        return self.from_normal(u), self.sd

    def moments(self) -> tuple[Array, Array]:
        return self.mean, self.sd


@frozen(eq=False)
class Lognormal(Distribution):
    median: Values
    log_sd: Values

    def from_normal(self, u: Array) -> Array:
        return self.median * np.exp(self.log_sd * u)

    def to_normal(self, x: Array) -> Array:
        return log_or_least(x / self.median) / self.log_sd

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        x = self.from_normal(u)
        return x, x * self.log_sd

    def moments(self) -> tuple[Array, Array]:
        mean = self.median * np.exp(0.5 * self.log_sd**2)
        return mean, mean * np.sqrt(np.expm1(self.log_sd**2))


@frozen(eq=False)
class Gamma(Distribution):
    mean: Values
    cov: Values

    @property
    def _shape(self) -> Array:
        return self.cov**-2.0

    def from_normal(self, u: Array) -> Array:
        shape, u = np.broadcast_arrays(self._shape, u)
        tail, low, y = special.ndtr(-abs(u)), u < 0, np.empty(u.shape)
        y[low] = special.gammaincinv(shape[low], tail[low])
        y[~low] = special.gammainccinv(shape[~low], tail[~low])
        return self.mean * (y / shape)

    def to_normal(self, x: Array) -> Array:
        y = np.maximum(x, 0) * self._shape / self.mean
        below, above = special.gammainc(self._shape, y), special.gammaincc(self._shape, y)
        return _from_tails(below, above)

    def moments(self) -> tuple[Array, Array]:
        return self.mean, self.mean * self.cov


@frozen(eq=False)
class Uniform(Distribution):
    lower: Values
    upper: Values

    def from_normal(self, u: Array) -> Array:
        inset = (self.upper - self.lower) * special.ndtr(-abs(u))
        return np.where(u < 0, self.lower + inset, self.upper - inset)

    def to_normal(self, x: Array) -> Array:
        below, above = (np.clip(d / (self.upper - self.lower), 0, 1) for d in (x - self.lower, self.upper - x))
        return _from_tails(below, above)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        return self.from_normal(u), (self.upper - self.lower) * np.exp(log_normal_density(u))

    def moments(self) -> tuple[Array, Array]:
        return (self.lower + self.upper) / 2, (self.upper - self.lower) / np.sqrt(12)


@frozen(eq=False)
class Beta(Distribution):
    lower: Values
    upper: Values
    first: Values
    second: Values

    def from_normal(self, u: Array) -> Array:
        near, far = np.where(u < 0, self.first, self.second), np.where(u < 0, self.second, self.first)
        inset = (self.upper - self.lower) * special.betaincinv(near, far, special.ndtr(-abs(u)))
        return np.where(u < 0, self.lower + inset, self.upper - inset)

    def to_normal(self, x: Array) -> Array:
        low, high = (np.clip(d / (self.upper - self.lower), 0, 1) for d in (x - self.lower, self.upper - x))
        return _from_tails(
            special.betainc(self.first, self.second, low), special.betainc(self.second, self.first, high)
        )

    def moments(self) -> tuple[Array, Array]:
        total, width = self.first + self.second, self.upper - self.lower
        return self.lower + width * self.first / total, width * np.sqrt(self.first * self.second / (total + 1)) / total


@frozen(eq=False)
class Student(Distribution):
    centre: Values
    scale: Values
    dof: Values

    @np.errstate(all="ignore")
    def from_normal(self, u: Array) -> Array:
        # By the beta function from whichever end is the nearer, which holds further out than SciPy's own quantile.
        tail = special.betaincinv(self.dof / 2, 0.5, special.erfc(abs(u) / np.sqrt(2)))
        body = special.betaincinv(0.5, self.dof / 2, special.erf(abs(u) / np.sqrt(2)))
        ratio = np.where(abs(u) < 1, body / (1 - body), (1 - tail) / tail)
        return self.centre + self.scale * np.sign(u) * np.sqrt(self.dof * ratio)

    def to_normal(self, x: Array) -> Array:
        t = (x - self.centre) / self.scale
        return -np.sign(t) * special.ndtri(special.stdtr(self.dof, -abs(t)))

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        x, dof = self.from_normal(u), self.dof
        log_peak = -special.betaln(0.5, dof / 2) - 0.5 * np.log(dof)
        log_density = log_peak - (dof + 1) / 2 * np.log1p(((x - self.centre) / self.scale) ** 2 / dof)
        return x, self.scale * np.exp(log_normal_density(u) - log_density)

    def moments(self) -> tuple[Array, Array]:
        return self.centre, self.scale * np.sqrt(self.dof / (self.dof - 2))


@frozen(eq=False)
class Exponentiated(Distribution):
    """exp(`base`)."""

    base: Distribution

    @np.errstate(over="ignore")
    def from_normal(self, u: Array) -> Array:
        return np.exp(self.base.from_normal(u))

    def to_normal(self, x: Array) -> Array:
        return self.base.to_normal(log_or_least(x))


@frozen(eq=False)
class Moved(Distribution):
    """`shift` + `sign` × `base`, with `sign` 1 or −1."""

    base: Distribution
    shift: Values
    sign: int

    def from_normal(self, u: Array) -> Array:
        return self.shift + self.sign * self.base.from_normal(self.sign * u)

    def to_normal(self, x: Array) -> Array:
        return self.sign * self.base.to_normal(self.sign * (x - self.shift))

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        x, slope = self.base.with_slope(self.sign * u)
        return self.shift + self.sign * x, slope

    def moments(self) -> tuple[Array, Array]:
        mean, sd = self.base.moments()
        return self.shift + self.sign * mean, sd


def log_normal_density(u: Array) -> Array:
    return -0.5 * u * u - _LOG_ROOT_TWO_PI


@np.errstate(divide="ignore")
def log_or_least(x: Array) -> Array:
    """log x, and −∞ for what is not above zero."""
    return np.log(np.maximum(x, 0))


def _from_tails(below: Array, above: Array) -> Array:
    """u from the probabilities on either side, of which only the smaller is accurate."""
    return np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
