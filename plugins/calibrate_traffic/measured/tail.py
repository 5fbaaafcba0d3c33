"""What a file says of the effect of one truck: its own peaks, with a generalised Pareto tail on the highest.

A short tail leaves much open, so this is no single fit but a set of draws from the posterior. The threshold is drawn
too. If the few heaviest trucks are of another kind, a tail that bridged the gap to them would be far too wide.
benchmarks/traffic_truth.py tries the priors on fleets whose lifetime maximum is known.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calibrate.plugin import Array

# The posterior is cut into even parts, and its top into ever smaller ones, since the heaviest tails decide a high β.
_EDGES = np.append(np.arange(91) / 96, special.ndtr(np.arange(1.65, 6.3, 0.15)))

CHANCES = np.diff(_EDGES) / _EDGES[-1]
"""The probability that each draw stands for."""

_FEWEST_IN_TAIL = 15
_RUNG = 1.5  # Each higher threshold that is tried leaves so many times fewer peaks.
_ONE_KIND = 0.6  # the prior probability of the lowest threshold
_FAR = 1000  # times the length of the file: about a lifetime
_RANKS = 40  # at which the share of the trucks above a level is drawn

_SCALES = np.exp(np.arange(-11, 0.5, 0.12))[:, None]  # as shares of the threshold
_SHAPES = np.arange(-0.41, 0.23, 0.04)  # None is 0, where the formulas cancel.


def _prior(scale: float, spread: float, shape: Array | float) -> Array:
    """The logarithm of a lognormal prior on the scale and a normal one on ξ."""
    log = -0.5 * (np.log(_SCALES / scale) / spread) ** 2 - 0.5 * ((_SHAPES - shape) / 0.08) ** 2
    return np.asarray(log - special.logsumexp(log))


# Far out, a normal tail has about ξ = −0.07. Seen nearer its middle, as a rare kind's is, it is wider and falls faster.
_OF_ALL = _prior(0.04, 0.7, np.interp(_SCALES, (0.05, 0.11), (-0.07, -0.115)))
_OF_A_KIND = _prior(0.07, 0.5, -0.14)

_FREE_SHAPE, _FREE_SCALE = 0.7, 0.03  # a wide inverse gamma prior on the scale of the steps below a threshold


class Tail(NamedTuple):
    """The arrays of the draws are shaped (draws, 1)."""

    peaks: Array
    """Of every truck, in rising order."""

    rank: Array
    """Of each draw's threshold, where the highest peak has 1."""

    scale: Array
    shape: Array

    shares: Array
    """Shaped (draws, ranks): the true share of the trucks that reach the peak of each of `_ranks`."""

    @classmethod
    def fit(cls, peaks: Array) -> "Tail":
        peaks = np.sort(peaks)
        highest = peaks[::-1][: tail_size(len(peaks)) + 1]
        counts, posterior = _posterior(highest)
        # The draws are quantiles of a far level, so that they hardly add chance of their own.
        growth = special.boxcox(_FAR * (counts[:, None] + 1), _SHAPES)[..., None] * _SCALES.T
        order = np.argsort(highest[counts, None, None] * (1 + growth), axis=None)
        places = order[np.searchsorted(posterior.ravel()[order].cumsum(), (_EDGES[:-1] + CHANCES / 2)[:, None])]
        rung, shape, scale = np.unravel_index(places, posterior.shape)
        # The shares of the trucks between ranks are those of a Bayesian bootstrap (Rubin 1981).
        steps = np.diff(_ranks(len(peaks)), prepend=0)
        shares = np.random.default_rng(0).gamma(steps, size=(len(CHANCES), len(steps))).cumsum(axis=1)
        count = counts[rung]
        return cls(peaks, count + 1, _SCALES[scale, 0] * highest[count], _SHAPES[shape], shares / shares[:, -1:])

    @property
    def start(self) -> float:
        """The lowest threshold."""
        return float(self.peaks[-1 - tail_size(len(self.peaks))])

    @property
    def apart(self) -> int:
        """How many of the heaviest trucks are probably of another kind; 0 if none are."""
        size, rank = tail_size(len(self.peaks)), round(quantiles(self.rank, 0.5).item())
        if rank > size:
            return 0
        first = max(rank - 1, 1)
        return first + int(_steps(self.peaks[::-1][: size + 1])[first - 1 :].argmax())

    def exceeded(self, levels: Array) -> Array:
        """The probability that a truck passes each of `levels`, shaped (draws, levels)."""
        size = len(self.peaks)
        above = np.maximum(size - np.searchsorted(self.peaks, levels, side="right"), self.rank)
        ranks = _ranks(size)
        recorded = np.array([np.interp(each, ranks, shares) for each, shares in zip(above, self.shares, strict=True)])
        excess = np.maximum(levels - self.peaks[-self.rank], 0) / self.scale
        return np.asarray(recorded * np.maximum(1 + self.shape * excess, 0) ** (-1 / self.shape))

    def level(self, trucks: Array | float) -> Array:
        """What each draw passes once in so many trucks, which are enough to reach its threshold."""
        in_tail = np.maximum(trucks * self.rank / len(self.peaks), 1)
        return np.asarray(self.peaks[-self.rank] + self.scale * special.boxcox(in_tail, self.shape))


def quantiles(values: Array, probabilities: ArrayLike) -> Array:
    """Over the draws, which run along the first axis of `values`."""

    def of_column(column: Array) -> Array:
        order = np.argsort(column, kind="stable")
        scores = special.ndtri(CHANCES[order].cumsum() - CHANCES[order] / 2)
        return np.asarray(np.interp(special.ndtri(np.asarray(probabilities)), scores, column[order]))

    return np.apply_along_axis(of_column, 0, values)


def tail_size(trucks: int) -> int:
    """The peaks above the lowest threshold. With more, the tail would follow the common trucks and not the heavy."""
    return max(_FEWEST_IN_TAIL, int(np.sqrt(trucks) / 6))


def _ranks(size: int) -> Array:
    return np.unique(np.geomspace(1, size, _RANKS).round())


def _steps(highest: Array) -> Array:
    """From each of the falling peaks to the next, times its rank: independent exponential variables (Rényi 1953)."""
    return -np.diff(highest) * np.arange(1, len(highest))


def _posterior(highest: Array) -> tuple[Array, Array]:
    """The count of peaks above each threshold; and the probabilities, shaped (thresholds, shapes, scales).

    Each threshold must explain the same peaks, so the steps below it have a free scale from each rung to the next.
    """
    counts = [len(highest) - 1]
    while counts[-1]:
        counts.append(int(counts[-1] / _RUNG))
    steps = _steps(highest)
    logs = [np.log(_ONE_KIND) + _OF_ALL + _likelihood(highest)]
    below = np.log((1 - _ONE_KIND) / (len(counts) - 1))
    for more, count in pairwise(counts):
        shape, scale = _FREE_SHAPE + more - count, _FREE_SCALE * highest[count]
        below += special.gammaln(shape) - shape * np.log(scale + steps[count:more].sum())
        below -= special.gammaln(_FREE_SHAPE) - _FREE_SHAPE * np.log(scale)
        logs.append(below + _OF_A_KIND + _likelihood(highest[: count + 1]))
    return np.array(counts), special.softmax(np.swapaxes(logs, 1, 2))


def _likelihood(highest: Array) -> Array:
    """Its logarithm for the peaks above the last, shaped (scales, shapes)."""
    scales = _SCALES * highest[-1]
    base = 1 + (_SHAPES / scales)[..., None] * (highest[:-1] - highest[-1])
    logs = np.log(np.maximum(base, np.finfo(float).tiny)).sum(axis=-1)
    return np.asarray(-(len(highest) - 1) * np.log(scales) - (1 + 1 / _SHAPES) * logs)
