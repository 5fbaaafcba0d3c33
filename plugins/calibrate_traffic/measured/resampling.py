"""The maxima for as many trucks drawn with replacement from a file's own (Efron 1979).

Each truck's peak is kept from one draw to the next, and so are the meetings, which only need new weights.
"""

from functools import lru_cache

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.measured import rates
from calibrate_traffic.measured.extrapolation import Fit
from calibrate_traffic.measured.flow import Question, by_fit, on_line, question
from calibrate_traffic.measured.lifetime import Maximum
from calibrate_traffic.measured.lines import Bridge, heaviest, lines_of
from calibrate_traffic.measured.meetings import Meetings
from calibrate_traffic.measured.summary import extrapolated, fitted, sampled_peaks
from calibrate_traffic.measured.survey import forecasts, lifetime_trucks, trial
from calibrate_traffic.measured.tail import Tail
from calibrate_traffic.measured.traffic import Traffic, trucks_of

_KEPT = 2000  # cases, each with a number for every truck


def resampled_maximum(traffic: Traffic, bridge: Bridge, extrapolation: str, seed: int) -> Maximum:
    if extrapolation != "pareto" and traffic.events != "flow":
        fit = _refitted(traffic.sampled, bridge, extrapolation, seed)
        return extrapolated(fit, lifetime_trucks(traffic), traffic.years)
    own, together, asked = _on_worst_line(traffic, bridge)
    tail = Tail.fit(own[_picks(traffic, len(own), seed)])
    pareto = rates.maximum(tail, together, asked.life)
    if extrapolation == "pareto":
        return pareto
    return by_fit(_refitted(traffic.sampled, bridge, extrapolation, seed), pareto, tail, together, asked.life)


def _picks(traffic: Traffic, size: int, seed: int) -> Array:
    """They are the same for every load on the file, and unrelated to another file's."""
    return np.random.default_rng([seed, int(traffic.source.digest, 16)]).integers(size, size=size)


@lru_cache(maxsize=_KEPT)
def _on_worst_line(traffic: Traffic, bridge: Bridge) -> tuple[Array, Meetings | None, Question]:
    trucks, (forecast,) = trucks_of(traffic.source), forecasts(traffic, [bridge])
    (asked,) = question(traffic, trucks, [bridge])
    own, _, together = on_line(trucks, asked.lines[forecast.line], asked.road)
    return own, together if asked.meet else None, asked


def _refitted(traffic: Traffic, bridge: Bridge, extrapolation: str, seed: int) -> Fit:
    if traffic.is_drawn:  # Its peaks are those of the stream, which must be drawn anew.
        trucks = trucks_of(traffic.source)
        sample = trial(traffic, trucks.take(_picks(traffic, trucks.size, seed)), [bridge])
        return fitted(
            extrapolation, sampled_peaks(sample, lines_of(bridge, heaviest(trucks))), sample.block, sample.tail
        )
    found, block = _every_peak(traffic, bridge)
    return fitted(extrapolation, found[_picks(traffic, len(found), seed)], block, traffic.tail)


@lru_cache(maxsize=_KEPT)
def _every_peak(traffic: Traffic, bridge: Bridge) -> tuple[Array, int]:
    """In the file's order, and the trucks in a block."""
    trucks = trucks_of(traffic.source)
    sample = trial(traffic, trucks, [bridge])
    every = sample._replace(tail=1, stream=trucks if sample.one_at_a_time else sample.stream)
    return sampled_peaks(every, lines_of(bridge, heaviest(trucks))), sample.block
