"""The loads of a life as independent streams of events, one for each of their renewals.

Survival is exp(−Σ c), where each stream adds its hazard c once for each of its pulses, in that pulse's worst year. c
depends only on the level that the loads' effect must reach. It is set so that the streams give the exact probability
for one year, and for one pulse of each slow load.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.batch import Array
from calibrate.contracts.timing import pulse_number, whole_years
from calibrate.probability.interpolation import interpolate

SCORES = np.arange(-5, 10.1, 0.25)
"""Of a year's greatest effect, between which the log of a hazard is nearly straight."""

_RANKS = np.array([0, 1, 2, 3, 6, 9, 14, 21, 30, 45, 68, 101, 152, 229, 344, 515, 774, 1161])
"""The edges of groups of pulses, from the worst. Each group has an odd number, and its middle one stands for it."""

_BELOW = 4.0  # times the hazard at the lowest score stands for any below it, and leaves no survivor
_LEAST = 1e-300
_ROUNDING = 1e-9


@frozen(eq=False)
class Stream:
    renewal: Array
    levels: Array
    """Shaped (scores, situations)."""

    hazards: Array

    def at(self, level: Array) -> Array:
        """The hazard where the effect must reach `level`, which is shaped (situations, …)."""
        logs = np.log(np.maximum(self.hazards, _LEAST))
        found = read(level, self.levels, logs, logs[0] + np.log(_BELOW))
        return np.exp(found, out=found)


def read(x: Array, knots: Array, values: Array, below: Array) -> Array:
    """Straight lines through points that rise in `knots`, (knots, situations), at `x`, (situations, …).

    It is `below` before the first, and level after the last. All situations go end to end, in one call of NumPy's.
    """
    size = knots.shape[1]
    low, width = knots[0], np.maximum(knots[-1] - knots[0], _LEAST)
    starts, axes = 2.0 * np.arange(size), (size, *[1] * (x.ndim - 1))
    joined = np.vstack([starts - _ROUNDING, (knots - low) / width + starts])
    places = x - low.reshape(axes)
    places /= width.reshape(axes)
    places.clip(-_ROUNDING, 1, out=places)
    places += starts.reshape(axes)
    return np.interp(places, joined.T.ravel(), np.vstack([below, values]).T.ravel())


def streams_of(scores: Array, renewals: Array, quantiles: Sequence[Array]) -> tuple[Stream, ...]:
    """`quantiles`, at `scores`, are of the greatest effect in each of `renewals`. Several rise from 1."""
    levels, spans = quantiles[0], np.ceil(renewals)
    of_year = -special.log_ndtr(scores)[:, None] + np.zeros(levels.shape)
    totals = [
        of_year if each is levels else -special.log_ndtr(interpolate(levels, each, scores[:, None]))
        for each in quantiles
    ]
    totals = [np.clip(total, of_year, span * of_year) for total, span in zip(totals, spans, strict=True)]
    # The total grows with the time in straight pieces. At each renewal one more stream adds to its slope.
    slopes = [totals[-1] / spans[-1]]
    for place in reversed(range(len(totals) - 1)):
        gap = spans[place + 1] - spans[place]
        slope = np.where(gap > 0, (totals[place + 1] - totals[place]) / gap, slopes[0])
        slopes.insert(0, np.clip(slope, 0, slopes[0]))
    hazards = np.diff(slopes, axis=0, prepend=0) * spans[:, None]
    return tuple(Stream(renewal, levels, each) for renewal, each in zip(renewals, hazards, strict=True))


@frozen(eq=False)
class Pulses:
    """Those of one stream, by the few years that stand for them. Arrays are shaped (years, situations)."""

    years: Array

    past: Array
    future: Array
    """How many pulses each year stands for, among those survived and those to come."""

    straddles: Array
    """Where a pulse lies in both. The first two years are then its worst on either side."""

    @classmethod
    def of(cls, renewal: Array, survived: Array, last: Array, ranked: Array, *, ages: bool) -> "Pulses":
        """`ranked` has each situation's years, the worst first. Without ageing, one year stands for all."""
        number = pulse_number(ranked, renewal)
        is_past, is_future = ranked <= survived, (ranked > survived) & (ranked <= last)
        present = pulse_number(survived + 1, renewal)
        straddles = (survived > 0) & (present == pulse_number(survived, renewal))
        is_worst = _is_first(2 * number + is_past + 2 * len(ranked) * (ranked > last))
        is_present = straddles & (number == present)
        edges = _RANKS if ages else _RANKS[[0, -1]]
        past, past_counts = _grouped(ranked, is_worst & is_past, edges)
        future, future_counts = _grouped(ranked, is_worst & is_future & ~is_present, edges)
        sides = [(is_present & side).argmax(axis=0) for side in (is_past, is_future) if straddles.any()]
        both = np.take_along_axis(ranked, np.array(sides, dtype=int).reshape(-1, ranked.shape[1]), axis=0)
        return cls(
            years=np.vstack([both, past, future]),
            past=np.vstack([0 * both, past_counts, 0 * future]),
            future=np.vstack([0 * both, 0 * past, future_counts]),
            straddles=straddles,
        )

    def totals(self, hazards: Array) -> tuple[Array, Array]:
        """Of the past and the future, from `hazards` shaped (situations, years, places)."""
        past, future = ((counts.T[:, None] @ hazards)[:, 0] for counts in (self.past, self.future))
        if self.straddles.any():
            future += self.straddles[:, None] * np.maximum(hazards[:, 1] - hazards[:, 0], 0)
        return past, future


def year_of_pulse(number: Array, renewal: Array) -> Array:
    """The first that has it."""
    return whole_years(number * renewal) + 1


def _is_first(keys: Array) -> Array:
    """Whether each entry is the first with its key, along the first axis."""
    order, is_first = np.argsort(keys, axis=0, kind="stable"), np.empty(keys.shape, dtype=bool)
    np.put_along_axis(is_first, order, np.diff(np.take_along_axis(keys, order, 0), axis=0, prepend=-1) > 0, 0)
    return is_first


def _grouped(ranked: Array, is_member: Array, edges: Array) -> tuple[Array, Array]:
    """The middle year of each group of the members, and its size."""
    count = is_member.sum(axis=0)
    bounds = np.minimum(edges[: np.searchsorted(edges, count.max()) + 1, None], count)
    members = np.take_along_axis(ranked, np.argsort(~is_member, axis=0, kind="stable"), axis=0)
    middles = np.maximum((bounds[1:] + bounds[:-1] - 1) // 2, 0)
    return np.take_along_axis(members, middles, axis=0), np.diff(bounds, axis=0).astype(float)
