"""Whether results contradict a distribution in one of its tails, and whether one of them is a mark for a gap."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from calibrate.batch import Array
from calibrate.probability.distribution import Distribution

FALSE_ALARMS = 0.01
"""The share of sound samples that are flagged in one tail."""

_SIMULATED = 4000  # sound samples, to which a statistic is compared
_MOST_SIMULATED = 1000  # results in each; the statistic's distribution hardly changes beyond
_OUTERMOST = 25  # results that the statistic looks at, and at most a quarter of them
_LEAST_RESULTS = 5
_FARTHEST = 8.0  # the score of a result that the distribution rules out
_MARK = re.compile(r"0|-1|-?9{2,}(\.9+)?|-9(\.9+)?")
_GAP = {"low": 4.0, "high": 6.0}  # standard deviations from the other results; a true 99 is likelier than a true −99


class Excess(NamedTuple):
    """So many results reach `value`."""

    results: int
    value: float


def excess(values: Array, fitted: Distribution, side: int, level: float = FALSE_ALARMS) -> Excess | None:
    """The results in the upper tail (`side` 1) or the lower (−1), if more lie far out than chance explains.

    The statistic is that of Berk and Jones (1979): the least probability of any of the outermost results being so far
    out. It is taken on standardised normal scores, whose behaviour is nearly the same for any fitted family (Chen and
    Balakrishnan 1995).
    """
    values = np.sort(values)[::-side]
    with np.errstate(all="ignore"):
        scores = side * np.ravel(fitted.to_normal(values[:, None]))
    # A result that is impossible at the other end says nothing about this one.
    scores = np.clip(scores, special.ndtri(0.01 / values.size), _FARTHEST)
    if values.size < _LEAST_RESULTS or not np.ptp(scores):
        return None
    surprise = _surprise(scores[:, None])[:, 0]
    if surprise.max() <= np.quantile(_of_sound_samples(min(values.size, _MOST_SIMULATED)), 1 - level):
        return None
    last = int(surprise.argmax())
    return Excess(int((side * values >= side * values[last]).sum()), float(values[last]))


def _surprise(scores: Array) -> Array:
    """Of falling scores shaped (results, samples): for each of the first, −log of the chance that it is so high."""
    size = len(scores)
    ranks = np.arange(1, min(_OUTERMOST, max(size // 4, 1)) + 1)[:, None]
    standard = (scores[: len(ranks)] - scores.mean(axis=0)) / scores.std(axis=0)
    return -np.log(special.betainc(ranks, size + 1 - ranks, special.ndtr(-standard)) + 1e-300)


@lru_cache(maxsize=64)
def _of_sound_samples(size: int) -> Array:
    scores = np.sort(np.random.default_rng(0).standard_normal((_SIMULATED, size)), axis=1)
    return _surprise(scores.T[::-1]).max(axis=0)


def likely_marks(values: Array) -> list[float]:
    """Values such as 0, −99 and 999.9, where they lie far from all the others."""
    marks = [value for value in np.unique(values).tolist() if _MARK.fullmatch(f"{value:.10g}")]
    others = values[~np.isin(values, marks)]
    if others.size < 3:
        return []
    centre, spread = others.mean(), others.std(ddof=1)
    low, high = centre - _GAP["low"] * spread, centre + _GAP["high"] * spread
    low, high = min(low, others.min() - spread), max(high, others.max() + 3 * spread)
    if others.min() >= 0:  # Among results that are never negative, −99 is a mark whatever their scatter.
        low = max(low, -2.0)
    return [mark for mark in marks if not low <= mark <= high]
