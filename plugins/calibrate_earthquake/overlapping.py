"""Overlapping bands, a third of an octave wide, with one centred on every frequency.

Giving each band a random amplitude and phase passes the record through a random filter. How fast that filter may
change with frequency decides how far the record is spread in time, and so how strong it is. With separate bands their
number sets this. Here the width is fixed, and the number only sets how finely a continuum of bands is summed.

The bands' squared weights sum to one at every frequency, so any structure gets all of the record's energy, and two
structures can share the same bands.
"""

import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from attrs import frozen

from calibrate.plugin import Array
from calibrate_earthquake.records import Record

WIDTH = math.log(2) / 3
"""The area under a band's squared weight, along ln f: a third of an octave.

Such a band holds a resonance whose damping is up to about 10 %, and follows a pulse to within one of its cycles. It is
also the resolution of Nakayama's (1985) 15 bands, whose results it gives again.
"""

SPACING = math.log(2) / 4
"""The widest step between centres, along ln f. Closer ones change a standard deviation by less than 0.5 %."""

LOWEST, HIGHEST = 0.05, 51.2  # Hz: ten octaves


@frozen(eq=False)
class OverlappingBands:
    """Bells along ln f. The first and the last also take all that lies beyond them."""

    centres: Array
    """In Hz, shaped (band,)."""

    @classmethod
    def at_least(cls, lowest: float | None = None, highest: float | None = None, count: int | None = None) -> Self:
        """The usual bands, or more if these ask for more."""
        lowest, highest = min(lowest or LOWEST, LOWEST), max(highest or HIGHEST, HIGHEST)
        needed = math.ceil(math.log(highest / lowest) / SPACING - 1e-9) + 1
        return cls(np.geomspace(lowest, highest, max(count or needed, needed)))

    def signals(self, record: Record) -> Iterator[Array]:
        """The part of each band at positive frequencies, shaped (time,). The ground is at rest around the record."""
        from scipy import fft

        size = record.acceleration.size
        length = 2 * fft.next_fast_len(size)
        places = np.log(fft.rfftfreq(length, record.dt).clip(self.centres[0], self.centres[-1]))
        transform = fft.rfft(record.acceleration, length)
        transform[[0, -1]] /= 2  # These two are shared with the negative frequencies.
        transform /= np.sqrt(sum(_bell(places, centre) ** 2 for centre in self.centres))
        for centre in self.centres:
            yield fft.ifft(transform * _bell(places, centre), length)[:size]


def _bell(places: Array, centre: float) -> Array:
    """Gauss's bell, which is the most compact in time for its width (Gabor 1946)."""
    exponent = np.pi / 2 * ((places - math.log(centre)) / WIDTH) ** 2
    return np.exp(-exponent, where=exponent < 30, out=np.zeros_like(places))
