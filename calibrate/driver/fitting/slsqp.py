"""SciPy's SLSQP on the surface, for a least value that `min_beta` or a kink decides."""

from contextlib import suppress

import numpy as np

from calibrate.batch import Array
from calibrate.driver.fitting.expansion import Expansion, size_of
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.surface import MARGIN, PRICE, Surface

_WATCHED = 200  # situations whose min_beta it holds at first; any that it then breaks join them
_SETTLED = 1e-13  # the gain of a step, over the objective's scale
_MOST_STEPS = 100
_PATIENCE = 60  # values without a gain worth having, after which it is only circling a kink
_WORTH = 1e-11  # such a gain, over the objective's scale


class _StalledError(Exception):
    pass


def by_slsqp(surface: Surface, layout: Layout, start: Array, lower: Array, upper: Array) -> Array:
    """The best point that it sees. The greatest shortfall is one more unknown, so that there is always a solution."""
    from scipy.optimize import minimize

    task = _Task(surface, layout, start, lower, upper)
    bounds = [*zip(lower / task.size, upper / task.size, strict=True), (0, np.inf)]
    shortfall = task.first.shortfall[0]
    rows = np.argsort(-shortfall)[: 0 if surface.goal.min_beta is None else _WATCHED]
    while True:
        holds = [{"type": "ineq", "fun": task.reserve, "jac": task.reserve_slopes, "args": (rows,)}] * bool(rows.size)
        task.idle, y = 0, np.append(start / task.size, max(task.first.shortfall.max(), 0))
        options = {"ftol": _SETTLED, "maxiter": _MOST_STEPS}
        with suppress(_StalledError):
            minimize(
                task.objective, y, jac=task.gradient, method="SLSQP", bounds=bounds, constraints=holds, options=options
            )
        worst_held = max(task.shortfall[rows].max(initial=0), 0)
        broken = np.flatnonzero(task.shortfall > worst_held + MARGIN / 2)
        if not broken.size:
            break
        rows = np.append(rows, broken[np.argsort(-task.shortfall[broken])[:_WATCHED]])
    best, near = task.best, 1e-9 * task.size  # Put what has all but reached a bound onto it.
    return np.where(best - lower < near, lower, np.where(upper - best < near, upper, best))


class _Task:
    """The functions that SLSQP asks for, of y: the entries over their sizes, and then the greatest shortfall."""

    def __init__(self, surface: Surface, layout: Layout, start: Array, lower: Array, upper: Array) -> None:
        self._surface, self._layout, self._bounds = surface, layout, (lower, upper)
        self.size, self.first = size_of(start), Expansion.about(surface, layout, start[None])
        self._scale = float(self.first.scale(start)[0]) or 1.0
        self._expanded = start, self.first
        self.best, self._least, self.idle = start, np.inf, 0
        self._look(start)

    def _x(self, y: Array) -> Array:
        return np.clip(y[:-1] * self.size, *self._bounds)

    def _look(self, x: Array) -> None:
        (merit,), (self.shortfall,) = self._surface.merits(self._layout, x[None], self._scale)
        worst = max(np.nan_to_num(self.shortfall.max(), neginf=0) - MARGIN / 2, 0)
        self._latest, self._rise = x, (merit - self.first.value[0]) / self._scale - PRICE * worst
        self.idle = 0 if merit < self._least - _WORTH * self._scale else self.idle + 1
        if merit < self._least:
            self.best, self._least = x, merit

    def _at(self, y: Array) -> None:
        if not np.array_equal(x := self._x(y), self._latest):
            self._look(x)
            if self.idle > _PATIENCE:
                raise _StalledError

    def _expansion(self, y: Array) -> Expansion:
        if not np.array_equal(x := self._x(y), self._expanded[0]):
            self._expanded = x, Expansion.about(self._surface, self._layout, x[None])
        return self._expanded[1]

    def objective(self, y: Array) -> float:
        self._at(y)
        return float(np.fmin(self._rise, PRICE**2) + PRICE * y[-1])

    def gradient(self, y: Array) -> Array:
        return np.append(self._expansion(y).gradient[0] * self.size / self._scale, PRICE)

    def reserve(self, y: Array, rows: Array) -> Array:
        self._at(y)
        return np.nan_to_num(y[-1] - self.shortfall[rows], nan=-1.0)

    def reserve_slopes(self, y: Array, rows: Array) -> Array:
        slopes = np.zeros((rows.size, self.size.size))
        slopes[np.arange(rows.size), self._layout.entries[:, rows]] = -self._expansion(y).shortfall_slopes[:, 0, rows]
        return np.column_stack([slopes * self.size, np.ones(rows.size)])
