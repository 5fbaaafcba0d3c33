"""A fit for given groups and edges: from the start to the best factors, and on to rounded ones."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.passes import Trial, converge, try_factors
from calibrate.driver.fitting.rounding import round_factors
from calibrate.driver.fitting.solution import Solution
from calibrate.driver.fitting.surface import Surface
from calibrate.driver.reliability.solve import refuse_bounds
from calibrate.errors import InputError, located, require
from calibrate.study.settings import FreeFactor

_RESTARTS = (1.6, 1 / 1.6)  # multiples of the start, far enough from it for another combination to govern


@frozen(eq=False)
class Fitter:
    free: Mapping[str, FreeFactor]
    step: float | None

    before: Trial
    """The format as it is written, with its factors shaped (factors, situations)."""

    def starts(self) -> Array:
        """Each factor's `start`, or else its value in the format, shaped (factors, situations)."""
        pairs = zip(self.free.values(), self.before.x, strict=True)
        return np.array([row if factor.start is None else np.full(row.size, factor.start) for factor, row in pairs])

    def solve(self, surface: Surface, start: Array, edges: tuple[float, ...] | None = None) -> Solution:
        """The fit from the factors `start` in each situation. `edges` are for the factors that ask for `ranges`."""
        layout = Layout.of(surface.goal.model, self.free, surface.goal.factor_bounds(), edges)
        trial = self._first_trial(surface, layout, start)
        if not trial.converged:
            return Solution(surface, layout, trial, trial)
        if (gentler := surface.goal.gentler()) is not None:
            trial, _ = converge(evolve(surface, goal=gentler), layout, trial)
        return self._rounded(_within_limits(surface, layout, trial))

    def _first_trial(self, surface: Surface, layout: Layout, start: Array) -> Trial:
        x, before = np.clip(layout.mean(start), layout.lower, layout.upper), self.before
        found = surface.goal.capped(before.x, before.design, before.found)
        unchanged = np.allclose(x[layout.entries], before.x, rtol=1e-12, atol=0)
        trial = Trial(x, before.design, found) if unchanged else try_factors(surface, layout, x, found)
        if np.isnan(trial.found.beta).any():
            return evolve(trial, converged=False)
        refuse_bounds(trial.found.is_bound)
        with located(index=surface.goal.model.index):
            cause = (
                "failure is impossible or certain at the start, so there is no β to fit. Give the factors a 'start'."
            )
            require(np.isfinite(trial.found.beta), cause, "calibration.fit")
            shares = surface.goal.shares(x[layout.entries], trial.design, trial.found.beta)
            cause = "has no finite value at the start. Check its formula, or give the factors a 'start'."
            require(np.isfinite(shares), cause, "calibration.objective")
        return trial

    def _rounded(self, solution: Solution) -> Solution:
        surface, best = solution.surface, solution.best
        # Rounding, ranges and their charts look far from the best factors, where tangents will not do.
        if best.converged and (self.step is not None or any(f.edges or f.ranges for f in self.free.values())):
            surface = surface.with_curves(surface.curves.bent(surface.goal.model, best.found, best.design))
            solution = evolve(solution, surface=surface)
        if self.step is None or not solution.holds:
            return solution
        try:
            return evolve(solution, rounded=round_factors(surface, solution.layout, best, self.step))
        except InputError as error:
            return evolve(solution, fault=error)


def _converged(surface: Surface, layout: Layout, start: Trial) -> Solution:
    best, surface = converge(surface, layout, start)
    return Solution(surface, layout, best, best)


def _within_limits(surface: Surface, layout: Layout, start: Trial) -> Solution:
    """A situation below min_beta may be governed by a combination without the free factors, so try other starts."""
    first = latest = _converged(surface, layout, start)
    for scale in _RESTARTS:
        if not latest.best.converged or latest.holds:
            break
        other = try_factors(latest.surface, layout, np.clip(scale * start.x, layout.lower, layout.upper), None)
        if other.found.is_usable:
            latest = _converged(latest.surface, layout, other)
    return latest if latest.holds else first
