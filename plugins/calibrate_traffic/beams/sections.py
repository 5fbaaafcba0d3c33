"""Sections of a beam on rigid supports, and their influence lines by the three-moment equation (Clapeyron 1857)."""

from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.lines import Line, from_pieces
from calibrate_traffic.beams.loading import Effect, Number


class Beam(NamedTuple):
    """Its arrays are shaped (spans, 1, situations), so that they broadcast over sections."""

    lengths: Array
    stiffness: Array

    @property
    def size(self) -> int:
        """How many spans it has."""
        return len(self.lengths)

    @property
    def supports(self) -> Array:
        return np.concatenate([np.zeros_like(self.lengths[:1]), np.cumsum(self.lengths, axis=0)])


class Sections(NamedTuple):
    """Places where an effect is wanted. The arrays broadcast to (sections, situations)."""

    beam: Beam
    effect: Effect

    span: Array
    """Counted from 0."""

    fraction: Array
    """Of that span. For a reaction it is 0 or 1."""

    sign: Number = 1.0
    """Which sense is adverse: 1 for sagging, an upward reaction, and the shear at a span's left end."""

    @property
    def length(self) -> Array:
        return self._of(self.beam.lengths, self.span)

    @property
    def place(self) -> Array:
        return self._of(self.beam.supports, self.span) + self.fraction * self.length

    @property
    def at_pier(self) -> Array:
        support = self.span + self.fraction
        return (self.fraction % 1 == 0) & (support > 0) & (support < self.beam.size)

    @property
    def rule_length(self) -> Array:
        """The L of a standard's formulas: the span, but for hogging and a pier's reaction the mean of two spans."""
        if self.beam.size == 1 or self.effect in ("moment", "shear"):
            return self.length
        pier = np.clip(self.span + (self.fraction > 0.5), 1, self.beam.size - 1)
        mean = (self._of(self.beam.lengths, pier - 1) + self._of(self.beam.lengths, pier)) / 2
        return np.where(self.at_pier | (self.effect == "negative-moment"), mean, self.length)

    def line(self) -> Line:
        """The influence line, positive where a load is adverse.

        By Müller-Breslau's principle it is a chain of straight pieces, as if each span were simple, plus the bending
        that takes out the chain's kinks over the piers.
        """
        kinks, step, kink = self._chain()
        place = self.place
        kinks = np.broadcast_to(kinks, (len(kinks), *place.shape))
        supports = np.broadcast_to(self.beam.supports, kinks.shape)
        jumps = np.zeros((2 if self.beam.size == 1 else 4, len(supports) + 1, *place.shape))
        if self.beam.size > 1:
            jumps[:, :-1] = from_pieces(supports, _bending(self.beam, kinks)).jumps
        jumps[1, :-1] += kinks
        jumps[0, -1], jumps[1, -1] = step, kink
        return Line(np.concatenate([supports, place[None]]), self.sign * jumps)

    def _chain(self) -> tuple[Array, Number, Number]:
        """The chain's kink at each support; and its step and its kink at the section."""
        numbers = np.arange(self.beam.size + 1)[:, None, None]
        if self.effect == "reaction":
            lifted = 1.0 * (numbers == self.span + self.fraction)
            slopes = np.diff(lifted, axis=0) / self.beam.lengths
            return np.diff(slopes, axis=0, prepend=0, append=0), lifted[0] - lifted[-1], 0.0
        left, right = 1.0 * (numbers == self.span), 1.0 * (numbers == self.span + 1)
        if self.effect == "shear":
            return (right - left) / self.length, 1.0, 0.0
        return left * (1 - self.fraction) + right * self.fraction, 0.0, -1.0

    def _of(self, values: Array, number: Array) -> Array:
        return np.take_along_axis(values[:, 0], number, axis=0)


def _bending(beam: Beam, kinks: Array) -> Array:
    """The cubic that the moments over the piers add in each span, as its four terms."""
    flexibility = beam.lengths / beam.stiffness
    diagonal, right = list(2 * (flexibility[:-1] + flexibility[1:])), list(kinks[1:-1])
    for k in range(1, len(diagonal)):  # The equations are tridiagonal: eliminate forwards, then substitute backwards.
        ratio = flexibility[k] / diagonal[k - 1]
        diagonal[k], right[k] = diagonal[k] - ratio * flexibility[k], right[k] - ratio * right[k - 1]
    weights = np.zeros(kinks.shape)
    for k in reversed(range(len(diagonal))):
        weights[k + 1] = (right[k] - flexibility[k + 1] * weights[k + 2]) / diagonal[k]
    near, far = weights[:-1] * flexibility, weights[1:] * flexibility
    return np.array([0 * near, -2 * near - far, 3 * near / beam.lengths, (far - near) / beam.lengths**2])
