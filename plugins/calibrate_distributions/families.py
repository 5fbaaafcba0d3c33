"""The families that `dist` chooses, each fitted to a mean and a standard deviation."""

from typing import ClassVar

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array, Distribution, Family, InputError, require
from calibrate_distributions import maps

_BISECTIONS = 52  # one for each bit of a float


def _extreme_value(roman: str, number: int, side: str) -> tuple[str, ...]:
    """The names that textbooks give a type of extreme value distribution."""
    prefixes = ("type", "extreme type", "ev")
    numbered = (f"{prefix} {kind}" for prefix in prefixes for kind in (roman, number))
    return (*numbered, f"extreme value type {roman}", f"type {roman} {side}")


@frozen
class Normal(Family):
    """The normal distribution."""

    synonyms: ClassVar = ("gauss", "gaussian", "norm")

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.Normal(mean, sd)


@frozen
class Lognormal(Family):
    """A variable whose logarithm is normal. The mean and the scatter are those of the variable itself."""

    synonyms: ClassVar = ("lognorm", "logn", "galton")
    positive: ClassVar = True

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        variance = (sd / mean) ** 2
        return maps.Lognormal(mean / np.sqrt(1 + variance), np.sqrt(np.log1p(variance)))


@frozen
class Gumbel(Family):
    """Type I, of largest values."""

    synonyms: ClassVar = ("gumbel-max", *_extreme_value("I", 1, "largest"))

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        scale = sd * (np.sqrt(6) / np.pi)
        return maps.Gumbel(mean - np.euler_gamma * scale, scale)


@frozen
class Frechet(Family):
    """Type II, of largest values, from zero."""

    synonyms: ClassVar = ("fréchet", *_extreme_value("II", 2, "largest"))
    positive: ClassVar = True

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return _exponential_power(mean, sd, -1)


@frozen
class Weibull(Family):
    """Type III, of smallest values, from zero."""

    synonyms: ClassVar = ("weibull-min", *_extreme_value("III", 3, "smallest"))
    positive: ClassVar = True

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return _exponential_power(mean, sd, 1)


def _exponential_power(mean: Array, sd: Array, sign: int) -> Distribution:
    """Weibull's or Fréchet's distribution from zero, its power found from δ by bisection."""
    wanted, which = np.unique(np.log1p((sd / mean) ** 2), return_inverse=True)
    low, high = np.zeros_like(wanted), np.sqrt(wanted) + wanted if sign > 0 else np.minimum(np.sqrt(wanted), 0.5)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = maps.log_second_moment(sign * middle) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    power = low[which]
    return maps.ExponentialPower(np.zeros(()), mean / special.gamma(1 + sign * power), power, sign)


@frozen
class Gamma(Family):
    """The gamma distribution, from zero."""

    positive: ClassVar = True

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.Gamma(mean, sd / mean)


@frozen
class Uniform(Family):
    """The uniform distribution, by its mean and scatter or by its ends `lower` and `upper`."""

    synonyms: ClassVar = ("rectangular",)

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.Uniform(mean - np.sqrt(3) * sd, mean + np.sqrt(3) * sd)

    def with_ends(self, lower: Array, upper: Array) -> Distribution:
        return maps.Uniform(lower, upper)


@frozen
class Exponential(Family):
    """The exponential distribution. It needs no scatter; with one, it starts at mean − sd."""

    synonyms: ClassVar = ("exp",)

    def default_sd(self, mean: Array) -> Array:
        require(mean >= 0, "an exponential variable needs a mean above zero, not {}.", value=mean)
        return mean

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.ExponentialPower(mean - sd, sd, np.ones(()), 1)


@frozen
class Constant(Family):
    """A value without scatter."""

    synonyms: ClassVar = ("deterministic", "fixed", "const")

    def default_sd(self, mean: Array) -> Array:
        return np.zeros(())

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        raise InputError("a constant has no scatter. Choose another family.", "dist")
