"""Recorded vehicles as a stream over a bridge: one at a time, drawn at random, or as they were recorded."""

import numpy as np

from calibrate.plugin import Array, InputError
from calibrate_traffic.units import DAY, KM_PER_HOUR
from calibrate_traffic.wim.vehicles import LIGHTEST_TRUCK, Vehicles

LEAST_GAP = 5.0
"""From a truck's last axle to the next one's first, in m: the overhangs and a little room. It is assumed."""

_USUAL_SPEED = 80 * KM_PER_HOUR  # where the file has none

# Half-widths of the triangular scatter on a drawn truck's gross weight, axle loads and spacings, as in BTLS (Caprani)
_GROSS_SCATTER, _AXLE_SCATTER, _SPACING_SCATTER = 0.08, 0.05, 0.02
_DRAWN_AT_ONCE = 8192  # to stay in the processor's cache

# Neighbours on a road weigh alike with a correlation of about 0.1. Far more means that the rows were sorted.
_SORTED = 0.3


def unsorted(trucks: Vehicles) -> Vehicles:
    """The trucks in the file's order; but shuffled if they were sorted by weight or kind, which would spoil blocks."""
    excess = trucks.gross - trucks.gross.mean()
    if excess[1:] @ excess[:-1] <= _SORTED * (excess @ excess):
        return trucks
    return trucks.take(np.random.default_rng(0).permutation(trucks.size))


def one_at_a_time(trucks: Vehicles, length: float) -> Vehicles:
    """Each has left a bridge of this `length` before the next arrives."""
    apart, forward = np.ceil(length + trucks.offset.max()) + 1, np.zeros(trucks.size, dtype=bool)
    return trucks._replace(time=apart * np.arange(trucks.size), speed=np.ones(trucks.size), backward=forward)


def drawn(trucks: Vehicles, count: int, lanes: int, per_day: float | None, seed: int) -> Vehicles:
    """`count` trucks in each of `lanes`, which alternate in direction. Without a flow `per_day`, they queue.

    All go at the median recorded speed, so none catches up with another. Beyond the least gap, headways are
    exponential.
    """
    random = np.random.default_rng(seed)
    speeds = trucks.speed[trucks.speed > 0]
    speed = float(np.median(speeds)) if len(speeds) else _USUAL_SPEED
    least = ((1 + _SPACING_SCATTER) * trucks.wheelbase + LEAST_GAP) / speed
    free = 0.0 if per_day is None else DAY / per_day - least.mean()
    if free < 0:
        cause = (
            f"a lane holds at most {DAY / least.mean():,.0f} of these trucks a day, at {speed / KM_PER_HOUR:.0f} km/h."
        )
        raise InputError(cause, "trucks_per_day")
    picks = random.integers(trucks.size, size=(lanes, count))
    headways = np.roll(least[picks], 1, axis=1) + random.exponential(free, picks.shape)
    time = np.cumsum(headways, axis=1).ravel()
    order = np.argsort(time, kind="stable")
    stream, lane = trucks.take(picks.ravel()[order]), order // count
    _scatter(stream, random)
    return stream._replace(time=time[order], speed=np.full(stream.size, speed), lane=lane, backward=lane % 2 == 1)


def _scatter(stream: Vehicles, random: np.random.Generator) -> None:
    """Vary each truck a little, in place."""

    def factors(half_width: float, size: int) -> Array:
        up, down = random.random((2, size), dtype=np.float32)
        return 1 + half_width * (up - down)

    bounds = np.append(stream.first_axle, len(stream.load))
    for start in range(0, stream.size, _DRAWN_AT_ONCE):
        edges = bounds[start : start + _DRAWN_AT_ONCE + 1]
        first, counts, axles = edges[:-1] - edges[0], np.diff(edges), slice(edges[0], edges[-1])
        gross, load, offset = stream.gross[start : start + len(counts)], stream.load[axles], stream.offset[axles]
        np.maximum(gross * factors(_GROSS_SCATTER, len(gross)), LIGHTEST_TRUCK, out=gross)
        load *= factors(_AXLE_SCATTER, len(load))
        load *= np.repeat(gross / np.add.reduceat(load, first), counts)
        offset[:] = np.cumsum(np.diff(offset, prepend=0) * factors(_SPACING_SCATTER, len(offset)))
        offset -= np.repeat(offset[first], counts)


def recorded(vehicles: Vehicles, lanes: int) -> Vehicles:
    """All the vehicles, cars too, of the `lanes` that have the most trucks, at their own times and speeds."""
    trucks = np.bincount(vehicles.lane, vehicles.is_truck)
    if lanes > np.count_nonzero(trucks):
        cause = (
            f"the file has trucks in only {np.count_nonzero(trucks)}. To fill more, draw them with events = 'stream'."
        )
        raise InputError(cause, "lanes")
    rows = np.flatnonzero(np.isin(vehicles.lane, np.argsort(-trucks, kind="stable")[:lanes]))
    stream = vehicles.take(rows[np.argsort(vehicles.time[rows], kind="stable")])
    return stream._replace(time=stream.time - stream.time[0])


def flow(stream: Vehicles) -> tuple[float, float]:
    """All trucks over those of the busiest lane; and that lane's trucks a day, leaving out gaps of a day or more."""
    trucks = np.bincount(stream.lane, stream.is_truck)
    gaps = np.diff(stream.time)
    return trucks.sum() / trucks.max(), trucks.max() * DAY / max(gaps[gaps < DAY].sum(), 1.0)
