"""Piecewise polynomials, found from the jumps of their coefficients.

`terms[k]` is the coefficient of sᵏ, where s is the distance from the start of a piece. Pieces run along the first
axis of each term.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import comb

import numpy as np

from calibrate.plugin import Array

Terms = Sequence[Array] | Array

_RUNNING_SUM = partial(np.cumsum, axis=0)


def value(terms: Terms, s: Array) -> Array:
    total = terms[-1]
    for term in terms[-2::-1]:
        total = total * s + term
    return total


def shifted(terms: Terms, s: Array) -> Array:
    """The terms of the same polynomials about a point `s` further on."""
    powers = range(len(terms))
    moved = [value([comb(m, k) * terms[m] for m in powers[k:]], s) for k in powers]
    return np.array(np.broadcast_arrays(*moved))


def accumulate(jumps: Terms, lengths: Array, running_sum: Callable[[Array], Array] = _RUNNING_SUM) -> list[Array]:
    """The terms of the pieces between knots that are `lengths` apart, where term k changes by `jumps[k]` at each."""
    terms: dict[int, Array] = {}
    for k in reversed(range(len(jumps))):
        steps = jumps[k].copy()
        if higher := [comb(m, k) * terms[m] for m in sorted(terms)]:
            steps[1:] += value(higher, lengths) * lengths
        terms[k] = running_sum(steps)[:-1]
    return [terms[k] for k in sorted(terms)]


def crest(terms: Terms, lengths: Array) -> Array:
    """Where each piece's cubic part has its local maximum. If that is not within the piece, some point that is."""
    slope, bend, twist = terms[1:4]
    root = np.sqrt(np.maximum(bend**2 - 3 * slope * twist, 0))
    with np.errstate(all="ignore"):
        # Two forms of one root, each free of cancellation on its own side.
        s = np.where(bend < 0, slope / (root - bend), -(root + bend) / (3 * twist))
    return np.fmin(np.fmax(s, 0), lengths)
