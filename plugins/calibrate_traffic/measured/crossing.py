"""The effect of a stream of vehicles, exact in time.

At constant speeds the effect is a piecewise polynomial in time, whose terms jump whenever an axle passes a knot of the
influence line. So sort those moments, sum the jumps, and take the top of each piece. There is no step to miss a peak.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.lines import Line
from calibrate_traffic.beams.polynomials import accumulate, crest, value
from calibrate_traffic.wim.vehicles import Vehicles

# Vehicles in one sum. So few fit the processor's cache, and keep rounding small on a bridge that is never empty.
_AT_ONCE = 2048
_AT_ONCE_STRAIGHT = 4096  # Rounding grows with the time to the power of the line's degree.

_FIRST_RUN = 4  # times as many trucks as are wanted. Among so many of the heaviest are most of the highest peaks.


def peaks(line: Line, stream: Vehicles) -> Array:
    """For each vehicle, the greatest effect of the whole stream from its arrival until the next one's.

    The vehicles are in order of arrival, and the line's knots run from 0 to the bridge's length.
    """
    cleared = _cleared(stream, line.knots.max())
    bounds = np.append(stream.first_axle, len(stream.load))
    both_ways, found = (line, line.mirrored()), np.empty(stream.size)
    for start, stop in pairwise(
        [*range(0, stream.size, _AT_ONCE_STRAIGHT if line.is_straight else _AT_ONCE), stream.size]
    ):
        # With them come those that are still on the bridge, and the next, whose arrival ends the last one's time.
        first, last = int(np.searchsorted(cleared[:start], stream.time[start])), min(stop + 1, stream.size)
        axles = slice(bounds[first], bounds[last])
        part = Vehicles._make([*(each[first:last] for each in stream[:-2]), stream.load[axles], stream.offset[axles]])
        found[start:stop] = _peaks(both_ways, part, cleared[first:last])[start - first : stop - first]
    return found


def high_peaks(lines: Sequence[Line], stream: Vehicles, count: int, block: int) -> Array:
    """Each truck's peak on the worst of `lines`, if it is among the `count` highest or the highest of its block.

    Any other may be given as zero. A convoy, which has the bridge to itself, cannot do more than all its weight would
    at the lines' highest point; so the heaviest convoys are run first, and then those that might still matter.
    """
    alone = _finds_bridge_empty(stream, _cleared(stream, lines[0].knots.max()))
    starts, convoy, trucks = np.flatnonzero(alone), np.cumsum(alone) - 1, np.flatnonzero(stream.is_truck)
    limit = (np.add.reduceat(stream.gross, starts) * max(line.highest() for line in lines))[convoy[trucks]]
    found, done = np.zeros(stream.size), np.zeros(len(starts), dtype=bool)

    def run(wanted: Array) -> Array:
        chosen = np.zeros_like(done)
        chosen[convoy[trucks[wanted]]] = True
        rows = np.flatnonzero((chosen & ~done)[convoy])
        done[chosen] = True
        if len(rows):
            part = stream.take(rows)
            found[rows] = np.max([peaks(line, part) for line in lines], axis=0)
        return found if len(trucks) == stream.size else np.maximum.reduceat(found, trucks)  # Cars join the truck ahead.

    first = min(_FIRST_RUN * count, len(limit))
    known = run(limit >= _ranked(limit, first))
    of_block = np.repeat(np.maximum.reduceat(known, np.arange(0, len(known), block)), block)[: len(known)]
    return run(limit > np.minimum(of_block, _ranked(known, count)))


def _ranked(values: Array, rank: int) -> float:
    """The `rank`-th greatest, or zero. The many zeros would slow the search."""
    above = values[values > 0]
    return np.partition(above, -rank)[-rank] if above.size >= rank else 0.0


def _cleared(stream: Vehicles, length: float) -> Array:
    """When each vehicle and all before it have left the bridge."""
    return np.maximum.accumulate(stream.time + (length + stream.wheelbase) / stream.speed)


def _finds_bridge_empty(stream: Vehicles, cleared: Array) -> Array:
    margin = 1e-3  # s, well above the rounding of any time
    return np.append(True, stream.time[1:] > cleared[:-1] + margin)


def _peaks(both_ways: tuple[Line, Line], stream: Vehicles, cleared: Array) -> Array:
    arrival = stream.time - stream.time[0]
    times, jumps = _passages(both_ways, stream, arrival)
    restarts = stream.first_axle[_finds_bridge_empty(stream, cleared)] * len(both_ways[0].knots)
    sizes, lengths = np.diff(restarts, append=len(times)), np.diff(times)
    lengths[restarts[1:] - 1] = 0

    def running_sum(steps: Array) -> Array:
        """From zero again whenever the bridge is empty, lest rounding build up."""
        total = np.cumsum(steps)
        total -= np.repeat(total[restarts] - steps[restarts], sizes)
        return total

    straight = both_ways[0].is_straight
    terms = accumulate(jumps, lengths, np.cumsum if straight else running_sum)
    tops = np.maximum(terms[0], value(terms, lengths))
    if not straight:
        tops = np.maximum(tops, value(terms, crest(terms, lengths)))
    return np.maximum.reduceat(tops, np.searchsorted(times, arrival))


def _passages(both_ways: tuple[Line, Line], stream: Vehicles, arrival: Array) -> tuple[Array, list[Array]]:
    """When each axle passes each knot, in order; and the jumps that this makes in the terms of the effect."""
    speed = np.repeat(stream.speed, stream.axles)
    way = np.repeat(stream.backward.astype(int), stream.axles) if stream.backward.any() else np.zeros(1, dtype=int)
    knots, jumps = (np.stack(each, axis=-1).take(way, axis=-1) for each in zip(*both_ways, strict=True))
    times = (np.repeat(arrival, stream.axles) + (stream.offset + knots) / speed).ravel()
    order = np.argsort(times, kind="stable")  # Each knot's times are nearly in order, which this kind of sort uses.
    return times[order], [(jump * (stream.load * speed**k)).ravel()[order] for k, jump in enumerate(jumps)]
