"""What a file says of the traffic in any time, and the distributions that follow from it.

`curves` has a row for each of `SCORES` and a column for each of `LOG_TIMES`: the level that is passed once in so many
years, if the file's error has that score. The error grows with the time, and is skewed far more than a Gumbel variable.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from calibrate.plugin import Array

SCORES = np.arange(-6.0, 6.5, 0.5)
"""The standard normal values at which quantiles are kept."""

MEDIAN = len(SCORES) // 2

LOG_TIMES = np.arange(-24.0, 13.0)
"""The logarithms of the years for which a level is kept."""

# Lines along the diagonal of a plane of two scores. Finer ones change no quantile by 0.1 %.
_ALONG, _ACROSS = np.arange(-11.0, 11.1, 0.2), np.arange(-7.5, 7.6, 0.75)
_PLANE = np.array([_ALONG + _ACROSS[:, None], _ALONG - _ACROSS[:, None]]) / np.sqrt(2)

_HAIR = 1e-9  # of a level: it makes a flat curve rise

# What `apart` is fitted to: these years with their weights, and these scores. A yearly β reads the first alone.
_YEARS = {1: 2.0, 10: 1.0, 100: 1.0}
_FITTED = (SCORES >= -1) & (SCORES <= 4.5)
_UNSAFE = 12.0  # the weight of a quantile that is too low, beside one that is too high
_SCORE_KNOTS, _TIME_KNOTS = (0, 1.5, 3, 4.5), (0, 3, 6, 9, 12)  # at which the slopes are free
_OTHER_SCATTER = 0.06  # the least cov of a strength, beside which a smaller misfit hardly moves β
_SETTLED = 1e-2  # the share of the misfit that a step must still take away
_REMEMBERED = 2000  # fits of a tenth of a second, since a study is compiled anew for every change


def log_time(u: Array) -> Array:
    """The maximum of Poisson events has the score `u` at the level that is passed once in exp(this) periods."""
    return np.asarray(-np.log(-special.log_ndtr(u)))


def lifetime(curves: Array, years: float) -> Array:
    """The quantiles of the maximum in `years`, with the file's error in it."""
    row = np.interp(_PLANE[0], SCORES, np.arange(len(SCORES)))
    place = np.maximum(np.log(years) + log_time(_PLANE[1]) - LOG_TIMES[0], 0)
    i, j = np.minimum(row, len(SCORES) - 2).astype(int), np.minimum(place, len(LOG_TIMES) - 2).astype(int)
    below, above = (curves[k, j] + (place - j) * np.diff(curves)[k, j] for k in (i, i + 1))
    return _quantiles(below + (row - i) * (above - below))


def product(quantiles: Array, factor: Callable[[Array], Array]) -> Array:
    """The quantiles of a variable times an independent `factor`, which is given as a function of its score."""
    return _quantiles(np.interp(_PLANE[0], SCORES, quantiles) * factor(_PLANE[1]))


def _ramps(grid: Array, knots: tuple[float, ...]) -> Array:
    """Smooth rising functions, one for each knot, at which it alone has a slope. They are zero at 0."""
    slopes = np.array([np.interp((grid[1:] + grid[:-1]) / 2, knots, each) for each in np.eye(len(knots))])
    ramps = np.cumsum(np.pad(slopes * np.diff(grid), ((0, 0), (1, 0))), axis=1)
    return np.asarray(ramps - ramps[:, grid == 0])


def apart(curves: Array) -> tuple[Array, Array]:
    """The quantiles of a factor that lasts, and one curve, whose product stands for `curves` in any period.

    No product is exact, since the error grows with the time. So the far end of the median curve is raised to carry
    that growth, and both are fitted to the true maxima of a year, a decade and a century, rather too high than too low.
    """
    return _apart(curves.tobytes())


@lru_cache(maxsize=_REMEMBERED)
def _apart(content: bytes) -> tuple[Array, Array]:
    from scipy import optimize

    curves = np.frombuffer(content).reshape(len(SCORES), -1)
    if (curves == curves[MEDIAN]).all():
        return np.ones(len(SCORES)), curves[MEDIAN]
    of_error, of_time = _ramps(SCORES, _SCORE_KNOTS), _ramps(LOG_TIMES, _TIME_KNOTS)[1:]
    wanted = np.log([lifetime(curves, years) for years in _YEARS])
    weights = np.array([*_YEARS.values()])[:, None] / np.hypot(np.gradient(wanted, SCORES, axis=1), _OTHER_SCATTER)
    times = np.log([*_YEARS])[:, None, None] + log_time(_PLANE[1])

    def parts(slopes: Array) -> tuple[Array, Array]:
        return np.exp(slopes[: len(of_error)] @ of_error), curves[MEDIAN] * np.exp(slopes[len(of_error) :] @ of_time)

    def misfit(slopes: Array) -> Array:
        error, own = parts(slopes)
        levels = np.interp(times, LOG_TIMES, own) + (own[-1] - own[-2]) * np.maximum(times - LOG_TIMES[-1], 0)
        found = np.log([_quantiles(each) for each in np.interp(_PLANE[0], SCORES, error) * levels])
        excess = ((found - wanted) * weights)[:, _FITTED].ravel()
        return np.where(excess < 0, _UNSAFE * excess, excess)

    start = np.full(len(of_error) + len(of_time), _OTHER_SCATTER)
    return parts(optimize.least_squares(misfit, start, bounds=(0, np.inf), ftol=_SETTLED).x)


def _quantiles(values: Array) -> Array:
    """Of a function that rises with two scores, from its `values` on the plane.

    Each line's probability below a level is a normal one, and they add up by the trapezoidal rule.
    """
    values, middle = np.maximum.accumulate(values, axis=1), len(_ACROSS) // 2
    rising = values + _HAIR * abs(values[middle]).max() * _ALONG
    crossings = np.array([np.interp(rising[middle], line, _ALONG) for line in rising])
    below, above = special.softmax(-(_ACROSS**2) / 2) @ special.ndtr([crossings, -crossings])
    return np.interp(SCORES, np.where(below < above, special.ndtri(below), -special.ndtri(above)), values[middle])
