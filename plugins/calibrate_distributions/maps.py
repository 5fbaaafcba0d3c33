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
        return _log(x / self.median) / self.log_sd

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        x = self.from_normal(u)
        return x, x * self.log_sd

    def moments(self) -> tuple[Array, Array]:
        mean = self.median * np.exp(0.5 * self.log_sd**2)
        return mean, mean * np.sqrt(np.expm1(self.log_sd**2))


@frozen(eq=False)
class Gumbel(Distribution):
    """Type I, of largest values."""

    mode: Values
    scale: Values

    def from_normal(self, u: Array) -> Array:
        return self.mode - self.scale * _log(_hazard(u))

    def to_normal(self, x: Array) -> Array:
        return _from_log_hazard((self.mode - x) / self.scale)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        log_hazard, slope = _log_hazard(u)
        return self.mode - self.scale * log_hazard, self.scale * slope

    def moments(self) -> tuple[Array, Array]:
        return self.mode + np.euler_gamma * self.scale, self.scale * (np.pi / np.sqrt(6))


@frozen(eq=False)
class ExponentialPower(Distribution):
    """shift + scale × E**(sign × power), with E standard exponential.

    With `sign` 1 it is Weibull's distribution (the exponential at power 1), and with −1 Fréchet's.
    """

    shift: Values
    scale: Values
    power: Values
    sign: int

    def from_normal(self, u: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.shift + self.scale * _hazard(-self.sign * u) ** (self.sign * self.power)

    def to_normal(self, x: Array) -> Array:
        log_ratio = _log((x - self.shift) / self.scale)
        return -self.sign * _from_log_hazard(self.sign * log_ratio / self.power)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        log_hazard, slope = _log_hazard(-self.sign * u)
        excess = self.scale * np.exp(self.sign * self.power * log_hazard)
        return self.shift + excess, excess * self.power * slope

    def moments(self) -> tuple[Array, Array]:
        mean = self.scale * special.gamma(1 + self.sign * self.power)
        return self.shift + mean, mean * np.sqrt(np.expm1(log_second_moment(self.sign * self.power)))


def log_second_moment(power: Array) -> Array:
    """log(1 + δ²) of E**power. Near zero its series avoids the cancellation."""
    series = power**2 * (np.pi**2 / 6 - 2 * special.zeta(3) * power + 3.5 * special.zeta(4) * power**2)
    return np.where(abs(power) < 1e-3, series, special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power))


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
        return self.from_normal(u), (self.upper - self.lower) * np.exp(_log_density(u))

    def moments(self) -> tuple[Array, Array]:
        return (self.lower + self.upper) / 2, (self.upper - self.lower) / np.sqrt(12)


def _log_density(u: Array) -> Array:
    return -0.5 * u * u - _LOG_ROOT_TWO_PI


def _hazard(u: Array) -> Array:
    """−log Φ(u): the standard exponential variable that falls as u rises."""
    return -special.log_ndtr(u)


def _log_hazard(u: Array) -> tuple[Array, Array]:
    """log(−log Φ(u)), and the size of its derivative."""
    hazard = _hazard(u)
    return np.log(hazard), np.exp(_log_density(u) + hazard) / hazard


@np.errstate(over="ignore")
def _from_log_hazard(log_hazard: Array) -> Array:
    return special.ndtri_exp(-np.exp(log_hazard))


@np.errstate(divide="ignore")
def _log(x: Array) -> Array:
    return np.log(np.maximum(x, 0))


def _from_tails(below: Array, above: Array) -> Array:
    """u from the probabilities on either side, of which only the smaller is accurate."""
    return np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
