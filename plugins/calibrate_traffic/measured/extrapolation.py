"""Three ways from the peaks of a few trucks to the maximum of a lifetime's."""

from typing import NamedTuple

import numpy as np
from scipy import special

from calibrate.plugin import Array, Values

SHAPES = (-0.95, 0.45)
"""The range of ξ. Below −1 the likelihood has no maximum, and from 0.5 the variance is infinite."""

_NEARLY_GUMBEL = 1e-5  # The formulas for a GEV cancel as ξ nears 0, so it is kept this far away.


class NormalTail(NamedTuple):
    """The normal distribution whose upper tail the peaks follow (Nowak 1999; Sivakumar, Ghosn and Moses 2011)."""

    mean: Values
    sd: Values

    fewest: Values
    """One in this many peaks lies in the tail that was fitted."""

    @classmethod
    def fit(cls, highest: Array, size: int) -> "NormalTail":
        """Regress z on the `highest` of `size` peaks, which are in rising order."""
        z, excess = normal_paper(len(highest), size), highest - highest.mean()
        sd = (excess @ excess) / (excess @ z) if np.ptp(highest) > 1e-9 * highest[-1] else 0.0
        return cls(highest.mean() - sd * z.mean(), np.array(sd), np.array(size / len(highest)))

    def level(self, trucks: Array) -> Array:
        """What is passed once in so many trucks."""
        return self.mean - self.sd * special.ndtri(1 / np.maximum(trucks, self.fewest))

    def moments(self, trucks: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of the maximum, from its Gumbel limit (Cramér 1946)."""
        log = np.log(np.maximum(trucks, self.fewest))
        root = np.sqrt(2 * log)
        mode, scale = self.mean + self.sd * (root - np.log(4 * np.pi * log) / (2 * root)), self.sd / root
        return mode + np.euler_gamma * scale, scale * np.pi / np.sqrt(6)


class BlockMaxima(NamedTuple):
    """The generalised extreme value distribution of the highest peak in a block of trucks (Coles 2001)."""

    location: Values
    scale: Values

    shape: Values
    """ξ, which is 0 for a Gumbel distribution and below 0 where there is an upper bound."""

    fewest: Values
    """The trucks in a block."""

    @classmethod
    def fit(cls, maxima: Array, block: int) -> tuple["BlockMaxima", "BlockMaxima"]:
        """The Gumbel distribution and the GEV of greatest likelihood."""
        mean, sd = maxima.mean(), maxima.std()
        if sd <= 1e-9 * mean:
            return (cls._make(np.array([mean, 0, 0, block])),) * 2
        x = (maxima - mean) / sd
        start = _gumbel(x)
        gumbel, gev = (cls._make(np.array([mean + sd * a, sd * b, c, block])) for a, b, c in (start, _gev(x, start)))
        return gumbel, gev

    def level(self, trucks: Array) -> Array:
        """What is passed once in so many trucks."""
        return self.location + self.scale * special.boxcox(np.maximum(trucks / self.fewest, 1), self.shape)

    def moments(self, trucks: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of the maximum, which is a GEV of the same shape."""
        scale = self.scale * np.maximum(trucks / self.fewest, 1) ** self.shape
        shape = np.where(abs(self.shape) < _NEARLY_GUMBEL, _NEARLY_GUMBEL, self.shape)
        first, second = special.gamma(1 - shape), special.gamma(1 - 2 * shape)
        return self.level(trucks) + scale * (first - 1) / shape, scale * np.sqrt(second - first**2) / abs(shape)


Fit = NormalTail | BlockMaxima


def normal_paper(count: int, size: int) -> Array:
    """The plotting positions z of the `count` highest of `size` values."""
    return special.ndtri(np.arange(size - count + 1, size + 1) / (size + 1))


def _gumbel(x: Array) -> tuple[float, float, float]:
    from scipy import optimize

    def excess(scale: float) -> float:
        return scale - x.mean() + x @ special.softmax(-x / scale)

    scale = optimize.brentq(excess, 1e-6, 10)
    return -scale * special.logsumexp(-x / scale, b=1 / len(x)), scale, 0.0


def _gev(x: Array, start: tuple[float, float, float]) -> tuple[float, float, float]:
    from scipy import optimize

    def misfit(parameters: Array) -> float:
        location, scale, shape = parameters
        reduced = (x - location) / scale if scale > 0 else None
        if reduced is None or not SHAPES[0] < shape < SHAPES[1] or (shape * reduced).min() <= -1:
            return np.inf
        y = np.log1p(shape * reduced) / shape if shape else reduced
        return len(x) * np.log(scale) + ((1 + shape) * y + np.exp(np.minimum(-y, 500))).sum()

    options = {"initial_simplex": np.vstack([start, start + 0.1 * np.eye(3)]), "xatol": 1e-5, "maxiter": 2000}
    return tuple(optimize.minimize(misfit, start, method="Nelder-Mead", options=options).x)
