"""What is kept of the peaks that a stream causes on one bridge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.lines import Line
from calibrate_traffic.measured import streams
from calibrate_traffic.measured.crossing import high_peaks, peaks
from calibrate_traffic.measured.extrapolation import BlockMaxima, Fit, NormalTail, normal_paper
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


def summarise(trial: Trial, bridges: Sequence[Sequence[Line]]) -> list[Summary]:
    """For each bridge, which is given by its lines."""
    return [_summary(trial, lines) for lines in bridges]


def _summary(trial: Trial, lines: Sequence[Line]) -> Summary:
    stream = streams.one_at_a_time(trial.stream, lines[0].knots.max()) if trial.one_at_a_time else trial.stream
    size = int(stream.is_truck.sum())
    count = round(trial.tail * size)
    found = high_peaks(lines, stream, count, trial.block)
    highest = np.sort(found)[-count:]
    maxima = np.sort(found[: size - size % trial.block].reshape(-1, trial.block).max(axis=1))
    gumbel, gev = BlockMaxima.fit(maxima, trial.block)
    return Summary(
        fits={"normal-tail": NormalTail.fit(highest, size), "gumbel": gumbel, "gev": gev},
        trucks=size,
        largest=highest[-1],
        in_queue=max(peaks(line, trial.queue).max() for line in lines),
        tail=_thinned(highest, normal_paper(count, size)),
        maxima=_thinned(maxima, -np.log(-np.log(np.arange(1, len(maxima) + 1) / (len(maxima) + 1)))),
    )


def _thinned(values: Array, places: Array) -> tuple[Array, Array]:
    """Evenly along the paper, which keeps all of the few highest."""
    rows = np.unique(np.searchsorted(places, np.linspace(places[0], places[-1], _PLOTTED)))
    return values[rows], places[rows]
