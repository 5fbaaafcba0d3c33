"""A structure's response to gusts, as a sum over strips of its height, and the figures that a process keeps of it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_vibration.beams import gauss_points
from calibrate_wind.integrals import coherent_square, frequency_panels

Separation = Callable[[Array, Array, Array], Array]
"""−ln of the gusts' coherence at frequencies in Hz, between a lower and an upper height in m."""

_SLOW = 0.5  # of the first natural frequency: below it, gusts act about statically
_RARE_PEAK = 4.5  # standard deviations: the peak of about one storm in a hundred


class Strip(NamedTuple):
    """A part of the height, or a point of it. Arrays over the frequencies are shaped (frequency, case)."""

    bottom: Array
    top: Array

    speed: Array
    """U, the mean speed there. The drag is in proportion to u + u² / 2U, besides its steady part."""

    gust: Array
    """The root of the spectrum of u, after the admittance."""

    gain: Array
    """The complex effect of a unit u."""


class Response(NamedTuple):
    """The response in a few cases. Its arrays broadcast along their last axis, the cases."""

    strips: Callable[[Array], Iterator[Strip]]
    """At frequencies in Hz, from the ground up."""

    separation: Separation

    frequencies: Array
    """Shaped (mode, case)."""

    damping: Array
    """Structural and aerodynamic together, shaped (mode, case)."""

    means: dict[str, Array]
    """`mean`, and any other effect of the mean speed that the situation is to show."""

    def density(self, frequency: Array) -> Array:
        """The one-sided spectrum of the part that is linear in the gusts."""
        strips = self.strips(frequency)
        return coherent_square((s.gust * s.gain, self.separation(frequency, s.bottom, s.top)) for s in strips)

    def panels(self, cases: int) -> Array:
        shape = (len(self.frequencies), cases)
        return frequency_panels(np.broadcast_to(self.frequencies, shape), np.broadcast_to(self.damping, shape))

    def figures(self, cases: int, *, squared: bool) -> dict[str, Array]:
        """All that the process keeps of it. If the gusts are `squared`, they add to the means."""
        frequency, weight = (values.reshape(-1, cases) for values in gauss_points(self.panels(cases)))
        variance = weight * self.density(frequency)
        m0, m1, m2 = ((frequency**order * variance).sum(axis=0) for order in range(3))
        growth = 1 + self._mean_square(frequency, weight) if squared else 1
        slow = variance * (frequency < _SLOW * self.frequencies[0])
        lasting = slow / (1 + (frequency / (2 * self.damping[0] * self.frequencies[0])) ** 2)
        return {name: growth * mean for name, mean in self.means.items()} | {
            "nominal": self.means["mean"],
            "sd": np.sqrt(m0),
            "crossing_rate": np.sqrt(m2 / m0),
            "bandwidth": np.sqrt(1 - (m1 / m0) * (m1 / m2)),
            "shortfall": _shortfall(
                np.sqrt(m0) / abs(self.means["mean"]), slow.sum(axis=0) / m0, lasting.sum(axis=0) / m0
            ),
            "frequencies": self.frequencies,
            "damping": self.damping,
        }

    def _mean_square(self, frequency: Array, weight: Array) -> Array:
        """The mean of (u / U)² over the strips, each weighted by its steady effect."""
        total = added = np.zeros(())
        for strip in self.strips(np.vstack([0 * frequency[0], frequency])):
            steady = strip.gain[0].real * strip.speed
            total, added = total + steady, added + steady * (weight * strip.gust[1:] ** 2).sum(axis=0) / strip.speed**2
        return added / total


def _shortfall(cov: Array, slow: Array, lasting: Array) -> Array:
    """Roughly, the share of a rare peak that linear drag misses, for a response with that coefficient of variation.

    The `slow` share of its variance acts as a change of the mean speed, and the steady effect grows as its square. The
    resonance grows with the speed too, but only in the `lasting` gusts, which leave it time to build up.
    """
    angle = np.linspace(0, np.pi / 2, 17)[:, None]
    gust = _RARE_PEAK * np.cos(angle) * cov / 2
    resonance = _RARE_PEAK * np.sin(angle) * cov * np.sqrt(np.maximum(1 - slow, 0))
    squared = (1 + gust * np.sqrt(slow)) ** 2 + (1 + gust * np.sqrt(lasting)) * resonance
    return 1 - (1 + _RARE_PEAK * cov) / squared.max(axis=0)
