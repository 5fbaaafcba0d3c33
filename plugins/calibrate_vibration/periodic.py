"""A field as harmonics of one period, so that its histories, and their squares, take Fourier transforms.

Its random coefficients are complex, shaped (strips, frequencies), with independent standard normal parts.
"""

from functools import cached_property

import numpy as np

from calibrate.plugin import Array, require
from calibrate_vibration.fields import Exposure, chained_products
from calibrate_vibration.processes import Spectrum

STEPS_PER_CYCLE = 12
FEWEST_STEPS = 32  # of a history, however few its cycles
LONGEST_MEMORY = 64  # durations, which bound the period where a process all but never forgets
_MOST_STEPS = 2**21
_MOST_CELLS = 2**23  # steps × strips × members
_SLOW_CELLS, _SLOW_POINTS = 16, 120  # The lowest harmonics each stand for a wide band, which is integrated.


def require_few(steps: float) -> None:
    cause = f"a history would take {steps:,.0f} steps, over the limit of {_MOST_STEPS:,}. "
    require(steps <= _MOST_STEPS, cause + "Shorten the duration, or choose 'first-passage'.", "method.name")


def variance_below(spectrum: Spectrum, limits: Array) -> Array:
    f, s = spectrum.frequency, spectrum.density
    areas = np.concatenate([[0], np.cumsum(np.diff(f) * (s[1:] + s[:-1]) / 2)])
    limits = np.clip(limits, f[0], f[-1])
    row = np.searchsorted(f, limits, side="right") - 1
    return areas[row] + (limits - f[row]) * (s[row] + np.interp(limits, f, s)) / 2


def time_step(spectrum: Spectrum) -> float:
    """A step that resolves the mean cycle, and 99 % of the velocity's variance."""
    f = spectrum.frequency
    below = variance_below(Spectrum(f, f * f * spectrum.density), f)
    highest = f[np.searchsorted(below, 0.99 * below[-1])]
    return 1 / max(STEPS_PER_CYCLE * np.sqrt(spectrum.moment(2) / spectrum.moment(0)), 4 * highest)


def harmonics(step: float, period: float) -> Array:
    """The frequencies of a quick transform with this step, and with this period or a little more."""
    from scipy.fft import next_fast_len

    return np.fft.rfftfreq(2 * next_fast_len(int(period / step / 2) + 1, real=True), step)


class PeriodicField:
    """Each member's linear part is scaled to a variance of 1. `weights` are those of the members in a sum."""

    def __init__(self, exposure: Exposure, frequency: Array) -> None:
        self.steps = 2 * (frequency.size - 1)
        cells = self.steps * exposure.field(frequency[:1]).curvature.size
        cause = "the response has too many cycles to follow. Check the damping and the duration, or keep fewer modes."
        require(cells <= _MOST_CELLS, cause)
        bands = frequency[:_SLOW_CELLS] + frequency[1] / 2
        edges = np.union1d([0, *bands], np.geomspace(1e-5 * bands[0], bands[-1], _SLOW_POINTS, endpoint=False))
        field, slow = exposure.field(frequency), exposure.field((edges[1:] + edges[:-1]) / 2)
        firsts, parts = np.searchsorted(edges, [0, *bands[:-1]]), slow.amplitude**2 * np.diff(edges)

        variance, length = field.amplitude**2 * frequency[1], field.length.copy()
        variance[..., :_SLOW_CELLS], variance[..., -1] = np.add.reduceat(parts, firsts, axis=-1), 0
        in_first = parts[..., : firsts[1]].sum(axis=(0, 1)) + 1e-300
        length[:, 0] = np.average(slow.length[:, : firsts[1]], axis=1, weights=in_first)
        kept, self.links = field._replace(length=length).chain()
        self.amplitude, self.curvature = kept * np.sqrt(variance), field.curvature[..., None]

        products = chained_products(self.amplitude * field.gain, self.links)
        sd = np.sqrt(np.diagonal(products.sum(axis=-1)).real)
        self.gain, self.products = field.gain / sd[:, None, None], products / np.outer(sd, sd)[..., None]
        self._fresh = np.sqrt(1 - self.links**2)

    @cached_property
    def kernel(self) -> Array:
        """What each step of each strip's load adds to each member at time zero: (members, strips, steps)."""
        return np.fft.irfft(self.gain.conj())

    def values(self, coefficients: Array) -> Array:
        """u, shaped (members, strips, steps)."""
        chained = self._fresh * coefficients
        for strip in range(1, len(chained)):
            chained[strip] += self.links[strip] * chained[strip - 1]
        return _real_sum(self.amplitude * chained)

    def slope(self, factors: Array) -> Array:
        """The gradient of Σ `factors` × u by the coefficients: the transpose of `values`."""
        chained = (self.amplitude * np.fft.rfft(factors)).sum(axis=0)
        for strip in range(len(chained) - 1, 0, -1):
            chained[strip - 1] += self.links[strip] * chained[strip]
        return self._fresh * chained

    @cached_property
    def means(self) -> Array:
        """What the squares add to each member's mean."""
        return (self.curvature * self.gain[..., :1].real * self.amplitude**2).sum(axis=(1, 2))

    def transform(self, u: Array, weights: Array) -> Array:
        """The Fourier transform of the sum's history about its mean."""
        found = weights @ (self.gain * np.fft.rfft(u + self.curvature * u * u, norm="forward")).sum(axis=1)
        found[0] -= weights @ self.means
        return found

    def variance_of_squares(self, weights: Array) -> float:
        """What the squares add to the sum's variance. Those of two normal values covary by twice covariance²."""
        gain = weights[:, None, None] * self.curvature * self.gain
        gain[..., 1:-1] *= np.sqrt(2)  # for the negative frequencies
        total = 0.0
        for member, strip in np.argwhere(gain.any(axis=-1)):
            coherence = np.cumprod([np.ones(self.links.shape[1]), *self.links[strip + 1 :]], axis=0)
            covariance = _real_sum(self.amplitude[member, strip] * self.amplitude[:, strip:] * coherence)
            spectrum = np.fft.rfft(2 * covariance**2, norm="forward").real
            by_strip = (spectrum * (gain[member, strip].conj() * gain[:, strip:]).real).sum(axis=(0, 2))
            total += 2 * by_strip.sum() - by_strip[0]  # Each pair of strips counts both ways round.
        return total


def _real_sum(terms: Array) -> Array:
    """Re Σ term × exp(iωt), at each step."""
    terms[..., 1:-1] /= 2  # The transform adds their conjugates.
    return np.fft.irfft(terms, norm="forward")
