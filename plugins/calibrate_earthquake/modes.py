"""A linear structure as a sum of oscillators on shaken ground, and its time history."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Self

import numpy as np
from attrs import frozen

from calibrate.plugin import Array
from calibrate_earthquake.records import Record

STEPS_PER_PERIOD = 20
"""A peak that falls between two steps is then missed by 1.2 % at most."""

STIFF = 20.0
"""A mode above this frequency, in Hz, mostly follows the ground, whose peaks are at the steps."""


@frozen(eq=False)
class Modes:
    """An effect Σ wᵣ yᵣ, where yᵣ″ + 2ζᵣωᵣyᵣ′ + ωᵣ²yᵣ = −a(t). Each array is shaped (mode,)."""

    frequencies: Array
    """In Hz, rising."""

    damping: Array
    weights: Array

    cross_terms: bool = True
    """Whether the effect's variance has the covariances between modes. A time history always has them."""

    @classmethod
    def oscillator(cls, frequency: float, damping: float) -> Self:
        return cls(np.array([frequency]), np.array([damping]), np.ones(1))

    def independent_parts(self) -> list[Self]:
        """The whole; or without cross terms, each mode alone."""
        if self.cross_terms:
            return [self]
        return [type(self)(*mode) for mode in np.array([self.frequencies, self.damping, self.weights]).T[:, :, None]]

    def partition(self) -> tuple[float, ...]:
        """What effects must share for their `independent_parts` to match: nothing, or without cross terms the modes."""
        return () if len(self.independent_parts()) == 1 else (*self.frequencies.tolist(), *self.damping.tolist())

    def respond(self, solve: Callable[[complex], Array]) -> tuple[Array, Array]:
        """The effect and its rate, both complex, where `solve(λ)` gives the z of z′ = λz + a from rest.

        A mode's impulse response is the difference of two exponentials exp(λt), whatever its damping.
        """
        omega = 2 * np.pi * self.frequencies
        roots = np.sqrt(self.damping**2 - 1 + 0j)
        roots[np.abs(roots) < 1e-4] = 1e-4  # At critical damping the two would coincide.
        poles = np.concatenate([omega * (roots - self.damping), omega * (-roots - self.damping)])
        residues = self.weights / (2 * omega * roots)
        effect = rate = np.zeros(())
        for pole, residue in zip(poles, np.concatenate([-residues, residues]), strict=True):
            term = residue * solve(pole)
            effect, rate = effect + term, rate + pole * term
        return effect, rate


def moments(parts: Iterable[tuple[Array, Array]]) -> tuple[Array, Array, Array]:
    """c₀ = Σ|Y|², c₁ = Σ Y* Ẏ and c₂ = Σ|Ẏ|² over independent parts, whose Y and Ẏ are shaped (…, time)."""
    c0 = c1 = c2 = np.zeros(())
    for part in parts:
        y, rate = np.atleast_2d(*part)
        c0 = c0 + np.sum(y.real**2 + y.imag**2, axis=0)
        c1 = c1 + np.sum(y.conj() * rate, axis=0)
        c2 = c2 + np.sum(rate.real**2 + rate.imag**2, axis=0)
    return c0, c1, c2


def integrate(acceleration: Array, dt: float, pole: complex) -> Array:
    """z′ = λz + a from rest. It is exact where a is straight between its steps (Nigam and Jennings 1969)."""
    from scipy.signal import lfilter

    step = pole * dt
    mean_growth = np.expm1(step) / step
    new = (mean_growth - 1) / pole
    return lfilter([new, dt * mean_growth - new], [1, -np.exp(step)], acceleration, zi=[-new * acceleration[0]])[0]


def time_history(record: Record, modes: Modes) -> Array:
    """The effect at the record's times."""
    return modes.respond(partial(integrate, record.acceleration, record.dt))[0].real


def peak_response(record: Record, modes: Modes) -> float:
    """The largest absolute effect, with that of the free vibration after the record."""
    step = 1 / (STEPS_PER_PERIOD * min(modes.frequencies[-1], STIFF))
    finer = record.padded(0, 1 / modes.frequencies[0]).refined(step)
    return float(np.abs(time_history(finer, modes)).max())


def response_spectrum(record: Record, periods: Array, damping: float) -> Array:
    """The pseudo-acceleration ω² max|y| in m/s², at each of `periods` in s."""
    peaks = [peak_response(record, Modes.oscillator(1 / period, damping)) for period in periods]
    return (2 * np.pi / periods) ** 2 * peaks
