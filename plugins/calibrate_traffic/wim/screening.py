"""The rules that drop impossible records.

The limits are assumed. They are wide, since the heaviest real trucks are the ones that matter.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.units import KILOGRAM, KM_PER_HOUR
from calibrate_traffic.wim.vehicles import Records, Vehicles

RULES = {
    "axles": "fewer than two axles",
    "missing": "a load that is missing or negative, or a spacing that is missing or not above 0",
    "heavy-axle": "an axle above 40 t",
    "spacing": "a spacing below 0.4 m or above 20 m",
    "gross": "axles that add up to over 10 % more or less than the gross weight",
    "speed": "a speed below 5 or above 180 km/h",
    "time": "no real time, or no speed",
    "overlap": "on top of the vehicle ahead in its lane",
}
"""A record counts under the first that it breaks. The last two apply only where the recorded times are used."""

_ROUNDING = 50 * KILOGRAM  # of each weight, where they are recorded to 100 kg


class Screened(NamedTuple):
    """What was dropped."""

    line: Array
    gross: Array

    rule: Array
    """Its place in `RULES`."""


def broken_rule(records: Records, waived: Collection[str], timed: bool) -> Array:
    """For each record, the place in `RULES` of the first that it breaks, or −1."""
    loads, spacings, speed = records.loads, records.spacings, records.speed / KM_PER_HOUR
    absent = np.arange(len(spacings))[:, None] >= records.axles - 1
    broken = {
        "axles": records.axles < 2,
        "missing": ~((loads >= 0).all(axis=0) & ((spacings > 0) | absent).all(axis=0)),
        "heavy-axle": (loads > 40_000 * KILOGRAM).any(axis=0),
        "spacing": (((spacings < 0.4) & ~absent) | (spacings > 20)).any(axis=0),
        "gross": abs(loads.sum(axis=0) - records.gross) > 0.1 * records.gross + _ROUNDING * (records.axles + 1),
        "speed": (speed < 5) | (speed > 180),
        "time": timed & ~(np.isfinite(records.time) & (speed > 0)),
    }
    applied = [name for name in broken if name not in waived]
    return np.select([broken[name] for name in applied], [list(RULES).index(name) for name in applied], -1)


def overlapping(vehicles: Vehicles) -> Array:
    """Which vehicles arrive before the one ahead in their lane has passed, as a record that is written twice does."""
    order = np.lexsort((vehicles.time, vehicles.lane))
    time, lane, passing = vehicles.time[order], vehicles.lane[order], (vehicles.wheelbase / vehicles.speed)[order]
    found = np.zeros(vehicles.size, dtype=bool)
    found[order[1:]] = (np.diff(lane) == 0) & (np.diff(time) < passing[:-1])
    return found
