"""What is kept of the peaks that a stream causes on one bridge, with the older extrapolations of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.lines import Line
from calibrate_traffic.measured import streams
from calibrate_traffic.measured.crossing import high_peaks, peaks
from calibrate_traffic.measured.curves import LOG_TIMES, SCORES
from calibrate_traffic.measured.extrapolation import BlockMaxima, Fit, NormalTail, normal_paper
from calibrate_traffic.measured.lifetime import Maximum
from calibrate_traffic.wim.vehicles import Vehicles

_PLOTTED = 150  # points on a probability plot


class Trial(NamedTuple):
    """A stream, and how its peaks are to be sampled."""

    stream: Vehicles
    one_at_a_time: bool
    block: int
    tail: float

    queue: Vehicles
    """A short queue of the same trucks, to show what flowing traffic leaves out."""


class Summary(NamedTuple):
    """In kN and m."""

    fits: dict[str, Fit]

    trucks: int
    """How many the fits rest on."""

    largest: float
    in_queue: float

    tail: tuple[Array, Array]
    """Some of the highest peaks, and their places on normal paper."""

    maxima: tuple[Array, Array]
    """Some of the blocks' maxima, and their places on Gumbel paper."""


def sampled_peaks(trial: Trial, lines: Sequence[Line]) -> Array:
    """Each truck's, on the worst of a bridge's `lines`. Those that no fit needs may be zero."""
    stream = streams.one_at_a_time(trial.stream, lines[0].knots.max()) if trial.one_at_a_time else trial.stream
    return high_peaks(lines, stream, round(trial.tail * stream.is_truck.sum()), trial.block)


def fitted(name: str, found: Array, block: int, tail: float) -> Fit:
    if name == "normal-tail":
        return NormalTail.fit(np.sort(found)[-round(tail * len(found)) :], len(found))
    return BlockMaxima.fit(_maxima(found, block), block, has_shape=name == "gev")


def extrapolated(fit: Fit, trucks: float, years: float) -> Maximum:
    """For a lifetime of so many `trucks` and `years`. Such a fit is taken as exact."""
    mean, sd = fit.moments(np.array(trucks))
    curves = np.tile(fit.level(trucks / years * np.exp(LOG_TIMES)), (len(SCORES), 1))
    return Maximum(mean, sd, fit.level(np.array(trucks)), np.zeros(()), mean, mean, curves)


def summarise(trial: Trial, lines: Sequence[Line]) -> Summary:
    found = sampled_peaks(trial, lines)
    highest, maxima = np.sort(found)[-round(trial.tail * len(found)) :], _maxima(found, trial.block)
    return Summary(
        fits={name: fitted(name, found, trial.block, trial.tail) for name in ("normal-tail", "gumbel", "gev")},
        trucks=len(found),
        largest=highest[-1],
        in_queue=max(peaks(line, trial.queue).max() for line in lines),
        tail=thinned(highest, normal_paper(len(highest), len(found))),
        maxima=thinned(maxima, -np.log(-np.log(np.arange(1, len(maxima) + 1) / (len(maxima) + 1)))),
    )


def _maxima(found: Array, block: int) -> Array:
    return np.sort(found[: len(found) - len(found) % block].reshape(-1, block).max(axis=1))


def thinned(values: Array, places: Array) -> tuple[Array, Array]:
    """Evenly along the paper, which keeps all of the few highest."""
    rows = np.unique(np.searchsorted(places, np.linspace(places[0], places[-1], _PLOTTED)))
    return values[rows], places[rows]
