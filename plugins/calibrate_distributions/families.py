"""The families that `dist` chooses, each fitted to a mean and a standard deviation."""

from abc import abstractmethod
from typing import ClassVar, cast

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array, Distribution, Family, InputError, Values, bisect, option, require
from calibrate_distributions import extremes, maps

_SHAPES = (-1.0, 3.0)  # between which ξ is fitted. The likelihood has no maximum below, and for few results above.
_BISECTIONS = 52  # one for each bit of a float


def _extreme_value(roman: str, number: int, side: str) -> tuple[str, ...]:
    """The names that textbooks give a type of extreme value distribution."""
    prefixes = ("type", "extreme type", "ev")
    numbered = (f"{prefix} {kind}" for prefix in prefixes for kind in (roman, number))
    return (*numbered, f"extreme value type {roman}", f"type {roman} {side}")


def _next_normal(values: Array) -> Distribution:
    """m + s √(1 + 1/n) T, with n − 1 degrees of freedom (EN 1990, annex D)."""
    scale = values.std(ddof=1) * np.sqrt(1 + 1 / values.size)
    return maps.Student(np.asarray(values.mean()), np.asarray(scale), np.array(values.size - 1.0))


@frozen(kw_only=True)
class _Shiftable(Family):
    """A family that starts at `shift`, or else at zero. The mean and the scatter stay the variable's own."""

    shift: Values | None = None

    @abstractmethod
    def _from_zero(self, mean: Array, sd: Array) -> Distribution: ...

    def origin(self) -> Array:
        return np.asarray(0.0 if self.shift is None else self.shift)

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return self._shifted(self._from_zero(mean - self.origin(), sd))

    def _shifted(self, member: Distribution) -> Distribution:
        return member if self.shift is None else maps.Moved(member, self.origin(), 1)


class _LogLocationScale(_Shiftable):
    """Its logarithm has a location and a scale, which a fit to data works with."""

    __slots__ = ()

    @abstractmethod
    def _with_logs(self, size: Array, spread: Array) -> Distribution: ...

    def parameters(self, mean: Array, sd: Array) -> Array:
        excess = mean - self.origin()
        return np.array([np.log(excess), 0.5 * np.log(np.log1p((sd / excess) ** 2))])

    def with_parameters(self, parameters: Array) -> Distribution:
        return self._shifted(self._with_logs(*np.exp(parameters)))


@frozen
class Normal(Family):
    """The normal distribution."""

    synonyms: ClassVar = ("gauss", "gaussian", "norm")

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.Normal(mean, sd)

    def predictive(self, values: Array) -> Distribution:
        return _next_normal(values)


@frozen
class Lognormal(_LogLocationScale):
    """A variable whose logarithm, above any `shift`, is normal. The mean and the scatter are its own."""

    synonyms: ClassVar = ("lognorm", "logn", "galton")

    def _from_zero(self, mean: Array, sd: Array) -> Distribution:
        variance = (sd / mean) ** 2
        return maps.Lognormal(mean / np.sqrt(1 + variance), np.sqrt(np.log1p(variance)))

    def _with_logs(self, size: Array, spread: Array) -> Distribution:
        return maps.Lognormal(size, spread)

    def predictive(self, values: Array) -> Distribution:
        return self._shifted(maps.Exponentiated(_next_normal(np.log(values - self.origin()))))


@frozen
class Gumbel(Family):
    """Type I, of largest values."""

    synonyms: ClassVar = ("gumbel-max", "gumbel-r", *_extreme_value("I", 1, "largest"))

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        scale = sd * (np.sqrt(6) / np.pi)
        return extremes.Gumbel(mean - np.euler_gamma * scale, scale)


@frozen
class GumbelMin(Family):
    """Type I, of smallest values."""

    synonyms: ClassVar = ("type I smallest",)  # Not SciPy's gumbel_l, which "gumbell" would spell.

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.Moved(Gumbel().with_moments(-mean, sd), np.zeros(()), -1)


@frozen(kw_only=True)
class Gev(Family):
    """The generalised extreme value distribution of maxima. A `shape` ξ above 0 is a heavy tail; SciPy's c is −ξ.

    A fit to data by likelihood finds the shape too, from −1 up, unless it is given.
    """

    synonyms: ClassVar = ("generalised extreme value", "generalized extreme value")

    shape: Values | None = option(None, at_least=-1, below=0.5)

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        if self.shape is None:
            raise InputError("is missing. Give ξ; or with data, give fit = 'likelihood' to find it.", "shape")
        return _extreme_with_moments(mean, sd, np.asarray(self.shape, dtype=float))

    def parameters(self, mean: Array, sd: Array) -> Array:
        start = _extreme_with_moments(mean, sd, np.asarray(0.0 if self.shape is None else self.shape, dtype=float))
        return np.array([start.mode, np.log(start.scale), *[start.shape] * (self.shape is None)])

    def with_parameters(self, parameters: Array) -> Distribution:
        mode, log_scale, *found = parameters
        return extremes.GeneralisedExtreme(mode, np.exp(log_scale), _shape(self.shape, found))


def _shape(stated: Array | None, found: list[Array]) -> Array:
    if stated is not None:
        return np.asarray(stated, dtype=float)
    return np.where((found[0] > _SHAPES[0]) & (found[0] < _SHAPES[1]), found[0], np.nan)


@frozen(kw_only=True)
class GeneralisedPareto(_Shiftable):
    """The tail beyond a threshold `shift`. A `shape` ξ above 0 is heavy, and 0 gives the exponential distribution.

    Without a `shape`, that follows from the mean and the scatter, or from data.
    """

    synonyms: ClassVar = ("generalized-pareto",)

    shape: Values | None = option(None, at_least=-1, below=0.5)

    def default_sd(self, mean: Array) -> Array | None:
        return None if self.shape is None else (mean - self.origin()) / np.sqrt(1 - 2 * self.shape)

    def _from_zero(self, mean: Array, sd: Array) -> Distribution:
        shape = (1 - (mean / sd) ** 2) / 2
        agrees = self.shape is None or np.isclose(shape, self.shape, atol=1e-6)
        require(agrees, "fixes the scatter too. Give one of them.", "shape")
        return extremes.Pareto(mean * (1 - shape), shape)

    def parameters(self, mean: Array, sd: Array) -> Array:
        return np.array([np.log(mean - self.origin()), *[0 * mean] * (self.shape is None)])

    def with_parameters(self, parameters: Array) -> Distribution:
        log_scale, *found = parameters
        return self._shifted(extremes.Pareto(np.exp(log_scale), _shape(self.shape, found)))


def _extreme_with_moments(mean: Array, sd: Array, shape: Array) -> extremes.GeneralisedExtreme:
    unit_mean, unit_sd = extremes.GeneralisedExtreme(np.zeros(()), np.ones(()), shape).moments()
    return extremes.GeneralisedExtreme(mean - unit_mean * sd / unit_sd, sd / unit_sd, shape)


class _ExponentialPower(_LogLocationScale):
    """A power of an exponential variable, which is found from δ by bisection."""

    __slots__ = ()
    sign: ClassVar[int]

    def _from_zero(self, mean: Array, sd: Array) -> Distribution:
        sign, (wanted, which) = self.sign, np.unique(np.log1p((sd / mean) ** 2), return_inverse=True)
        most = np.sqrt(wanted) + wanted if sign > 0 else np.minimum(np.sqrt(wanted), 0.5)
        power, _ = bisect(lambda trial: extremes.log_second_moment(sign * trial) < wanted, 0, most, _BISECTIONS)
        return self._with_logs(mean / special.gamma(1 + sign * power[which]), power[which])

    def _with_logs(self, size: Array, spread: Array) -> Distribution:
        return extremes.ExponentialPower(np.zeros(()), size, spread, self.sign)


@frozen
class Frechet(_ExponentialPower):
    """Type II, of largest values, from zero or from `shift`."""

    synonyms: ClassVar = ("fréchet", *_extreme_value("II", 2, "largest"))
    sign = -1


@frozen
class Weibull(_ExponentialPower):
    """Type III, of smallest values, from zero or from `shift`."""

    synonyms: ClassVar = ("weibull-min", *_extreme_value("III", 3, "smallest"))
    sign = 1


@frozen
class Gamma(_Shiftable):
    """The gamma distribution, from zero or from `shift`."""

    def _from_zero(self, mean: Array, sd: Array) -> Distribution:
        return maps.Gamma(mean, sd / mean)


@frozen
class Uniform(Family):
    """The uniform distribution, by its mean and scatter or by its ends `lower` and `upper`."""

    synonyms: ClassVar = ("rectangular",)

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.Uniform(mean - np.sqrt(3) * sd, mean + np.sqrt(3) * sd)

    def with_ends(self, lower: Array, upper: Array) -> Distribution:
        return maps.Uniform(lower, upper)


@frozen(kw_only=True)
class Beta(Family):
    """The beta distribution between `lower` and `upper`."""

    lower: Values
    upper: Values

    def __attrs_post_init__(self) -> None:
        require(self.lower < self.upper, "must be below upper, and is {}.", "lower", value=self.lower)

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        require((self.lower < mean) & (mean < self.upper), "needs a mean between lower and upper, not {}.", value=mean)
        most = np.sqrt((mean - self.lower) * (self.upper - mean))
        require(sd < most, "a beta variable with this mean and these ends needs an sd below {}.", value=most)
        share, total = (mean - self.lower) / (self.upper - self.lower), (most / sd) ** 2 - 1
        return maps.Beta(np.asarray(self.lower), np.asarray(self.upper), share * total, (1 - share) * total)

    def parameters(self, mean: Array, sd: Array) -> Array:
        start = cast(maps.Beta, self.with_moments(mean, sd))
        return np.log([start.first / start.second, start.first + start.second])

    def with_parameters(self, parameters: Array) -> Distribution:
        share, total = special.expit(parameters[0]), np.exp(parameters[1])
        return maps.Beta(np.asarray(self.lower), np.asarray(self.upper), share * total, (1 - share) * total)


@frozen(kw_only=True)
class StudentT(Family):
    """Student's t with `dof` degrees of freedom. The scatter is its standard deviation, and not its scale."""

    synonyms: ClassVar = ("t", "student", "students-t")

    dof: Values = option(above=2)

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return maps.Student(mean, sd * np.sqrt(1 - 2 / self.dof), np.asarray(self.dof, dtype=float))


@frozen
class Exponential(Family):
    """The exponential distribution. It needs no scatter; with one, it starts at mean − sd."""

    synonyms: ClassVar = ("exp",)

    def default_sd(self, mean: Array) -> Array:
        require(mean >= 0, "an exponential variable needs a mean above zero, not {}.", value=mean)
        return mean

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        return extremes.ExponentialPower(mean - sd, sd, np.ones(()), 1)


@frozen
class Constant(Family):
    """A value without scatter."""

    synonyms: ClassVar = ("deterministic", "fixed", "const")

    def default_sd(self, mean: Array) -> Array:
        return np.zeros(())

    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        raise InputError("a constant has no scatter. Choose another family.", "dist")
