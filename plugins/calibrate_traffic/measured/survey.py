"""Run a file's trucks over each distinct bridge, once.

A study is compiled anew for every change and every value of a sweep, so what is found is remembered by the file's
content and the options.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from calibrate.plugin import InputError, on_workers
from calibrate_traffic.measured import streams
from calibrate_traffic.measured.flow import Forecast, foresee, question
from calibrate_traffic.measured.lines import Bridge, heaviest, lines_of
from calibrate_traffic.measured.summary import Summary, Trial, summarise
from calibrate_traffic.measured.traffic import Traffic, recording, trucks_of
from calibrate_traffic.wim.vehicles import Vehicles

T = TypeVar("T")

FEWEST_TRUCKS = 500
"""With fewer, a block has under 10 trucks."""

QUEUED = 2000
"""The trucks of a lane in the queue that is tried on every bridge: some 35 km."""

_FEWEST_IN_TAIL = 20
_FEWEST_BLOCKS = 50
_LONGEST_BLOCK = 1000  # recorded trucks: about a day's
_SHORTEST_DAY = 100  # drawn trucks in each lane of a block, however light the traffic
_MOST_DRAWN = 20_000_000  # They take about 200 bytes each.
_MOST_PASSAGES = 10**9  # drawn trucks × influence lines × spans: up to ten minutes for a beam
_BYTES_TO_WORKERS = 200e6  # Each task takes its own copy of the trucks, so many of them make few tasks.
_REMEMBERED = 10_000  # results, of a few kB each

_results: dict[tuple[object, Traffic, Bridge], Any] = {}


def summaries(traffic: Traffic, bridges: Sequence[Bridge]) -> list[Summary]:
    """Of a sample of the traffic's peaks."""
    return _remembered(_summaries, traffic.sampled, bridges)


def forecasts(traffic: Traffic, bridges: Sequence[Bridge]) -> list[Forecast]:
    """By the rates of its events."""
    return _remembered(_forecasts, traffic, bridges)


def lifetime_trucks(traffic: Traffic) -> float:
    """In all lanes."""
    flows = sum(traffic.lanes.flows)
    if traffic.events == "recorded":
        flows = streams.flows(streams.recorded(recording(traffic.source).vehicles, len(traffic.lanes.shares))).sum()
    return traffic.per_day * 365 * traffic.years * flows


def _remembered(
    compute: Callable[[Traffic, list[Bridge]], list[T]], traffic: Traffic, bridges: Sequence[Bridge]
) -> list[T]:
    found = {bridge: _results.get((compute, traffic, bridge)) for bridge in bridges}
    if new := [bridge for bridge, result in found.items() if result is None]:
        found.update(zip(new, compute(traffic, new), strict=True))
    if len(_results) > _REMEMBERED:
        _results.clear()
    _results.update({(compute, traffic, bridge): result for bridge, result in found.items()})
    return [_results[compute, traffic, bridge] for bridge in bridges]


def _summaries(traffic: Traffic, bridges: list[Bridge]) -> list[Summary]:
    trucks = trucks_of(traffic.source)
    sample, heavy = trial(traffic, trucks, bridges), heaviest(trucks)
    return _shared_out(summarise, sample, sample.stream, [lines_of(bridge, heavy) for bridge in bridges])


def _forecasts(traffic: Traffic, bridges: list[Bridge]) -> list[Forecast]:
    trucks, samples = trucks_of(traffic.source), summaries(traffic, bridges)
    questions = [*question(traffic, trucks, bridges)]
    if traffic.events == "flow":
        questions = [asked._replace(fits=sample.fits) for asked, sample in zip(questions, samples, strict=True)]
    return _shared_out(foresee, trucks, trucks, questions)


def _shared_out(function: Callable[[Any, Any], T], common: object, trucks: Vehicles, each: list[Any]) -> list[T]:
    count = min(len(each), max(2, int(_BYTES_TO_WORKERS / sum(array.nbytes for array in trucks))))
    parts = on_workers(_in_turn, [(function, common, each[task::count]) for task in range(count)])
    return [parts[i % count][i // count] for i in range(len(each))]


def _in_turn(function: Callable[[Any, Any], T], common: object, each: list[Any]) -> list[T]:
    return [function(common, one) for one in each]


def trial(traffic: Traffic, trucks: Vehicles, bridges: Sequence[Bridge]) -> Trial:
    """Drawn traffic is drawn from `trucks`."""
    _require_enough(trucks.size, traffic)
    lanes = traffic.lanes
    if traffic.is_drawn:
        passages = max(len(each.lengths) * (len(each.lengths) if each.at is None else 2) for each in bridges)
        day, most = max(round(traffic.per_day), _SHORTEST_DAY), min(_MOST_DRAWN, _MOST_PASSAGES // passages)
        block = max(int(day * sum(lanes.flows)), 1)
        if block * traffic.days > most:
            way_out = " For more, give the place 'at', or fewer spans." * (most < _MOST_DRAWN)
            raise InputError(f"at most {most:,} trucks are drawn, so {most // block:,} days.{way_out}", "days")
        flow = traffic.per_day if traffic.events == "stream" else None
        stream = streams.drawn(trucks, day * traffic.days, lanes, flow, traffic.seed)
    else:
        if traffic.events == "recorded":
            stream = streams.shared(
                streams.recorded(recording(traffic.source).vehicles, len(lanes.shares)), lanes.shares
            )
        else:
            stream = streams.unsorted(trucks)
        block = min(int(stream.is_truck.sum()) // _FEWEST_BLOCKS, _LONGEST_BLOCK)
    size = int(stream.is_truck.sum())
    _require_enough(size, traffic)
    if traffic.tail * size < _FEWEST_IN_TAIL:
        raise InputError(f"holds under {_FEWEST_IN_TAIL} of the {size:,} trucks. Raise it.", "tail")
    queue = streams.drawn(trucks, QUEUED, lanes, None, traffic.seed)
    return Trial(stream, traffic.events == "single", block, traffic.tail, queue)


def _require_enough(trucks: int, traffic: Traffic) -> None:
    if trucks < FEWEST_TRUCKS:
        cause = f"gives only {trucks:,} trucks to extrapolate from. Record at least {FEWEST_TRUCKS}."
        raise InputError(cause, file=traffic.source.path)
