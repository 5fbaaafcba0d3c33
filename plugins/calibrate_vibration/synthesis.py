"""Sample histories of Gaussian processes, as sums Re Σ Yᵢ(t) Zᵢ of known components with random coefficients.

Each process is scaled to a largest variance of 1, and comes with its velocity. Samples run along the first axis.
"""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from calibrate.plugin import Array
from calibrate_vibration.driven import DrivenProcess
from calibrate_vibration.fields import Exposure, plain_exposure
from calibrate_vibration.periodic import (
    FEWEST_STEPS,
    LONGEST_MEMORY,
    STEPS_PER_CYCLE,
    PeriodicField,
    harmonics,
    require_few,
    time_step,
    variance_below,
)
from calibrate_vibration.processes import Components, NonStationaryProcess, Spectrum, StationaryProcess
from calibrate_vibration.responses import Processes, longest_duration
from calibrate_vibration.sources import at_times, cross_moments, groups, span

ASSUMED_BANDWIDTH = 0.5


class Basis(ABC):
    """The components of the processes of one source, at evenly spaced times.

    The methods give their sum, for `weights` shaped (members, samples).
    """

    __slots__ = ()

    members: list[int]
    """The numbers of those processes."""

    moments: Array
    """The real parts of c0, c1 and c2 for each pair of them, shaped (3, members, members, times or 1)."""

    @abstractmethod
    def at(self, steps: Array, weights: Array) -> tuple[Array, Array]:
        """Y and dY/dt at one step for each sample, shaped (samples, components)."""

    @abstractmethod
    def histories(self, coefficients: Array, weights: Array) -> tuple[Array, Array]:
        """The values and the velocities, shaped (samples, times)."""


class _Harmonics(Basis):
    """Stationary processes, as harmonics of a period that outlasts their duration and their memory."""

    def __init__(self, members: list[int], frequency: Array, amplitude: Array, time: Array) -> None:
        """`amplitude` is complex, and shaped (members, independent parts, frequencies)."""
        self.members, self.amplitude, self.angular, self.time = members, amplitude, 2 * np.pi * frequency, time
        y, v = (values.reshape(len(members), 1, -1) for values in (amplitude, 1j * self.angular * amplitude))
        self.moments = cross_moments(y, v).real

    @classmethod
    def of(cls, members: list[int], spectrum: Spectrum, time: Array) -> Self:
        frequency = _frequencies(plain_exposure(spectrum), time)
        edges = np.concatenate([[0], (frequency[1:] + frequency[:-1]) / 2, frequency[-1:]])
        variance = np.maximum(np.diff(variance_below(spectrum, edges)), 0)
        return cls(members, frequency, np.sqrt(variance / variance.sum())[None, None], time)

    @classmethod
    def of_storm(cls, members: list[int], exposure: Exposure, time: Array) -> Self:
        """At each frequency, the axes of the cross-spectra are independent."""
        frequency = _frequencies(exposure, time)
        variances, axes = np.linalg.eigh(PeriodicField(exposure, frequency).products.transpose(2, 0, 1))
        return cls(members, frequency, (axes * np.sqrt(np.maximum(variances, 0))[:, None]).transpose(1, 2, 0), time)

    def at(self, steps: Array, weights: Array) -> tuple[Array, Array]:
        values = self._summed(weights) * np.exp(1j * np.outer(self.time[steps], self.angular))[:, None]
        return values.reshape(steps.size, -1), (1j * self.angular * values).reshape(steps.size, -1)

    def histories(self, coefficients: Array, weights: Array) -> tuple[Array, Array]:
        amplitude = self._summed(weights)
        terms = (coefficients.reshape(amplitude.shape) * amplitude).sum(axis=1)
        terms[:, 1:-1] /= 2  # The transform adds their conjugates.
        y, v = (np.fft.irfft(part, norm="forward")[:, : self.time.size] for part in (terms, 1j * self.angular * terms))
        return y, v

    def _summed(self, weights: Array) -> Array:
        return np.tensordot(weights.T, self.amplitude, axes=1)


def _frequencies(exposure: Exposure, time: Array) -> Array:
    period = time[-1] + time[1] + min(exposure.memory, LONGEST_MEMORY * time[-1])
    require_few(period / time[1])
    return harmonics(time[1], period)


class _Given(Basis):
    """Non-stationary processes, by their own components. They may end before the times have."""

    def __init__(self, members: list[int], parts: list[Components], time: Array) -> None:
        start, duration = span(parts)
        self.members, self.steps = members, time.size
        self.parts = at_times(parts, start + time[time <= duration * (1 + 1e-9)])
        self.parts /= np.sqrt(np.vecdot(self.parts[0], self.parts[0]).real.max(axis=1))[:, None, None]
        self.moments = self._padded(cross_moments(*self.parts).real)

    def at(self, steps: Array, weights: Array) -> tuple[Array, Array]:
        lasts = steps < self.parts.shape[2]
        y, v = np.einsum("ms,kmsc->ksc", weights * lasts, self.parts.take(steps, axis=2, mode="clip"))
        return y, v

    def histories(self, coefficients: Array, weights: Array) -> tuple[Array, Array]:
        pairs = coefficients.conj().view(float)  # Re(Y Z) as a product of real numbers
        y, v = self._padded((weights[..., None] * (pairs @ self.parts.view(float).mT)).sum(axis=1))
        return y, v

    def _padded(self, values: Array) -> Array:
        return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, self.steps - values.shape[-1])])


def storms_of(processes: Processes, intensities: Array) -> list[tuple[list[int], Exposure]]:
    """The numbers of each storm's processes, in one situation, and its exposure. Each process has an intensity."""
    driven = {i: p.take(0) for i, p in _need_their_storm(processes).items()}
    members = [(group, [driven[i] for i in group]) for group in groups(processes) if group[0] in driven]
    return [(group, own[0].exposures(own, intensities[group[:1]])[0]) for group, own in members]


def spectra_of(processes: Processes) -> dict[int, Spectrum]:
    """Those of the other stationary processes, by their numbers."""
    driven = _need_their_storm(processes)
    return {i: _spectrum(p) for i, p in enumerate(processes) if isinstance(p, StationaryProcess) and i not in driven}


def _need_their_storm(processes: Processes) -> dict[int, DrivenProcess]:
    """The processes that a spectrum of their own does not describe."""
    shared = {i for group in groups(processes) if len(group) > 1 for i in group}
    driven = {i: p for i, p in enumerate(processes) if isinstance(p, DrivenProcess)}
    return {i: p for i, p in driven.items() if i in shared or p.has_squares or p.growth is not None}


def synthesise(processes: Processes, intensities: Array) -> tuple[Array, list[Basis]]:
    """Times that resolve all the processes of one situation, and each source's basis at those times."""
    parts = {i: p.history().components() for i, p in enumerate(processes) if isinstance(p, NonStationaryProcess)}
    given = [(group, [parts[i] for i in group]) for group in groups(processes) if group[0] in parts]
    spectra, storms = spectra_of(processes), storms_of(processes, intensities)
    duration = max([longest_duration(processes).item(), *(span(own)[1] for _, own in given)])
    stationary = [*spectra.values(), *(spectrum for _, exposure in storms for spectrum in exposure.spectra())]
    step = min([*map(_time_step, parts.values()), *map(time_step, stationary)])
    require_few(steps := max(duration / step, FEWEST_STEPS))
    time = np.linspace(0, duration, int(np.ceil(steps - 1e-6)) + 1)
    return time, [
        *(_Harmonics.of([i], spectrum, time) for i, spectrum in spectra.items()),
        *(_Harmonics.of_storm(group, exposure, time) for group, exposure in storms),
        *(_Given(group, own, time) for group, own in given),
    ]


def _spectrum(process: StationaryProcess) -> Spectrum:
    """Its own; or else a bell over log f, whose moments give its rate of crossing and its bandwidth."""
    if (spectrum := process.spectrum()) is not None:
        return spectrum
    bandwidth = ASSUMED_BANDWIDTH if process.bandwidth is None else min(process.bandwidth.item(), 0.9)
    width, x = np.sqrt(-np.log1p(-(bandwidth**2))), np.linspace(-6, 9, 1000)
    frequency = process.crossing_rate.item() * np.exp(width * (x - width))
    return Spectrum(frequency, np.exp(-0.5 * x * x) / frequency)


def _time_step(parts: Components) -> float:
    """A step that resolves the mean cycle."""
    c0, c2 = (np.vecdot(values.T, values.T).real for values in (parts.response, parts.velocity))
    cycle = 2 * np.pi * np.sqrt((c0 * c0).sum() / (c0 * c2).sum())
    return min(cycle / STEPS_PER_CYCLE, float(np.median(np.diff(parts.time))))
