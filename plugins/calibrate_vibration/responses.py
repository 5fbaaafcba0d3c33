"""The expected number of crossings by the sum of a problem's processes, over its whole duration."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import reduce
from typing import TypeGuard
from weakref import WeakKeyDictionary

import numpy as np
from attrs import frozen
from numpy.polynomial import chebyshev

from calibrate.plugin import Array, Batch, InputError, Problem
from calibrate_vibration.barriers import Barriers
from calibrate_vibration.processes import History, NonStationaryProcess, StationaryProcess
from calibrate_vibration.rates import Crossing, Motion, barrier_balance, scaled_rate
from calibrate_vibration.sources import groups, joint_history

Processes = tuple[StationaryProcess | NonStationaryProcess, ...]

_LOW, _HIGH = np.log(0.02), np.log(60.0)  # the levels that a history's table covers
_LEVELS, _BALANCES = chebyshev.chebpts1(40), chebyshev.chebpts2(4)
_CELLS = 200_000  # points × times at once


def processes_of(problem: Problem) -> Processes:
    """The problem's processes, which must be of the kinds known here."""
    if not problem.processes:
        cause = "first passage needs a process in g. Add one, such as load = 'gaussian-process', or choose 'form'."
        raise InputError(cause, "method.name")
    known = []
    for name, process in problem.processes.items():
        if not isinstance(process, StationaryProcess | NonStationaryProcess):
            cause = "is a kind of process that first passage does not know. Build it on calibrate_vibration.processes."
            raise InputError(cause, f"variables.{name}")
        known.append(process)
    return tuple(known)


def are_stationary(processes: Processes) -> TypeGuard[tuple[StationaryProcess, ...]]:
    return all(isinstance(process, StationaryProcess) for process in processes)


def longest_duration(processes: Processes) -> Array:
    return reduce(np.maximum, (process.duration for process in processes))


class Response(Batch, ABC):
    """The sum of the processes. Its unit is the root of the sum of their largest variances."""

    __slots__ = ()

    def log_crossings(self, crossing: Crossing, barriers: Barriers) -> Array:
        """The logarithm of the expected number of crossings of each barrier, shaped like its level."""
        levels = barriers.levels
        balance = barrier_balance(levels) if crossing == "vanmarcke" else 0.0
        found = self._log_scaled(crossing, np.clip(abs(levels), 1e-9, 1e9), balance, barriers.weights) - 0.5 * levels**2
        return np.where(levels <= 0, -np.inf, found) if crossing == "envelope" else found

    @abstractmethod
    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, weights: Array) -> Array:
        """`log_crossings` + level²/2."""

    @abstractmethod
    def first_and_largest_sd(self, weights: Array) -> tuple[Array | float, Array | float]: ...


def response_of(problem: Problem) -> Response:
    processes = processes_of(problem)
    if are_stationary(processes):
        return _Stationary(processes)
    if len(processes) == 1 and isinstance(process := processes[0], NonStationaryProcess):
        used, which = np.unique(process.which, return_inverse=True)
        return _Tabulated([process.histories[i] for i in used], which)
    return _Mixed(processes, np.arange(problem.size))


@frozen(eq=False)
class _Stationary(Response):
    processes: tuple[StationaryProcess, ...]

    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, weights: Array) -> Array:
        return np.log(longest_duration(self.processes) * scaled_rate(crossing, levels, self._motion(weights), balance))

    def _motion(self, weights: Array) -> Motion:
        first, *others = self.processes
        if not others and first.bandwidth is not None:
            return Motion(2 * np.pi * first.crossing_rate, np.asarray(first.envelope_rate()), first.bandwidth)
        parts = list(zip(weights**2, map(_stationary_moments, self.processes), strict=True))
        c1, c2 = (np.asarray(sum(share * moments[order] for share, moments in parts)) for order in (1, 2))
        motion = Motion.of(np.ones(()), c1, c2)
        return Motion(motion.velocity, motion.envelope, motion.bandwidth)

    def first_and_largest_sd(self, weights: Array) -> tuple[float, float]:
        return 1.0, 1.0


def _stationary_moments(process: StationaryProcess) -> tuple[Array, Array, Array]:
    """c0, c1 and c2 for a unit variance. Poisson's rate, the only one without a bandwidth, does not read Im c1."""
    velocity, bandwidth = 2 * np.pi * process.crossing_rate, 1.0 if process.bandwidth is None else process.bandwidth
    return np.ones(()), 1j * velocity * np.sqrt(1 - bandwidth**2), velocity**2


def trapezoid_weights(time: Array) -> Array:
    return np.diff(np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]]))


def _log_over_time(crossing: Crossing, level: Array, balance: Array, weights: Array, moments: Array) -> Array:
    """log ∫ rate dt + level²/2. `moments` is c0, c1 and c2; time runs along the last axis, of length one elsewhere."""
    c0 = np.maximum(moments[0].real, 1e-30)
    largest = c0.max(axis=-1, keepdims=True)
    weights = weights * np.exp(-0.5 * level**2 * (1 / c0 - 1 / largest)) * (c0 > 1e-30)
    matter = (weights > 1e-20 * weights.max(axis=-1, keepdims=True)).reshape(-1, weights.shape[-1]).any(axis=0)
    c0, c1, c2, weights = (values[..., matter] for values in (c0, moments[1], moments[2].real, weights))
    total = np.vecdot(scaled_rate(crossing, level / np.sqrt(c0), Motion.of(c0, c1, c2), balance), weights)
    return np.log(np.maximum(total, 1e-300)) - (0.5 * level**2 * (1 / largest - 1))[..., 0]


_TABLES: WeakKeyDictionary[History, dict[Crossing, Array]] = WeakKeyDictionary()


def _table(history: History, crossing: Crossing) -> Array:
    """Chebyshev coefficients of `_log_over_time`, shaped (log level, balance). A history pays for them once."""
    tables = _TABLES.setdefault(history, {})
    if crossing not in tables:
        weights, moments = trapezoid_weights(history.time), np.array([history.c0, history.c1, history.c2])
        moments = moments / history.c0.max()
        balances = _BALANCES if crossing == "vanmarcke" else np.zeros(1)
        levels = np.exp(_LOW + (_HIGH - _LOW) * (_LEVELS + 1) / 2)
        values = [_log_over_time(crossing, a, (balances[:, None] + 1) / 2, weights, moments) for a in levels[:, None]]
        by_level = chebyshev.chebfit(_LEVELS, np.reshape(values, (len(levels), -1)), len(levels) - 1)
        tables[crossing] = chebyshev.chebfit(balances, by_level.T, len(balances) - 1).T
    return tables[crossing]


@frozen(eq=False)
class _Tabulated(Response):
    """One non-stationary process, at a cost that does not grow with the length of its history."""

    histories: list[History]
    which: Array

    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, weights: Array) -> Array:
        used, which = np.unique(self.which, return_inverse=True)
        tables = np.stack([_table(self.histories[i], crossing) for i in used], axis=-1)[..., which.ravel()]
        x = np.clip(2 * (np.log(levels) - _LOW) / (_HIGH - _LOW) - 1, -1, 1)
        by_balance = np.einsum("...nl,lbn->b...n", chebyshev.chebvander(x, len(tables) - 1), tables)
        return chebyshev.chebval(2 * np.asarray(balance) - 1, by_balance, tensor=False)

    def first_and_largest_sd(self, weights: Array) -> tuple[Array, float]:
        used, which = np.unique(self.which, return_inverse=True)
        return np.sqrt([self.histories[i].c0[0] / self.histories[i].c0.max() for i in used])[which], 1.0


@frozen(eq=False)
class _Mixed(Response):
    """Several processes that start together, not all stationary. Each point takes an integral over time."""

    processes: Processes
    situation: Array

    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, weights: Array) -> Array:
        found, balances = np.empty(levels.shape), np.broadcast_to(balance, levels.shape[1:])
        for at, steps, moments in self._blocks(weights):
            for side, level in zip(found, levels, strict=True):
                side[at] = _log_over_time(crossing, level[at][:, None], balances[at][:, None], steps, moments)
        return found

    def first_and_largest_sd(self, weights: Array) -> tuple[Array, Array]:
        first, largest = np.empty((2, *weights.shape[1:]))
        for at, _, moments in self._blocks(weights):
            first[at], largest[at] = moments[0, :, 0].real, moments[0].real.max(axis=-1)
        return np.sqrt(np.maximum(first, 0)), np.sqrt(np.maximum(largest, 0))

    def _blocks(self, weights: Array) -> Iterator[tuple[tuple[Array, ...], Array, Array]]:
        """Some points of one situation, the weights of its times, and the sum's moments: (3, points, times)."""
        situation = np.broadcast_to(self.situation, weights.shape[1:])
        for number, column in zip(*np.unique(self.situation, return_index=True), strict=True):
            time, moments = _on_one_clock(self.take(int(column)).processes)
            points, size = np.argwhere(situation == number), max(1, _CELLS // time.size)
            for first in range(0, len(points), size):
                at = tuple(points[first : first + size].T)
                yield at, trapezoid_weights(time), summed(moments, weights[:, *at])


def summed(moments: Array, weights: Array) -> Array:
    """The moments of weighted sums, (3, sums, times), from those of each pair and weights shaped (processes, sums)."""
    pairs = (weights[:, None] * weights).reshape(-1, weights.shape[1])
    return pairs.T @ moments.reshape(3, len(pairs), -1)


def _on_one_clock(processes: Processes) -> tuple[Array, Array]:
    """The times of one situation, and the moments of each pair of its processes: (3, processes, processes, times)."""
    histories = {i: p.history() for i, p in enumerate(processes) if isinstance(p, NonStationaryProcess)}
    joint = [
        (group, *joint_history([histories[i] for i in group])) for group in groups(processes) if group[0] in histories
    ]
    ends = np.array([clock[-1] for _, clock, _ in joint]) * (1 + 1e-9)
    duration = longest_duration(processes)
    time = np.unique(np.concatenate([*(clock for _, clock, _ in joint), ends[ends < duration], [duration]]))
    moments = np.zeros((3, len(processes), len(processes), time.size), dtype=complex)
    for group, clock, own in joint:
        for order, i, j in np.ndindex(own.shape[:-1]):
            moments[order, group[i], group[j]] = np.interp(time, clock, own[order, i, j], right=0)
    for i, process in enumerate(processes):
        if isinstance(process, StationaryProcess):
            moments[:, i, i] = np.reshape(_stationary_moments(process), (3, 1))
    return time, moments
