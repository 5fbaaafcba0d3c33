"""Whether a record is a likely member of the family of earthquakes that it stands for.

Bands spread a short pulse over several of their cycles. Where such a pulse sets the peak, the family is weaker than the
record, and a design that meets its Pf may not carry the record itself.
"""

import numpy as np

from calibrate_earthquake.response import Shaking
from calibrate_vibration.processes import History

IMPROBABLE = 0.05
"""The share of the family's earthquakes that must reach the record's own peak. It is 10 to 60 % as a rule."""

SURELY_REACHED = 1.96
"""The response at one instant alone passes so many standard deviations with the probability `IMPROBABLE`."""

_BLOCK, _SAMPLES = 40, 1000
_ENOUGH = 4 * IMPROBABLE  # A share of the samples so far that settles the matter.


def rare_peak(shaking: Shaking, history: History) -> float | None:
    """The share of the family's responses that reach the record's own peak, by simulation, if it is improbable."""
    peak = shaking.peak
    if peak < SURELY_REACHED * np.sqrt(history.c0.max()):
        return None
    variance = np.interp(shaking.ground().time, history.time, history.c0)
    strong = variance > min(peak**2 / 25, variance.max() / 2)  # At other times the peak is 5 standard deviations away.
    parts = np.array([(y[strong] / peak).astype(np.complex64) for y, _ in shaking.band_responses()])
    rng, reached = np.random.default_rng(0), 0
    for count in range(_BLOCK, _SAMPLES + 1, _BLOCK):
        coefficients = rng.standard_normal((_BLOCK, 2 * len(parts)), dtype=np.float32).view(np.complex64)
        reached += int(np.sum(np.abs((coefficients @ parts).real).max(axis=1) >= 1))
        if reached >= min(_ENOUGH * count, IMPROBABLE * _SAMPLES):
            return None
    return reached / _SAMPLES
