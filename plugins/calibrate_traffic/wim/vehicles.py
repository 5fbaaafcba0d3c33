"""Vehicles: as a file records them, and packed for computing."""

from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.units import KILOGRAM

LIGHTEST_TRUCK = 3500 * KILOGRAM * (1 - 1e-9)
"""Anything lighter than 3.5 t is a car."""


class Records(NamedTuple):
    """Some lines of a file, in kN, m and s. What a file does not give is NaN."""

    line: Array
    axles: Array

    loads: Array
    """Shaped (most axles, records), with zeros after a vehicle's last axle."""

    spacings: Array
    """Shaped (most axles − 1, records), likewise."""

    gross: Array
    speed: Array
    time: Array

    lane: Array
    """A number for each lane of each direction."""

    backward: Array


class Vehicles(NamedTuple):
    """`load` and `offset` hold the axles of one vehicle after another. The other arrays hold one entry for each."""

    axles: Array
    gross: Array
    speed: Array

    time: Array
    """When its first axle comes onto the bridge."""

    lane: Array

    backward: Array
    """Whether it comes from the right."""

    load: Array

    offset: Array
    """Behind the vehicle's first axle."""

    @property
    def size(self) -> int:
        return len(self.axles)

    @property
    def first_axle(self) -> Array:
        return np.cumsum(self.axles) - self.axles

    @property
    def wheelbase(self) -> Array:
        return self.offset[np.cumsum(self.axles) - 1]

    @property
    def is_truck(self) -> Array:
        return self.gross >= LIGHTEST_TRUCK

    def take(self, rows: Array) -> "Vehicles":
        """The vehicles with these numbers, which may repeat."""
        counts = self.axles[rows]
        axles = np.repeat(self.first_axle[rows] - np.cumsum(counts) + counts, counts)
        axles += np.arange(len(axles))
        return Vehicles._make([*(each[rows] for each in self[:-2]), self.load[axles], self.offset[axles]])

    def where(self, chosen: Array) -> "Vehicles":
        return self if chosen.all() else self.take(np.flatnonzero(chosen))


def pack(records: Records, kept: Array) -> Vehicles:
    axles, loads = records.axles[kept], records.loads[:, kept].T
    offsets = np.cumsum(np.vstack([np.zeros(len(axles)), records.spacings[:, kept]]), axis=0).T
    present = np.arange(loads.shape[1]) < axles[:, None]
    others = (each[kept] for each in (records.speed, records.time, records.lane, records.backward))
    return Vehicles._make([axles, loads.sum(axis=1), *others, loads[present], offsets[present]])
