"""The response to modulated noise (Nakayama 1985, chapter 5).

The ground's acceleration is A(t) times a stationary noise with the one-sided spectrum G(ω). Y(t, ω), the response from
rest to A(t) exp(iωt), has a closed form, and the moments are its integrals over frequency.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from attrs import astuple, frozen

from calibrate.plugin import Array, Batch, InputError, Values, option
from calibrate_earthquake.envelopes import Envelope
from calibrate_earthquake.modes import Modes, moments
from calibrate_vibration.beams import gauss_points
from calibrate_vibration.processes import Components, History, Source
from calibrate_vibration.rates import Motion, scaled_rate

TIME_GRADING = 0.015
"""Late in the history, the ratio by which each time exceeds the one before, less one."""

FREQUENCY_GRADING = 0.3
"""Far from a resonance, the width of a panel of the quadrature over its distance from it."""

MAX_SAMPLED_VALUES = 20_000_000

LONGEST_WAIT = 4
"""The most durations that the period of the sampled noise is stretched to, so that it depends on the envelope alone."""


@frozen(kw_only=True)
class KanaiTajimi(Batch):
    """White noise through a layer of soil with a `frequency` in Hz and a `damping` ratio (Kanai 1957; Tajimi 1960)."""

    frequency: Values = option(at_least=0.01, at_most=1000)
    damping: Values = option(at_least=0.01, at_most=2)

    def __call__(self, omega: Array) -> Array:
        """G(ω) / G(0)."""
        ratio = omega / (2 * np.pi * self.frequency)
        viscous = (2 * self.damping * ratio) ** 2
        return (1 + viscous) / ((1 - ratio**2) ** 2 + viscous)


@frozen(eq=False)
class Noise:
    """The ground motion of one situation, with G(0) = 1."""

    envelope: Envelope
    soil: KanaiTajimi | None
    duration: float

    def weights(self, omega: Array, widths: Array | float) -> Array:
        """√(G Δω)."""
        return np.sqrt(widths * (np.ones_like(omega) if self.soil is None else self.soil(omega)))

    @property
    def spacing(self) -> float:
        """Of the sampled frequencies, in rad/s. The noise then repeats only after the shaking, or the duration."""
        lasts = self.envelope.lasts
        return 2 * np.pi / (1.25 * (lasts if lasts < LONGEST_WAIT * self.duration else self.duration))

    def source(self, modes: Modes) -> Source:
        """Noises with one envelope are one earthquake, whatever their size."""
        envelope, soil = _numbers(self.envelope), () if self.soil is None else _numbers(self.soil)
        return Source(("earthquake-noise", *envelope), (soil, self.spacing, modes.partition()))


def _numbers(options: Any) -> tuple[float, ...]:
    return tuple(map(float, astuple(options)))


def noise_history(noise: Noise, modes: Modes) -> History:
    """The moments, at times that lie closest while the shaking is strong."""
    scale = min(noise.envelope.strong_until, noise.duration) / 2
    reach = math.asinh(noise.duration / scale)
    time = scale * np.sinh(np.linspace(0, reach, math.ceil(reach / TIME_GRADING) + 1))
    omega, widths = _quadrature(noise, modes)
    weights = noise.weights(omega, widths)
    c0, c1, c2 = moments(_baseband(noise, part, omega, weights, time) for part in modes.independent_parts())
    return History(time, c0, c1, c2, partial(noise_components, noise, modes, time[c0.argmax()]))


def noise_components(noise: Noise, modes: Modes, peak_time: float) -> Components:
    """The response as a sum over even frequencies, up to where those left out hold 0.02 % of the largest variance."""
    omega, widths = _quadrature(noise, modes)
    parts = modes.independent_parts()
    responses = (_baseband(noise, part, omega, noise.weights(omega, widths), np.array([peak_time])) for part in parts)
    variance = np.cumsum(sum(np.abs(effect[:, 0]) ** 2 for effect, _ in responses))
    most, nearly_all = np.interp([0.99, 0.9998], variance / variance[-1], omega)
    highest, spacing = max(2 * most, nearly_all), noise.spacing
    frequencies, steps = math.ceil(highest / spacing), math.ceil(4 * noise.duration * highest / (2 * np.pi))
    if frequencies * steps * len(parts) > MAX_SAMPLED_VALUES:
        raise InputError("this earthquake has too many cycles to sample or combine. Shorten it, or keep fewer modes.")
    omega, time = spacing * (np.arange(frequencies) + 0.5), np.linspace(0, noise.duration, steps + 1)
    carrier, weights = np.exp(1j * np.outer(omega, time)), noise.weights(omega, spacing)
    by_frequency = np.stack([carrier * _baseband(noise, part, omega, weights, time) for part in parts], axis=2)
    effect, rate = by_frequency.reshape(2, -1, time.size)  # Another effect may then have more frequencies, or fewer.
    return Components(time, effect, rate)


def median_peak(noise: Noise, modes: Modes, history: History) -> float:
    """The level that the absolute response stays below with probability one half, by Vanmarcke's (1975) rate.

    Free vibration sets no new peak, though the rate would count it. So passages count until half a period after 99 %
    of the ground's energy has come.
    """
    time, largest = history.time, history.c0.max()
    steps = np.gradient(time)
    energy = np.cumsum(steps * noise.envelope(time) ** 2)
    end = min(np.interp(0.99 * energy[-1], energy, time) + 0.5 / modes.frequencies[0], time[-1])
    spans = np.clip(end - time + steps / 2, 0, steps)
    moving = history.c0 > 1e-6 * largest
    c0, c1, c2 = (moment[moving] for moment in (history.c0, history.c1, history.c2))
    barriers = np.sqrt(largest) * np.geomspace(8, 0.02, 100)
    levels = barriers[:, None] / np.sqrt(c0)
    rates = 2 * scaled_rate("vanmarcke", levels, Motion.of(c0, c1, c2), 1.0) * np.exp(-0.5 * levels**2)
    return float(np.interp(np.log(2), np.maximum.accumulate(rates @ spans[moving]), barriers))


def _baseband(noise: Noise, modes: Modes, omega: Array, weights: Array, time: Array) -> tuple[Array, Array]:
    """Y and Ẏ times `weights` and exp(−iωt), which no moment sees. Each is shaped (frequency, time)."""
    effect, rate = modes.respond(lambda pole: noise.envelope.convolved(pole - 1j * omega[:, None], time))
    return weights[:, None] * effect, weights[:, None] * rate


def _quadrature(noise: Noise, modes: Modes) -> tuple[Array, Array]:
    """Gauss's points and weights over ω, in panels that narrow towards each resonance of the structure or the soil."""
    peaks = list(zip(modes.frequencies, modes.damping, strict=True))
    peaks += [] if noise.soil is None else [(noise.soil.frequency, noise.soil.damping)]
    frequencies, damping = np.array(peaks, dtype=float).T
    centres = 2 * np.pi * frequencies
    spreads = np.maximum(np.minimum(damping, 0.5) * centres, 2 / noise.duration)
    top = 1000 * max(centres.max(), 1 / min(noise.envelope.strong_until, noise.duration))
    edges = [0.0]
    while edges[-1] < top:
        edges.append(edges[-1] + FREQUENCY_GRADING * np.hypot(edges[-1] - centres, spreads).min())
    points, weights = gauss_points(np.array(edges))
    return points.ravel(), weights.ravel()
