"""A stationary random field along a line, such as the gusts up a tower, and the responses that it drives.

The line is cut into strips. A response is the sum over them of a linear filter of u + κu², where u is the field's
mean over the strip. At each frequency the coherence falls exponentially along the line, so it has no memory, and
one pass along the strips does the work of a double integral.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_vibration.beams import gauss_points, subdivide
from calibrate_vibration.processes import Spectrum

_POINTS_PER_PANEL = 16


class Field(NamedTuple):
    """The field at some frequencies, for each member: each of the responses."""

    length: Array
    """−ln of the coherence between the ends of each strip, shaped (strips, frequencies)."""

    amplitude: Array
    """The root of the one-sided spectrum of u, as each member feels it: (members, strips, frequencies)."""

    gain: Array
    """The complex response to a unit u, of the same shape."""

    curvature: Array
    """κ, shaped (members, strips)."""

    def chain(self) -> tuple[Array, Array]:
        """The root of the share of variance that each strip's mean keeps, and its coherence with the strip before.

        The means are taken as a Markov chain, whose sum over many like strips has the true variance.
        """
        kept = self_coherence(self.length)
        half = np.minimum(kept * self.length / 2, 1)
        to_edge = np.sqrt((1 - half) / (1 + half))
        return np.sqrt(kept), np.concatenate([np.zeros_like(to_edge[:1]), to_edge[1:] * to_edge[:-1]])

    def cross_spectra(self) -> Array:
        """Those of the members' linear parts, shaped (members, members, frequencies)."""
        kept, links = self.chain()
        return chained_products(kept * self.amplitude * self.gain, links)


def self_coherence(length: Array) -> Array:
    """The mean of exp(−|x₁ − x₂|) over a strip of `length`."""
    length = np.maximum(length, 1e-100)
    return np.where(length < 1e-5, 1 - length / 3, 2 * (1 + np.expm1(-length) / length) / length)


def chained_products(loads: Array, links: Array) -> Array:
    """Σ loadᵢ load*ⱼ × coherence over all pairs of strips, for each pair of members."""
    total = below = np.zeros((), dtype=complex)
    for load, link in zip(loads.swapaxes(0, 1), links, strict=True):
        below = link * below
        total = total + load[:, None] * (load / 2 + below).conj()
        below = below + load
    return total + total.swapaxes(0, 1).conj()


class Exposure(NamedTuple):
    """The field of one source, in one situation."""

    field: Callable[[Array], Field]
    """At frequencies in Hz."""

    panels: Array
    """Edges in Hz between which the responses' spectra are smooth."""

    memory: float
    """The time in s within which a free vibration dies out."""

    def spectra(self) -> list[Spectrum]:
        """Of each member's linear part."""
        frequency = spectrum_points(self.panels)
        return [Spectrum(frequency, density) for density in np.diagonal(self.field(frequency).cross_spectra()).real.T]

    def moments(self) -> Array:
        """∫ fⁿ Re Sᵢⱼ df for n = 0, 1 and 2, shaped (3, members, members)."""
        frequency, weight = (values.ravel() for values in gauss_points(self.panels))
        spectra = self.field(frequency).cross_spectra().real
        return np.array([spectra @ (weight * frequency**order) for order in range(3)])


def spectrum_points(panels: Array) -> Array:
    """Frequencies between which a spectrum that is smooth within `panels` may be taken as straight."""
    return subdivide(panels, np.full(panels.size - 1, _POINTS_PER_PANEL))


def correlations(exposure: Exposure) -> Array:
    """The `moments` of two members with each other, over the geometric mean of each one's own."""
    moments = exposure.moments()
    return moments[:, 0, 1] / np.sqrt(moments[:, 0, 0] * moments[:, 1, 1])


def plain_exposure(spectrum: Spectrum) -> Exposure:
    """A Gaussian process as a field of one strip."""

    def field(frequency: Array) -> Field:
        amplitude = np.sqrt(np.interp(frequency, spectrum.frequency, spectrum.density, left=0, right=0))[None, None]
        return Field(np.zeros((1, frequency.size)), amplitude, np.ones_like(amplitude, complex), np.zeros((1, 1)))

    return Exposure(field, spectrum.frequency, float(8 * spectrum.density.max() / spectrum.moment(0)))
