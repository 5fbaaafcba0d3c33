"""Find the edges of ranges as well as their factors.

For a table of the objective by candidate factors and by value of the column, dynamic programming gives the best
division into ranges exactly. With a step, the candidates are its multiples, so edges and rounded factors are chosen
together.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from calibrate.batch import Array
from calibrate.driver.fitting.fitter import Fitter
from calibrate.driver.fitting.rounding import BUDGET, lattice
from calibrate.driver.fitting.solution import Solution
from calibrate.errors import InputError
from calibrate.outcome import RangeOption
from calibrate.study.model import Model
from calibrate.study.settings import FreeFactor

_SHOWN = 4  # the numbers of ranges that a result compares, at least
_WIDE = 0.3  # the fraction by which the factors without ranges may move in the first look
_NARROW = 0.04  # and in each later one
_NARROW_LOOKS = 6
_LEAST_CANDIDATES = 300
_SHARED_POWER = 0.8  # The factors without ranges get a little less than their even share of the candidates.
_MOST_MOVES = 15  # each way, of a factor without ranges
_POINTS = (5, 1500)  # the least and the most values of a factor with ranges
_DIVISIONS = 5  # that one look proposes


def range_request(model: Model, free: Mapping[str, FreeFactor]) -> tuple[Array, int] | None:
    """The column to divide and the number of ranges, if any factor asks for them."""
    asking = {name: (factor.by, factor.ranges) for name, factor in free.items() if factor.by and factor.ranges}
    if not asking:
        return None
    name, (by, count) = next(iter(asking.items()))
    key = f"calibration.fit.{name}.ranges"
    if len(set(asking.values())) > 1:
        raise InputError(f"{', '.join(asking)} share their ranges, so give them the same 'by' and 'ranges'.", key)
    column = np.broadcast_to(model.scope.numbers(by), model.size)
    if count > (distinct := np.unique(column).size):
        raise InputError(f"there are more ranges ({count}) than values of {by} ({distinct}). Ask for fewer.", key)
    return column, count


def find_ranges(fitter: Fitter, single: Solution, column: Array, count: int) -> tuple[Solution, list[RangeOption]]:
    """The best fit with `count` ranges, and what other numbers of them would give."""
    ranged = np.array([factor.ranges is not None for factor in fitter.free.values()])
    solutions = [single]
    for number in range(2, min(max(count, _SHOWN), np.unique(column).size) + 1):
        if (solution := _best_division(fitter, solutions[-1], ranged, column, number)) is None:
            break
        solutions.append(solution)
    if len(solutions) < count:
        solutions[-1].require_limits()
        raise InputError(f"no division into {count} ranges keeps the factors within their bounds.", "calibration.fit")
    name = list(fitter.free)[ranged.argmax()]
    return solutions[count - 1], [_option(solution, name) for solution in solutions if solution.holds]


def _option(solution: Solution, name: str) -> RangeOption:
    edges, beta = solution.layout.groupings[name].edges or (), solution.rounded.found.beta
    figures = {"objective": solution.value, "beta_min": float(beta.min()), "beta_max": float(beta.max())}
    return RangeOption(count=len(edges) - 1, edges=edges, **figures)


def _best_division(fitter: Fitter, near: Solution, ranged: Array, column: Array, count: int) -> Solution | None:
    """Look widely about a fit with fewer ranges, and then narrowly about the best so far, until nothing is new."""
    tried: dict[tuple[float, ...], Solution] = {}
    for spread in (_WIDE, *[_NARROW] * _NARROW_LOOKS):
        known = len(tried)
        for edges, start in _promising_edges(near, ranged, column, count, fitter.step, spread):
            if edges not in tried:
                tried[edges] = fitter.solve(near.surface, start, edges)
        if len(tried) == known and (spread == _NARROW or ranged.all()):
            break
        near = min(tried.values(), key=lambda solution: (not solution.holds, solution.value), default=near)
    return near if tried else None


def _promising_edges(
    near: Solution, ranged: Array, column: Array, count: int, step: float | None, spread: float
) -> Iterator[tuple[tuple[float, ...], Array]]:
    """The most promising edges near a fit, each with the factors that go with them in every situation.

    `ranged` marks the factors that the ranges are for. The others may move by the fraction `spread`.
    """
    values, cells = np.unique(column, return_inverse=True)
    factors = near.best.x[near.layout.entries]
    base = np.where(ranged[:, None], 0.0, factors if step is None else step * np.round(factors / step))
    bounds = near.layout.bounds[:, near.layout.entries]
    allowed = near.surface.goal.factor_bounds()
    bounds = np.array([np.maximum(bounds[0], allowed[0]), np.minimum(bounds[1], allowed[1])])
    budget = max(BUDGET / column.size, _LEAST_CANDIDATES)
    values_each = budget ** (_SHARED_POWER / len(factors))
    width = int(np.clip(values_each // 2, 1, _MOST_MOVES))
    others = [_moves(abs(row).mean() * spread, width, step) for row in factors[~ranged]]
    shared = int(np.prod([axis.size for axis in others]))
    points = int(np.clip((budget / shared) ** (1 / ranged.sum()), *_POINTS))
    own = []
    for i in np.flatnonzero(ranged).tolist():
        # A wide look also covers what each situation would choose, wherever the other factors go.
        scales = () if spread == _NARROW else (1.0,) if ranged.all() else (1 - spread, 1 + spread)
        wishes = np.ravel([near.own_values(i, scale) for scale in scales])
        own.append(_candidates(factors[i], wishes, bounds[:, i], points, step))
    offsets = lattice(others + own)[np.argsort(np.argsort(ranged, kind="stable"))]
    table = near.surface.tabulate(base, offsets, bounds, cells).T.reshape(values.size, shared, -1)
    for starts, chosen in _divisions(table, count):
        in_range = np.searchsorted(starts, cells, side="right") - 1
        yield (*values[starts].tolist(), float(values[-1])), base + offsets[:, chosen[in_range]]


def _moves(reach: float, width: int, step: float | None) -> Array:
    if step is None:
        return np.linspace(-reach, reach, 2 * width + 1)
    steps = max(np.ceil(reach / step), 2)
    return step * np.unique(np.round(np.linspace(-steps, steps, 2 * width + 1)))


def _candidates(values: Array, wishes: Array, bounds: Array, points: int, step: float | None) -> Array:
    low = max(np.fmin.reduce(wishes, initial=0.5 * values.min()), bounds[0].min())
    high = min(np.fmax.reduce(wishes, initial=1.6 * max(values.max(), 0.1)), bounds[1].max())
    if step is None:
        return np.linspace(low, high, points)
    first, last = np.floor(low / step) - 1, np.ceil(high / step) + 1
    return step * np.unique(np.round(np.linspace(first, last, min(points, int(last - first) + 1))))


def _divisions(table: Array, count: int) -> Iterator[tuple[Array, Array]]:
    """Where each of `count` ranges starts, and its candidate, for the least totals of `table`.

    `table` is (values, shared candidates, own candidates): all ranges take the same one of the first kind. Those
    are coarse, so the best divisions for several of them are given.
    """
    size, shared, own = table.shape
    cost = np.full((count, shared, own), np.inf)  # with the last of k + 1 ranges still open
    opened = np.zeros(cost.shape, dtype=int)
    closed = np.full((count + 1, shared), np.inf)  # of the values so far, in k ranges
    closed[0] = 0
    history = np.empty((size, 2, count, shared), dtype=int)
    for value in range(size):
        anew = closed[:-1, :, None] < cost
        cost, opened = np.where(anew, closed[:-1, :, None], cost) + table[value], np.where(anew, value, opened)
        best = cost.argmin(axis=2)[..., None]
        history[value] = np.take_along_axis(opened, best, axis=2)[..., 0], best[..., 0]
        closed[0], closed[1:] = np.inf, cost.min(axis=2)
    for common in np.argsort(closed[-1])[:_DIVISIONS]:
        if closed[-1, common] < np.inf:
            starts, chosen, end = np.empty(count, dtype=int), np.empty(count, dtype=int), size
            for k in reversed(range(count)):
                starts[k], chosen[k] = history[end - 1, :, k, common]
                end = starts[k]
            yield starts, common * own + chosen
