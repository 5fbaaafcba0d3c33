"""The expected number of crossings by the sum of a problem's processes, over its whole duration."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, TypeGuard
from weakref import WeakKeyDictionary

import numpy as np
from attrs import evolve, frozen
from numpy.polynomial import chebyshev

from calibrate.plugin import Array, Batch, InputError, Problem, Shared, require
from calibrate_vibration.barriers import Barriers
from calibrate_vibration.driven import DrivenProcess
from calibrate_vibration.processes import History, NonStationaryProcess, StationaryProcess
from calibrate_vibration.rates import Crossing, Motion, barrier_balance, scaled_rate
from calibrate_vibration.sources import groups, joint_history
from calibrate_vibration.stationary import Storms

Processes = tuple[StationaryProcess | NonStationaryProcess, ...]

_LOW, _HIGH = np.log(0.02), np.log(60.0)  # the levels that a history's table covers
_LEVELS, _BALANCES = chebyshev.chebpts1(40), chebyshev.chebpts2(4)
_CANCELLED = 1e-14  # a variance that is no more than rounding
_CELLS = 200_000  # points × times at once
_MOST_VARIABLES = 200


def processes_of(problem: Problem) -> Processes:
    """The problem's processes, which must be of the kinds known here."""
    if not problem.processes:
        cause = "first passage needs a process in g. Add one, such as load = 'gaussian-process', or choose 'form'."
        raise InputError(cause, "method.name")
    if (count := len(problem.variables)) > _MOST_VARIABLES:
        cause = f"first passage takes up to {_MOST_VARIABLES} random variables, and g has {count}. Merge minor ones."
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
    """The sum of the processes. All methods but the first two take barriers that are `standardised`."""

    __slots__ = ()

    def standardised(self, barriers: Barriers) -> Barriers:
        """The barriers that are as likely to be passed by a Gaussian sum whose largest variance is 1."""
        if len(barriers.weights) == 1:
            return barriers
        sd = np.sqrt(np.maximum((barriers.weights * self._covariances(barriers)).sum(axis=0), _CANCELLED))
        return evolve(barriers, levels=barriers.levels / sd, weights=barriers.weights / sd)

    def given_the_sum(self, barriers: Barriers) -> Array:
        """The mean of each process, over its `sd`, when the sum is 1 at the time of its largest variance."""
        if len(barriers.weights) == 1:
            return barriers.weights
        covariances = self._covariances(barriers)
        variance = (barriers.weights * covariances).sum(axis=0)
        return np.where(variance > _CANCELLED, covariances / variance, barriers.weights)

    def log_crossings(self, crossing: Crossing, barriers: Barriers) -> Array:
        """The logarithm of the expected number of crossings of each barrier, shaped like its level."""
        levels = barriers.levels
        balance = barrier_balance(levels) if crossing == "vanmarcke" else 0.0
        found = self._log_scaled(crossing, np.clip(abs(levels), 1e-9, 1e9), balance, barriers) - 0.5 * levels**2
        return np.where(levels <= 0, -np.inf, found) if crossing == "envelope" else found

    def first_sd(self, barriers: Barriers) -> Array | float:
        """The standard deviation at the start."""
        return 1.0

    def _covariances(self, barriers: Barriers) -> Array:
        """Those of the processes, each over its `sd`, with the sum at the time of its largest variance."""
        return barriers.weights

    @abstractmethod
    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, barriers: Barriers) -> Array:
        """`log_crossings` + level²/2."""


def response_of(problem: Problem) -> Response:
    processes = processes_of(problem)
    if are_stationary(processes):
        return _Stationary(Storms.of(problem))
    if len(processes) == 1 and isinstance(process := processes[0], NonStationaryProcess):
        return _Tabulated(process.histories, process.which)
    for name, other in problem.processes.items():
        cause = "cannot be 'quadratic' beside a non-stationary load. Use 'linear' there, and check the wind alone too."
        require(not (isinstance(other, DrivenProcess) and other.has_squares), cause, f"variables.{name}.drag")
    return _Mixed(processes, Storms.of(problem), np.arange(problem.size))


@frozen(eq=False)
class _Stationary(Response):
    """With squares it is a translation process: a rising function of its Gaussian linear part (Grigoriu 1984)."""

    storms: Storms

    def standardised(self, barriers: Barriers) -> Barriers:
        barriers = Response.standardised(self, barriers)
        if not self.storms.shapes:
            return barriers
        terms = self.storms.terms(barriers.processes, barriers.weights)
        return evolve(barriers, levels=np.array(list(map(terms.gaussian_level, barriers.levels, barriers.sides))))

    def _covariances(self, barriers: Barriers) -> Array:
        return self.storms.covariances(barriers.processes, barriers.weights)

    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, barriers: Barriers) -> Array:
        rate = scaled_rate(crossing, levels, self._motion(barriers), balance)
        return np.log(longest_duration(barriers.processes) * rate)

    def _motion(self, barriers: Barriers) -> Motion:
        first, *others = barriers.processes
        if not others and first.bandwidth is not None:
            return Motion(2 * np.pi * first.crossing_rate, np.asarray(first.envelope_rate()), first.bandwidth)
        _, c1, c2 = self.storms.moments(barriers.processes, barriers.weights)
        return evolve(Motion.of(np.ones(()), c1, c2), growth=None)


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

    histories: Shared[Sequence[History]]
    which: Array

    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, barriers: Barriers) -> Array:
        used, which = np.unique(self.which, return_inverse=True)
        tables = np.stack([_table(self.histories[i], crossing) for i in used], axis=-1)[..., which.ravel()]
        x = np.clip(2 * (np.log(levels) - _LOW) / (_HIGH - _LOW) - 1, -1, 1)
        by_balance = np.einsum("...nl,lbn->b...n", chebyshev.chebvander(x, len(tables) - 1), tables)
        return chebyshev.chebval(2 * np.asarray(balance) - 1, by_balance, tensor=False)

    def first_sd(self, barriers: Barriers) -> Array:
        used, which = np.unique(self.which, return_inverse=True)
        return np.sqrt([self.histories[i].c0[0] / self.histories[i].c0.max() for i in used])[which]


@frozen(eq=False)
class _Mixed(Response):
    """Several processes that start together, not all stationary. Each point takes an integral over time."""

    processes: Processes
    storms: Storms
    situation: Array

    def _log_scaled(self, crossing: Crossing, levels: Array, balance: Array | float, barriers: Barriers) -> Array:
        found, balances = np.empty(levels.shape), np.broadcast_to(balance, levels.shape[1:])
        steady = self.storms.moments(barriers.processes, barriers.weights)
        steady_moments = np.array([np.broadcast_to(moment, levels.shape[1:]) for moment in steady])
        for at, time, pairs in self._blocks(barriers):
            moments = summed(pairs, barriers.weights[:, *at]) + steady_moments[:, *at, None]
            steps = trapezoid_weights(time)
            for side, level in zip(found, levels, strict=True):
                side[at] = _log_over_time(crossing, level[at][:, None], balances[at][:, None], steps, moments)
        return found

    def first_sd(self, barriers: Barriers) -> Array:
        variance = np.zeros(barriers.weights.shape[1:]) + self.storms.moments(barriers.processes, barriers.weights)[0]
        for at, _, pairs in self._blocks(barriers):
            variance[at] += summed(pairs[..., :1].real, barriers.weights[:, *at])[0, :, 0]
        return np.sqrt(np.maximum(variance, 0))

    def _covariances(self, barriers: Barriers) -> Array:
        found = self.storms.covariances(barriers.processes, barriers.weights)
        for at, _, pairs in self._blocks(barriers):
            weights = barriers.weights[:, *at]
            peak = summed(pairs[:1].real, weights)[0].argmax(axis=1)
            found[:, *at] += (pairs[0].real[..., peak] * weights).sum(axis=1)
        return found

    def _blocks(self, barriers: Barriers) -> Iterator[tuple[Any, Array, Array]]:
        """Some points of one situation, and what `_on_one_clock` gives for it."""
        situation = np.broadcast_to(self.situation, barriers.weights.shape[1:])
        for number, column in zip(*np.unique(self.situation, return_index=True), strict=True):
            time, pairs = _on_one_clock(self.take(int(column)).processes)
            points, size = np.argwhere(situation == number), max(1, _CELLS // time.size)
            for first in range(0, len(points), size):
                yield tuple(points[first : first + size].T), time, pairs


def summed(moments: Array, weights: Array) -> Array:
    """The moments of weighted sums, (3, sums, times), from those of each pair and weights shaped (processes, sums)."""
    pairs = (weights[:, None] * weights).reshape(-1, weights.shape[1])
    return pairs.T @ moments.reshape(len(moments), len(pairs), -1)


def _on_one_clock(processes: Processes) -> tuple[Array, Array]:
    """The times of one situation, and the moments of its non-stationary pairs: (3, processes, processes, times)."""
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
    return time, moments
