"""The distribution of the greatest of many values of a rising function of two standard normal variables.

The function is tabulated on a square lattice. Along each diagonal it rises, and so crosses a level once; across the
diagonals that crossing moves no faster than they do. So a plain sum over the diagonals gives the probability of the
level accurately, even where one variable dominates, or where either alone can reach it.
"""

import numpy as np
from scipy import special

from calibrate.batch import Array
from calibrate.probability.interpolation import interpolate
from calibrate.probability.pulses import score_of_one

_STEP = 0.5
NODES = np.arange(-5, 10.1, _STEP)
"""The scores of the lattice. They reach β = 8 for the greatest of a million pulses."""

_OFFSETS = np.arange(-14, 15)  # of the diagonals, as far as those on which one variable alone reaches the last node
_WEIGHTS = np.exp(-((_STEP * _OFFSETS) ** 2)) / np.exp(-((_STEP * _OFFSETS) ** 2)).sum()
_ROWS, _COLUMNS = (np.clip(np.arange(NODES.size)[:, None] + way * _OFFSETS, 0, NODES.size - 1) for way in (1, -1))
_TIE = 1e-9  # the share of a function's range that is added for each step, so that level parts have an inverse
_ROUNDING = 1e-4  # the least range, as a share of the values, with which that addition outlasts rounding


def greatest_of_sum(first: Array, second: Array, count: Array) -> Array:
    """As `greatest`, for the sum of two functions of one variable, each shaped (nodes, …)."""
    return _greatest(first[_ROWS] + second[_COLUMNS], count)


def greatest(table: Array, count: Array) -> Array:
    """For a table shaped (nodes, nodes, …): the greatest of `count` values, at each node's score, shaped (nodes, …)."""
    return _greatest(table[_ROWS, _COLUMNS], count)


def _greatest(diagonals: Array, count: Array) -> Array:
    main = _OFFSETS.size // 2
    diagonals = rising(diagonals, diagonals[:, main])
    levels = diagonals[:, main]
    crossings = interpolate(levels[:, None], diagonals, along(NODES, diagonals.ndim))
    distances = np.sqrt(2) * np.clip(crossings, NODES[0], NODES[-1])
    above = np.einsum("d,nd...->n...", _WEIGHTS, special.ndtr(-distances))
    scores = rising(-special.ndtri(np.minimum(above, 1 - 1e-15)))
    return interpolate(score_of_one(along(NODES, levels.ndim), count), scores, levels)


def along(values: Array, axes: int) -> Array:
    """`values` along the first of `axes` axes."""
    return values.reshape(-1, *[1] * (axes - 1))


def rising(values: Array, like: Array | None = None) -> Array:
    """`values`, made to rise strictly along the first axis by a hair of the range of `like`, or of their own."""
    values = np.maximum.accumulate(values, axis=0)
    like = values if like is None else like
    spread = like[3 * len(like) // 4] - like[0]
    hair = _TIE * np.maximum(spread, _ROUNDING * abs(like[0])) + 1e-150
    return values + hair * along(np.arange(len(values)), values.ndim)
