"""The default answer for one bridge: a tail on one truck's effect, with the trucks that meet and follow added."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.lines import Line
from calibrate_traffic.measured import rates, streams
from calibrate_traffic.measured.crossing import peaks
from calibrate_traffic.measured.curves import MEDIAN
from calibrate_traffic.measured.extrapolation import Fit
from calibrate_traffic.measured.fleet import Fleet
from calibrate_traffic.measured.lifetime import Maximum
from calibrate_traffic.measured.lines import NO_EFFECT, Bridge, heaviest, lines_of
from calibrate_traffic.measured.meetings import Meetings, Road, meetings
from calibrate_traffic.measured.rates import Life
from calibrate_traffic.measured.summary import thinned
from calibrate_traffic.measured.tail import Tail, quantiles
from calibrate_traffic.measured.traffic import Traffic, recording
from calibrate_traffic.units import DAY
from calibrate_traffic.wim.vehicles import Vehicles

_PLOTTED = 0.05  # the share of the trucks that the figure of the tail shows
_PLOTTED_TO = 0.995  # the quantile of the lifetime level at which it ends, well beyond its interval


class Question(NamedTuple):
    lines: list[Line]
    road: Road
    life: Life

    meet: bool
    """Whether the trucks meet and follow."""

    fits: Mapping[str, Fit] = {}
    """Other tails to try."""


class Forecast(NamedTuple):
    """For the worst of a bridge's lines, in kN and m."""

    line: int

    maxima: dict[str, Maximum]
    """By extrapolation."""

    governs: str

    flowing: float
    """The mean with the trucks that meet and follow, even where they are left out."""

    apart: Array
    """The numbers of the heaviest trucks, if they are of another kind."""

    points: tuple[Array, Array]
    """Some of the highest peaks, and −ln of the share of the trucks that reach each."""

    curves: Array
    """Levels, and the tail's probability of passing them: its median and the ends of its interval."""


def question(traffic: Traffic, trucks: Vehicles, bridges: Sequence[Bridge]) -> Iterator[Question]:
    lanes, days, heavy = traffic.lanes, 365 * traffic.years, heaviest(trucks)
    speed, room = streams.usual_speed(trucks), trucks.wheelbase.mean() + lanes.least_gap
    stream = None
    if traffic.events == "recorded":
        stream = streams.recorded(recording(traffic.source).vehicles, len(lanes.shares))
    loaded = np.array(lanes.shares) > 0
    shares = (*np.array(lanes.shares)[loaded],)
    per_day = traffic.per_day * (np.array(lanes.flows) if stream is None else streams.flows(stream))[loaded]
    if traffic.events == "flow":
        streams.require_room(per_day.max(), room, speed)
    for bridge in bridges:
        # Crowded traffic is a denser flow for a shorter time.
        daily = DAY * speed / (1 if stream is None else streams.crowding(stream, sum(bridge.lengths), room))
        headways, life = daily / per_day, Life(shares, (*days * per_day,), days * daily, traffic.years)
        if traffic.events == "queue":
            heads = days * np.minimum(per_day, 1)
            headways, life = 0 * per_day, Life(shares, (*heads,), days * traffic.per_day * room, traffic.years)
        road = Road(shares, (*headways,), lanes.least_gap, traffic.seed)
        yield Question(lines_of(bridge, heavy), road, life, traffic.events != "single")


def own_peaks(trucks: Vehicles, line: Line) -> Array:
    """Each truck's, as it crosses alone. None is quite zero, since a tail's scale is a share of its threshold."""
    return np.maximum(peaks(line, streams.one_at_a_time(trucks, line.knots.max())), NO_EFFECT)


def on_line(trucks: Vehicles, line: Line, road: Road) -> tuple[Array, Tail, Meetings | None]:
    own = own_peaks(trucks, line)
    tail = Tail.fit(own)
    return own, tail, meetings(Fleet.of(trucks, own, tail, line), tail, road) if line.highest() > NO_EFFECT else None


def by_fit(fit: Fit, pareto: Maximum, tail: Tail, together: Meetings | None, life: Life) -> Maximum:
    """An older extrapolation knows no error of its own, and takes that of `pareto`."""
    found = rates.maximum(tail, together, life, fit)
    error, low, high = (each * found.mean / pareto.mean for each in (pareto.error, pareto.low, pareto.high))
    curves = np.maximum.accumulate(found.curves * pareto.curves / np.maximum(pareto.curves[MEDIAN], NO_EFFECT), axis=1)
    return found._replace(sd=np.hypot(found.sd, error), error=error, low=low, high=high, curves=curves)


def foresee(trucks: Vehicles, asked: Question) -> Forecast:
    found = (_forecast(trucks, asked, number) for number in range(len(asked.lines)))
    return max(found, key=lambda each: float(each.maxima["pareto"].mean))


def _forecast(trucks: Vehicles, asked: Question, line: int) -> Forecast:
    own, tail, together = on_line(trucks, asked.lines[line], asked.road)
    flowing = pareto = rates.maximum(tail, together, asked.life)
    if not asked.meet:
        together, pareto = None, rates.maximum(tail, None, asked.life)
    others = {name: by_fit(fit, pareto, tail, together, asked.life) for name, fit in asked.fits.items()}
    ranks = np.arange(round(_PLOTTED * len(own)), 0, -1)
    top = quantiles(tail.level(max(sum(asked.life.alone), len(own))), _PLOTTED_TO).item()
    levels = np.linspace(tail.peaks[-ranks[0]], top, 200)
    return Forecast(
        line=line,
        maxima={"pareto": pareto, **others},
        governs=rates.cause(tail, together, asked.life, float(pareto.level)),
        flowing=float(flowing.mean),
        apart=np.flatnonzero(own > tail.peaks[-1 - tail.apart]),
        points=thinned(tail.peaks[-ranks], np.log(len(own) / ranks)),
        curves=np.vstack([levels, quantiles(tail.exceeded(levels), [0.5, *rates.INTERVAL])]),
    )
