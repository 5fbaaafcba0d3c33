"""From the rates at which levels are passed to the maximum of a lifetime.

Lone trucks pass a level at their flow times their tail. Those that meet or follow add their own rate. Events so rare
come as a Poisson process, so the maximum stays below a level with the probability exp(−its expected count).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from calibrate.plugin import Array
from calibrate_traffic.measured.curves import LOG_TIMES, MEDIAN, SCORES
from calibrate_traffic.measured.extrapolation import Fit
from calibrate_traffic.measured.fleet import MOST_TRUCKS
from calibrate_traffic.measured.lifetime import Maximum
from calibrate_traffic.measured.meetings import CAUSES, Meetings
from calibrate_traffic.measured.tail import CHANCES, Tail, quantiles

INTERVAL = (0.05, 0.95)

_STEP = 0.005  # between levels, as a share of them
_LOWEST = 0.02  # of the tail's start
_RARITIES = 300  # at which a fit's level is taken: about 10 % apart, so that it is straight between them


class Life(NamedTuple):
    """The traffic of a lifetime."""

    shares: tuple[float, ...]

    alone: tuple[float, ...]
    """The trucks of each lane that are counted by their own peaks: all, but of queues only one a day, at the head."""

    metres: float
    """How far it moves."""

    years: float = 1.0


class Refitted(NamedTuple):
    """The recorded peaks, with one of the older extrapolations for their tail."""

    tail: Tail
    fit: Fit

    def exceeded(self, levels: Array) -> Array:
        peaks, logs = self.tail.peaks, np.linspace(0, np.log(MOST_TRUCKS), _RARITIES)
        recorded = 1 - np.searchsorted(peaks, levels, side="right") / len(peaks)
        fitted = np.exp(-np.interp(levels, self.fit.level(np.exp(logs)), logs, right=np.inf))
        return np.where(levels < self.tail.start, recorded, np.minimum(fitted, np.mean(peaks >= self.tail.start)))[None]


def maximum(tail: Tail, together: Meetings | None, life: Life, fit: Fit | None = None) -> Maximum:
    """By the draws of the Pareto `tail`, or by `fit` in their place."""
    top = np.max((fit or tail).level(np.array(MOST_TRUCKS)))
    levels = _levels(tail.start, max(top, tail.peaks[-1], together.peak.max(initial=0) if together else 0))
    trucks = Refitted(tail, fit) if fit else tail
    counts = _alone(trucks, life, levels)
    if together:
        weights = life.metres * together.weights(trucks.exceeded(together.edges))
        counts += np.maximum(_above(together.peak, weights, levels) - _above(together.own, weights, levels), 0)
    counts = np.maximum.accumulate(counts[:, ::-1], axis=1)[:, ::-1]  # To pass a level is to pass all below it.

    chances, middles = np.diff(np.exp(-counts), axis=1), (levels[1:] + levels[:-1]) / 2
    means, squares = (np.broadcast_to(chances @ each, CHANCES.shape) for each in (middles, middles**2))
    mean, rarities = CHANCES @ means, -np.log(np.maximum(counts, np.finfo(float).tiny))
    sd, error = np.sqrt(max(CHANCES @ squares - mean**2, 0)), np.sqrt(CHANCES @ (means - mean) ** 2)

    log_lives = np.append(0, LOG_TIMES - np.log(life.years))
    passed = np.array([np.interp(log_lives, rarity, levels) for rarity in rarities])
    passed = quantiles(np.broadcast_to(passed, (len(CHANCES), len(log_lives))), special.ndtr(SCORES))
    low, high = quantiles(means, INTERVAL)
    return Maximum(mean, sd, passed[MEDIAN, 0], error, low, high, passed[:, 1:])


def cause(tail: Tail, together: Meetings | None, life: Life, level: float) -> str:
    """What most often comes up to `level`, by most of the draws."""
    if together is None:
        return CAUSES[0]
    level *= 1 - _STEP
    weights = life.metres * together.weights(tail.exceeded(together.edges))
    counts = (weights * (together.own <= level) * (together.peak > level)) @ np.eye(len(CAUSES))[together.cause]
    counts[:, :1] += _alone(tail, life, np.array([level]))
    return CAUSES[np.bincount(counts.argmax(axis=1), CHANCES).argmax()]


def _levels(start: float, top: float) -> Array:
    """Trucks that are all alike end at the tail's `start`, so two lie close on either side of it."""
    steps = np.arange(np.floor(np.log(_LOWEST) / _STEP), np.log(top / start) / _STEP + 2)
    return start * np.union1d(np.exp(_STEP * steps), [0, 1 - _STEP**2, 1 + _STEP / 10])


def _alone(trucks: Tail | Refitted, life: Life, levels: Array) -> Array:
    """How often lone trucks pass the `levels` in a lifetime, shaped (draws, levels)."""
    exceeded = {share: trucks.exceeded(levels / share) for share in {*life.shares}}
    return np.sum([count * exceeded[share] for share, count in zip(life.shares, life.alone, strict=True)], axis=0)


def _above(values: Array, weights: Array, levels: Array) -> Array:
    """The weight of the `values` above each level. It is summed from the top, where the weights are least."""
    order = np.argsort(-values)
    sums = np.pad(weights[:, order], ((0, 0), (1, 0))).cumsum(axis=1)
    return np.asarray(sums[:, np.searchsorted(-values[order], -levels)])
