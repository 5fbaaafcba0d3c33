"""Sample histories of Gaussian processes, as sums Re Σ Yᵢ(t) Zᵢ of known components with random coefficients.

Each process is scaled to a largest variance of 1, and comes with its velocity. Samples run along the first axis.
"""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from calibrate.plugin import Array, require
from calibrate_vibration.processes import Components, NonStationaryProcess, Spectrum, StationaryProcess
from calibrate_vibration.responses import Processes, longest_duration
from calibrate_vibration.sources import at_times, cross_moments, groups, span

ASSUMED_BANDWIDTH = 0.5
_STEPS_PER_CYCLE = 12
_MOST_STEPS = 2**21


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
        from scipy.fft import next_fast_len

        memory = min(8 * spectrum.density.max() / spectrum.moment(0), 64 * time[-1])
        _require_few(steps := time.size + memory / time[1])
        frequency = np.fft.rfftfreq(2 * next_fast_len(int(steps / 2) + 1, real=True), time[1])
        edges = np.concatenate([[0], (frequency[1:] + frequency[:-1]) / 2, frequency[-1:]])
        variance = np.maximum(np.diff(_variance_below(spectrum, edges)), 0)
        return cls(members, frequency, np.sqrt(variance / variance.sum())[None, None], time)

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


def _variance_below(spectrum: Spectrum, limits: Array) -> Array:
    f, s = spectrum.frequency, spectrum.density
    areas = np.concatenate([[0], np.cumsum(np.diff(f) * (s[1:] + s[:-1]) / 2)])
    limits = np.clip(limits, f[0], f[-1])
    row = np.searchsorted(f, limits, side="right") - 1
    return areas[row] + (limits - f[row]) * (s[row] + np.interp(limits, f, s)) / 2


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


def synthesise(processes: Processes) -> tuple[Array, list[Basis]]:
    """Times that resolve all the processes of one situation, and each source's basis at those times."""
    parts = {i: p.history().components() for i, p in enumerate(processes) if isinstance(p, NonStationaryProcess)}
    spectra = {i: _spectrum(p) for i, p in enumerate(processes) if isinstance(p, StationaryProcess)}
    given = [(group, [parts[i] for i in group]) for group in groups(processes) if group[0] in parts]
    duration = max([longest_duration(processes).item(), *(span(own)[1] for _, own in given)])
    step = min([*map(_time_step, parts.values()), *map(_time_step, spectra.values())])
    _require_few(steps := max(duration / step, 32))
    time = np.linspace(0, duration, int(np.ceil(steps - 1e-6)) + 1)
    harmonics = [_Harmonics.of([i], spectrum, time) for i, spectrum in spectra.items()]
    return time, [*harmonics, *(_Given(group, own, time) for group, own in given)]


def _require_few(steps: float) -> None:
    cause = f"a history would take {steps:,.0f} steps, over the limit of {_MOST_STEPS:,}. "
    require(steps <= _MOST_STEPS, cause + "Shorten the duration, or choose 'first-passage'.", "method.name")


def _spectrum(process: StationaryProcess) -> Spectrum:
    """Its own; or else a bell over log f, whose moments give its rate of crossing and its bandwidth."""
    if (spectrum := process.spectrum()) is not None:
        return spectrum
    bandwidth = ASSUMED_BANDWIDTH if process.bandwidth is None else min(process.bandwidth.item(), 0.9)
    width, x = np.sqrt(-np.log1p(-(bandwidth**2))), np.linspace(-6, 9, 1000)
    frequency = process.crossing_rate.item() * np.exp(width * (x - width))
    return Spectrum(frequency, np.exp(-0.5 * x * x) / frequency)


def _time_step(source: Spectrum | Components) -> float:
    """A step that resolves the mean cycle and, of a spectrum, 99 % of the velocity's variance."""
    if isinstance(source, Components):
        c0, c2 = (np.vecdot(values.T, values.T).real for values in (source.response, source.velocity))
        cycle = 2 * np.pi * np.sqrt((c0 * c0).sum() / (c0 * c2).sum())
        return min(cycle / _STEPS_PER_CYCLE, float(np.median(np.diff(source.time))))
    f = source.frequency
    below = _variance_below(Spectrum(f, f * f * source.density), f)
    highest = f[np.searchsorted(below, 0.99 * below[-1])]
    return 1 / max(_STEPS_PER_CYCLE * np.sqrt(source.moment(2) / source.moment(0)), 4 * highest)
