"""The distribution of the greatest of many values of a rising function of two standard normal variables.

The function is tabulated on a square lattice. Along each diagonal it rises, and so crosses a level once; across the
diagonals that crossing moves no faster than they do. So a plain sum over the diagonals gives the probability of the
level accurately, even where one variable dominates, or where either alone can reach it.
"""

from functools import cached_property

import numpy as np
from scipy import special

from calibrate.batch import Array
from calibrate.probability.interpolation import interpolate
from calibrate.probability.pulses import score_of_one

_ENDS = (-5.0, 10.0)  # of the scores. They reach β = 8 for the greatest of a million pulses.
_WIDTH = 7.0  # as far as the diagonals on which one variable alone reaches the last node
_POOLED = 4  # Every so many diagonals give levels.
_TIE = 1e-9  # the share of a function's range that is added for each step, so that level parts have an inverse
_ROUNDING = 1e-4  # the least range, as a share of the values, with which that addition outlasts rounding


class Lattice:
    """Its nodes are `step` apart, and the diagonals in use `stride` nodes."""

    def __init__(self, step: float, stride: int) -> None:
        self.nodes = np.arange(_ENDS[0], _ENDS[1] + step / 2, step)
        self._stride, self._apart = stride, step * stride
        self._offsets = np.arange(-(reach := round(_WIDTH / self._apart)), reach + 1)

    @property
    def size(self) -> int:
        """The entries that joining two loads takes."""
        return self.nodes.size * self._offsets.size

    @cached_property
    def _places(self) -> tuple[Array, ...]:
        nodes, moves = np.arange(self.nodes.size)[:, None], self._stride * self._offsets
        return tuple(np.clip(nodes + way * moves, 0, nodes.size - 1) for way in (1, -1))

    def greatest_of_sum(self, first: Array, second: Array, count: Array) -> Array:
        """As `greatest`, for the sum of two functions of one variable, each shaped (nodes, …)."""
        return self._greatest(first[self._places[0]] + second[self._places[1]], count)

    def greatest(self, table: Array, count: Array) -> Array:
        """For a table shaped (nodes, nodes, …): the greatest of `count` values at each node's score, (nodes, …)."""
        return self._greatest(table[self._places], count)

    def _greatest(self, diagonals: Array, count: Array) -> Array:
        main, nodes = self._offsets.size // 2, self.nodes
        diagonals = rising(diagonals, diagonals[:, main])
        levels = diagonals[:, main]
        if self._stride > 1:  # Where the main diagonal jumps, the others fill the gap.
            pool = np.sort(diagonals[:, main % _POOLED :: _POOLED].reshape(-1, *levels.shape[1:]), axis=0)
            levels = rising(np.sort(np.concatenate([levels[::2], pool[:: len(pool) // nodes.size]]), axis=0), levels)
        crossings = interpolate(levels[:, None], diagonals, along(nodes, diagonals.ndim))
        weights = np.exp(-((self._apart * self._offsets) ** 2))
        above = np.einsum(
            "d,nd...->n...", weights / weights.sum(), special.ndtr(-np.sqrt(2) * np.clip(crossings, *_ENDS))
        )
        scores = rising(-special.ndtri(np.minimum(above, 1 - 1e-15)))
        return interpolate(score_of_one(along(nodes, levels.ndim), count), scores, levels)


SMOOTH = Lattice(0.5, 1)

FINE = Lattice(0.025, 10)
"""For a load that is absent at times, whose value jumps at the score where it appears."""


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
