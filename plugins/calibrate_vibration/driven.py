"""Stationary responses to a storm, whose speed may be a random variable.

A response grows about as the square of the speed, and all else about it changes slowly. So it is worked out at a few
intensities, which are speeds over the nominal one, and read from Chebyshev series in their logarithm.
"""

import os
from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from attrs import Factory, evolve, frozen
from numpy.polynomial import chebyshev

from calibrate.plugin import Array, Shared, Uncertain, Values
from calibrate_vibration.fields import Exposure
from calibrate_vibration.processes import Source, StationaryProcess

REACH = 6.0
"""The series cover intensities from 1 / REACH to REACH. Beyond them a response grows as the square."""

_NODES = chebyshev.chebpts1(11)
INTENSITIES = REACH**_NODES

_EXTREME = 1e6  # an intensity, or its inverse, that stands for any beyond it; so a speed below zero is a calm
_MOST_REMEMBERED = 100_000


def series(values: Array) -> Array:
    """The series through `values`, whose first axis runs over `INTENSITIES` or has length one."""
    if len(values) == 1:
        return values
    return np.tensordot(np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)), values, axes=1)


@frozen(eq=False, kw_only=True)
class DrivenProcess(StationaryProcess):
    """Its fields are those at the nominal speed. If it `has_squares`, all but `mean` are those of its linear part."""

    speed: Uncertain

    sources: Shared[Sequence[Source]]
    which: Values
    """The number of each situation's case. Each case has a source."""

    has_squares: bool

    growth: Values | None
    """For a random speed, the series of mean / intensity², sd / intensity², the crossing rate and the bandwidth.

    The first two are over their nominal values. It is shaped (terms, 4, situations).
    """

    intensity: Values = Factory(lambda: np.ones(()))

    identity: bytes = Factory(lambda: os.urandom(16))
    """What is worked out for its cases is remembered under this, on any worker."""

    @abstractmethod
    def exposures(self, members: Sequence[Self], intensities: Array) -> list[Exposure]:
        """How the storm drives `members`, at each intensity. They hold one situation, and have this one's source."""

    @abstractmethod
    def sd_at(self, intensity: Array) -> Array:
        """The standard deviation at an intensity for each situation, even if the speed is fixed."""

    @abstractmethod
    def shares_structure(self, other: Self) -> Array:
        """Where `other` is evidently another effect of the same structure, and not of one that stands beside it."""

    def uses(self) -> Collection[str]:
        return self.speed.formula.names if self.speed.variables else ()

    def at(self, x: Mapping[str, Array]) -> Self:
        """The process where the variables have the values `x`."""
        if self.growth is None:
            return self
        intensity = np.clip(self.speed.formula(x) / self.speed.nominal, 1 / _EXTREME, _EXTREME)
        mean, sd, rate, bandwidth = read(self.growth, intensity)
        mean, sd = self.mean * mean * intensity**2, self.sd * sd * intensity**2
        return evolve(self, mean=mean, sd=sd, crossing_rate=rate, bandwidth=bandwidth, intensity=intensity)


def read(table: Array, intensity: Array) -> list[Array]:
    """The entries at `intensity` of series that are shaped (terms, entries, situations)."""
    if len(table) == 1:
        return list(table[0])
    x = np.clip(np.nan_to_num(np.log(intensity) / np.log(REACH)), -1, 1)
    return [chebyshev.chebval(x, entry, tensor=False) for entry in table.swapaxes(0, 1)]


_REMEMBERED: dict[Hashable, Array] = {}


def tabulated(members: Sequence[DrivenProcess], row: int, figures: Callable[..., Array], *arguments: Any) -> Array:
    """The series of `figures(exposure, *arguments)` for processes of one source, in the situation `row`.

    They are costly, and a fit asks for the same ones at every design.
    """
    key = figures, arguments, *((member.identity, member.which[row % member.which.size]) for member in members)
    if key not in _REMEMBERED:
        if len(_REMEMBERED) > _MOST_REMEMBERED:
            _REMEMBERED.clear()
        own = [member.take(row) for member in members]
        exposures = own[0].exposures(own, np.ones(1) if own[0].growth is None else INTENSITIES)
        _REMEMBERED[key] = series(np.array([figures(exposure, *arguments) for exposure in exposures]))
    return _REMEMBERED[key]
