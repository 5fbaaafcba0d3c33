"""The least objective on the surface, near a start.

Newton's method ends most fits, in less time than SciPy's solvers take to import. Where `min_beta` binds, or the least
value lies on a kink between two combinations, SciPy's SLSQP takes over. That is dense, so with many entries `min_beta`
is a penalty that grows by stages.
"""

from collections.abc import Iterable

import numpy as np

from calibrate.batch import Array
from calibrate.driver.fitting.expansion import DENSE, Expansion, size_of
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.slsqp import by_slsqp
from calibrate.driver.fitting.surface import MARGIN, Surface

_MOST_STEPS = 100
_SMOOTH_STEPS = 12  # more than a smooth objective needs
_SETTLED = 1e-13  # the gain that a step promises, over the objective's scale
_STAGES = 6
_STIFFEST = 1e8  # penalty, over the objective's own curvature in β; it leaves less shortfall than the margin


def minimise(surface: Surface, layout: Layout, start: Array, lower: Array, upper: Array) -> Array:
    """The least objective within the bounds that holds `min_beta`; or, if none does, the least shortfall."""
    start = np.clip(start, lower, upper)
    if start.size > DENSE:
        return _by_penalties(surface, layout, start, lower, upper)
    (x,), here, settled = descend(surface, layout, start[None], lower, upper, steps=_SMOOTH_STEPS)
    if (here.shortfall > 0).any():
        return by_slsqp(surface, layout, start, lower, upper)
    return x if settled else by_slsqp(surface, layout, x, lower, upper)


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
        if (gain <= _SETTLED * here.scale(x)).all():
            return np.clip(x + step, lower, upper), here, bool((abs(step) < reach).all())
        moved = np.clip(x + step, lower, upper)
        there = Expansion.about(surface, layout, moved, penalty)
        better = there.value < here.value
        overshot = there.gradient * step > 0
        blamed = (overshot | ~overshot.any(axis=1, keepdims=True)) & (step != 0)
        reach = np.where(better[:, None], 2 * reach, np.where(blamed, abs(step) / 3, reach))
        x, here = np.where(better[:, None], moved, x), there.where(better, here)
    return x, here, False


def unit_penalty(surface: Surface, layout: Layout, x: Array) -> float:
    """The penalty on a squared shortfall that bends the objective about as much as it bends by itself."""
    here = Expansion.about(surface, layout, x[None])
    slopes = here.shortfall_slopes[:, 0] * size_of(x[layout.entries])
    return float(here.scale(x)[0] or 1.0) / (float((slopes**2).sum()) or 1.0)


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
