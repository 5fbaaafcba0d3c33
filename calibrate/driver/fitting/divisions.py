"""Divide a column's values into ranges.

For a table of the objective by candidate factors and by value of the column, dynamic programming gives the best
division exactly. With a step, the candidates are its multiples, so edges and rounded factors are chosen together.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from attrs import frozen

from calibrate.batch import Array
from calibrate.driver.fitting.expansion import size_of
from calibrate.driver.fitting.rounding import BUDGET, lattice
from calibrate.driver.fitting.solution import Solution
from calibrate.driver.fitting.surface import Surface

_WIDE = 0.3  # the fraction by which the factors without ranges may move in the first look
_NARROW = 0.04  # and in each later one
_NARROW_OWN = 0.12  # the same beyond the values so far, for those with ranges: they make up for the others' moves
_LEAST_CANDIDATES = 300
_NARROW_SHARE = 0.3  # of the candidates of a wide look
_SHARED_POWER = 0.7  # The factors without ranges get less than their even share of the candidates.
_MOST_MOVES = 15  # each way, of a factor without ranges
_POINTS = (5, 1500)  # the least and the most values of a factor with ranges
_PROPOSED = 5  # divisions, for each number of ranges


@frozen(eq=False)
class Division:
    edges: tuple[float, ...]

    factors: Array
    """Shaped (factors, situations)."""

    value: float
    """Of the objective, on the curves."""


@frozen(eq=False)
class Divider:
    surface: Surface
    column: Array

    ranged: Array
    """Marks the factors that the ranges are for."""

    steps: Array | None

    bounds: Array
    """The study's, shaped (2, factors, situations)."""

    @property
    def is_exhaustive(self) -> bool:
        """One factor's candidates are fine enough that a second look adds nothing."""
        return self.ranged.size == 1

    def widely(self, single: Solution, most: int) -> dict[int, list[Division]]:
        """Promising divisions for each number of ranges. The candidates cover what each situation would choose."""
        factors = single.best.x[single.layout.entries]
        scales = (1.0,) if self.ranged.all() else (1 - _WIDE, 1 + _WIDE)
        spans = {}
        for number in np.flatnonzero(self.ranged).tolist():
            wishes = np.ravel([single.own_values(number, scale) for scale in scales])
            low, high = 0.5 * factors[number].min(), 1.6 * max(factors[number].max(), 0.1)
            spans[number] = np.fmin.reduce(wishes, initial=low), np.fmax.reduce(wishes, initial=high)
        return self._look(factors, spans, _WIDE, 1.0, range(2, most + 1))

    def narrowly(self, factors: Array, count: int) -> list[Division]:
        spans = {}
        for number in np.flatnonzero(self.ranged).tolist():
            reach = _NARROW_OWN * size_of(factors[number]).max()
            spans[number] = factors[number].min() - reach, factors[number].max() + reach
        return self._look(factors, spans, _NARROW, _NARROW_SHARE, range(count, count + 1))[count]

    def _look(
        self, factors: Array, spans: Mapping[int, tuple[float, float]], spread: float, share: float, counts: range
    ) -> dict[int, list[Division]]:
        steps = [None] * len(factors) if self.steps is None else self.steps.tolist()
        allowed = self.surface.goal.factor_bounds()
        bounds = np.array([np.maximum(self.bounds[0], allowed[0]), np.minimum(self.bounds[1], allowed[1])])
        budget = max(BUDGET / self.column.size, _LEAST_CANDIDATES) * share
        values_each = budget ** (_SHARED_POWER / len(factors))
        width = int(np.clip(values_each // 2, 1, _MOST_MOVES))
        others = [_moves(abs(factors[i]).mean() * spread, width, steps[i]) for i in np.flatnonzero(~self.ranged)]
        shared = math.prod(axis.size for axis in others)
        points = int(np.clip((budget / shared) ** (1 / len(spans)), *_POINTS))
        own = [_candidates(*span, bounds[:, i], points, steps[i]) for i, span in spans.items()]

        nearest = factors if self.steps is None else self.steps[:, None] * np.round(factors / self.steps[:, None])
        base = np.where(self.ranged[:, None], 0.0, nearest)
        offsets = lattice(others + own)[np.argsort(np.argsort(self.ranged, kind="stable"))]
        values, cells = np.unique(self.column, return_inverse=True)
        table = self.surface.tabulate(base, offsets, bounds, cells).T.reshape(values.size, shared, -1)
        found: dict[int, list[Division]] = {count: [] for count in counts}
        for starts, chosen, value in _least_totals(table, counts):
            in_range = np.searchsorted(starts, cells, side="right") - 1
            edges = (*values[starts].tolist(), float(values[-1]))
            found[starts.size].append(Division(edges, base + offsets[:, chosen[in_range]], value))
        return found


def _moves(reach: float, width: int, step: float | None) -> Array:
    if step is None:
        return np.linspace(-reach, reach, 2 * width + 1)
    steps = max(np.ceil(reach / step), 2)
    return step * np.unique(np.round(np.linspace(-steps, steps, 2 * width + 1)))


def _candidates(low: float, high: float, bounds: Array, points: int, step: float | None) -> Array:
    low, high = max(low, bounds[0].min()), min(high, bounds[1].max())
    if step is None:
        return np.linspace(low, high, points)
    first, last = np.floor(low / step) - 1, np.ceil(high / step) + 1
    return step * np.unique(np.round(np.linspace(first, last, min(points, int(last - first) + 1))))


def _least_totals(table: Array, counts: range) -> Iterator[tuple[Array, Array, float]]:
    """For each number of ranges: where each starts, its candidate, and the total of `table`.

    `table` is (values, shared candidates, own candidates): all ranges take the same one of the first kind. Those
    are coarse, so the best divisions for several of them are given.
    """
    size, shared, own = table.shape
    cost = np.full((counts[-1], shared, own), np.inf)  # with the last of k + 1 ranges still open
    closed = np.full((size + 1, counts[-1] + 1, shared), np.inf)  # of the first values, in k ranges
    closed[0, 0] = 0
    for value in range(size):
        np.minimum(cost, closed[value, :-1, :, None], out=cost)
        cost += table[value]
        cost.min(axis=2, out=closed[value + 1, 1:])
    for count in counts:
        for common in np.argsort(closed[-1, count])[:_PROPOSED]:
            if (total := closed[-1, count, common]) < np.inf:
                starts, chosen = _traced(table[:, common], closed[:, :count, common])
                yield starts, common * own + chosen, float(total)


def _traced(table: Array, closed: Array) -> tuple[Array, Array]:
    """The ranges behind a least total, from the last to the first."""
    count, end = closed.shape[1], len(table)
    starts, chosen = np.empty((2, count), dtype=int)
    for k in reversed(range(count)):
        totals = closed[:end, k, None] + np.cumsum(table[:end][::-1], axis=0)[::-1]
        starts[k], chosen[k] = np.unravel_index(totals.argmin(), totals.shape)
        end = starts[k]
    return starts, chosen
