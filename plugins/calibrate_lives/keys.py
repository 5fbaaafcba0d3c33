"""Random numbers that depend only on whose they are: a situation's, a line's or a pulse's.

So no number shifts when others are left out, and nearby designs meet the same ones. The hash is SplitMix64's.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calibrate.plugin import Array

_ONE = np.float64(1).view(np.uint64)


def child(keys: ArrayLike, numbers: ArrayLike) -> Array:
    """The keys of the children that have these `numbers`. The two broadcast."""
    z = np.asarray(keys, dtype=np.uint64) + (np.atleast_1d(numbers).astype(np.uint64) + 1) * 0x9E3779B97F4A7C15
    z ^= z >> 30
    z *= 0xBF58476D1CE4E5B9
    z ^= z >> 27
    z *= 0x94D049BB133111EB
    z ^= z >> 31
    return z


def uniform(keys: Array) -> Array:
    """A number strictly between 0 and 1 for each key."""
    bits = keys >> 12
    bits |= _ONE  # They are now those of a float from 1 to 2, which is much quicker than a conversion.
    return bits.view(float) - (1 - 2.0**-53)


def normals(keys: Array, count: int) -> Array:
    """Standard normal numbers, shaped (count, *keys.shape). They are those of the children −1, −2 and so on."""
    numbers = -1 - np.arange(1, count + 1).reshape(-1, *[1] * keys.ndim)
    return special.ndtri(uniform(child(keys, numbers)))
