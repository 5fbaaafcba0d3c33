"""The least objective on the surface, near a start.

Newton's method ends most fits, in less time than SciPy's solvers take to import. Where `min_beta` binds, or the least
value lies on a kink between two combinations, SciPy's SLSQP takes over. That is dense, so with many entries `min_beta`
is a penalty that grows by stages.
"""

from collections.abc import Iterable

import numpy as np

from calibrate.batch import Array
from calibrate.driver.fitting.expansion import DENSE, MARGIN, Expansion, size_of
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.surface import Surface

_MOST_STEPS = 100
_SMOOTH_STEPS = 12  # more than a smooth objective needs
_SETTLED = 1e-13  # the gain that a step promises, over the objective's scale
_STAGES = 6
_STIFFEST = 1e8  # penalty, over the objective's own curvature in β; it leaves less shortfall than the margin
_PRICE = 1e3  # of a unit of shortfall, over the objective's scale: more than any gain in the objective can pay
_WATCHED = 200  # situations whose min_beta SLSQP holds at first; any that it then breaks join them


def minimise(surface: Surface, layout: Layout, start: Array, lower: Array, upper: Array) -> Array:
    """The least objective within the bounds that holds `min_beta`; or, if none does, the least shortfall."""
    start = np.clip(start, lower, upper)
    if start.size > DENSE:
        return _by_penalties(surface, layout, start, lower, upper)
    (x,), here, settled = descend(surface, layout, start[None], lower, upper, steps=_SMOOTH_STEPS)
    if (here.shortfall > 0).any():
        return _by_slsqp(surface, layout, start, lower, upper)
    return x if settled else _by_slsqp(surface, layout, x, lower, upper)


def descend(
    surface: Surface, layout: Layout, x: Array, lower: Array, upper: Array, *, steps: int, penalty: float = 0.0
) -> tuple[Array, Expansion, bool]:
    """Newton's method from each of the points `x`: where it ends, the expansion there, and whether at smooth minima.

    After a step that does harm, the entries that overshot may go only a third as far.
    """
    here, reach = Expansion.about(surface, layout, x, penalty), np.full(x.shape, np.inf)
    for _ in range(steps):
        step = here.step(np.maximum(lower - x, -reach), np.minimum(upper - x, reach))
        gain = abs((here.gradient * step).sum(axis=1))
        if (gain <= _SETTLED * _scale(here, x)).all():
            return np.clip(x + step, lower, upper), here, bool((abs(step) < reach).all())
        moved = np.clip(x + step, lower, upper)
        there = Expansion.about(surface, layout, moved, penalty)
        better = there.value < here.value
        overshot = there.gradient * step > 0
        blamed = (overshot | ~overshot.any(axis=1, keepdims=True)) & (step != 0)
        reach = np.where(better[:, None], 2 * reach, np.where(blamed, abs(step) / 3, reach))
        x, here = np.where(better[:, None], moved, x), there.where(better, here)
    return x, here, False


def _scale(here: Expansion, x: Array) -> Array:
    """About how much the objective changes when the factors change by their own size."""
    return (here.diagonal * size_of(x) ** 2).sum(axis=1)


def unit_penalty(surface: Surface, layout: Layout, x: Array) -> float:
    """The penalty on a squared shortfall that bends the objective about as much as it bends by itself."""
    here = Expansion.about(surface, layout, x[None])
    slopes = here.shortfall_slopes[:, 0] * size_of(x[layout.entries])
    return float(_scale(here, x)[0] or 1.0) / (float((slopes**2).sum()) or 1.0)


def _by_penalties(surface: Surface, layout: Layout, start: Array, lower: Array, upper: Array) -> Array:
    def through(penalties: Iterable[float]) -> tuple[Array, float]:
        x = start[None]
        for penalty in penalties:
            x, here, _ = descend(surface, layout, x, lower, upper, steps=_MOST_STEPS, penalty=penalty)
        return x[0], max(here.shortfall.max(), 0)

    if surface.goal.min_beta is None:
        return through([0.0])[0]
    penalties = unit_penalty(surface, layout, start) * np.geomspace(1, _STIFFEST * layout.entries.shape[1], _STAGES)
    x, shortfall = through(penalties)
    if shortfall > MARGIN:  # A mild penalty can stray to where another combination governs, with no way back.
        x, _ = min((x, shortfall), through(penalties[-1:]), key=lambda end: end[1])
    return x


def _by_slsqp(surface: Surface, layout: Layout, start: Array, lower: Array, upper: Array) -> Array:
    """The unknowns are the entries over their sizes, and the largest shortfall, so that there is always a solution."""
    from scipy.optimize import minimize

    size, first = size_of(start), Expansion.about(surface, layout, start[None])
    scale, seen = float(_scale(first, start)[0]) or 1.0, {start.tobytes(): first}

    def merit(here: Expansion) -> float:
        worst = np.nan_to_num(here.shortfall.max(), nan=np.inf, neginf=0)
        return float((here.value[0] - first.value[0]) / scale + _PRICE * max(worst - MARGIN / 2, 0))

    best, least = start, merit(first)

    def expansion(y: Array) -> Expansion:
        nonlocal seen, best, least
        x = np.clip(y[:-1] * size, lower, upper)
        if x.tobytes() not in seen:
            seen = {x.tobytes(): (here := Expansion.about(surface, layout, x[None]))}
            if merit(here) < least:
                best, least = x, merit(here)
        return seen[x.tobytes()]

    def objective(y: Array) -> tuple[float, Array]:
        here = expansion(y)
        rise = min((here.value[0] - first.value[0]) / scale, _PRICE**2)
        return rise + _PRICE * y[-1], np.append(here.gradient[0] * size / scale, _PRICE)

    def reserve(y: Array, rows: Array) -> Array:
        return np.nan_to_num(y[-1] - expansion(y).shortfall[0, rows], nan=-1.0)

    def reserve_slopes(y: Array, rows: Array) -> Array:
        slopes = np.zeros((rows.size, y.size))
        slopes[np.arange(rows.size), layout.entries[:, rows]] = -expansion(y).shortfall_slopes[:, 0, rows]
        return slopes * np.append(size, 0) + np.append(0 * size, 1)

    bounds = [*zip(lower / size, upper / size, strict=True), (0, np.inf)]
    shortfall = first.shortfall[0]
    rows = np.argsort(-shortfall)[: _WATCHED if surface.goal.min_beta is not None else 0]
    while True:
        holds = [{"type": "ineq", "fun": reserve, "jac": reserve_slopes, "args": (rows,)}] * bool(rows.size)
        y = np.append(start / size, max(first.shortfall.max(), 0))
        options = {"ftol": _SETTLED, "maxiter": _MOST_STEPS}
        y = minimize(objective, y, jac=True, method="SLSQP", bounds=bounds, constraints=holds, options=options).x
        shortfall = expansion(y).shortfall[0] - y[-1]
        broken = np.setdiff1d(np.flatnonzero(shortfall > MARGIN / 2), rows)
        if not broken.size:
            # Put what has all but reached a bound onto it.
            return np.where(best - lower < 1e-9 * size, lower, np.where(upper - best < 1e-9 * size, upper, best))
        rows = np.append(rows, broken[np.argsort(-shortfall[broken])[:_WATCHED]])
