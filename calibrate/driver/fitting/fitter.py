"""A fit for given groups and edges: from the start to the best factors, and on to rounded ones."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.passes import Trial, converge, try_factors
from calibrate.driver.fitting.rounding import round_factors
from calibrate.driver.fitting.solution import Solution
from calibrate.driver.fitting.surface import Surface
from calibrate.driver.fitting.valleys import idle_at_start, rival_valleys
from calibrate.driver.reliability.solve import refuse_bounds
from calibrate.errors import InputError, located, require
from calibrate.study.settings import FreeFactor

_MOST_LOOKS = 3  # for other valleys, each about the best so far
_CURVES_HOLD = 0.02  # the change of the designs within which new tangents would show nothing new
_BETTER = 1e-6  # the share of the objective by which another valley must be deeper, or the nearest is kept


@frozen(eq=False)
class Fitter:
    free: Mapping[str, FreeFactor]

    steps: Array | None
    """Of each free factor."""

    before: Trial
    """The format as it is written, with its factors shaped (factors, situations)."""

    def starts(self) -> Array:
        """Each factor's `start`, or else its value in the format, shaped (factors, situations)."""
        pairs = zip(self.free.values(), self.before.x, strict=True)
        return np.array([row if factor.start is None else np.full(row.size, factor.start) for factor, row in pairs])

    def layout(self, surface: Surface, edges: tuple[float, ...] | None) -> Layout:
        """`edges` are for the factors that ask for `ranges`."""
        return Layout.of(surface.goal.model, self.free, surface.goal.factor_bounds(), edges)

    def solve(self, surface: Surface) -> Solution:
        """The best fit of all, with one range for any factor that asks for several."""
        layout = self.layout(surface, None)
        trial = self._first_trial(surface, layout, self._start(layout))
        if not trial.converged:
            return Solution(surface, layout, trial, trial)
        if (gentler := surface.goal.gentler()) is not None:
            trial, _ = converge(evolve(surface, goal=gentler), layout, trial)
        solution = self._deepest(_converged(surface, layout, trial))
        # Rounding, ranges and their charts look far from the best factors, where tangents will not do.
        if solution.best.converged and (self.steps is not None or any(f.edges or f.ranges for f in self.free.values())):
            bent = solution.surface.curves.bent(surface.goal.model, solution.best.found, solution.best.design)
            solution = evolve(solution, surface=solution.surface.with_curves(bent))
        return self.rounded(solution)

    def solve_near(self, near: Solution, layout: Layout, x: Array, *, widely: bool) -> Solution | None:
        """The unrounded fit in another layout, from `x`. It keeps the bent curves of `near`.

        Only `widely` does it look for other valleys.
        """
        trial = try_factors(near.surface, layout, x, near.best.found)
        if not trial.found.is_usable:
            return None
        solution = _converged(near.surface, layout, trial)
        solution = self._deepest(solution) if widely else solution
        curves = near.surface.curves.through(solution.best.design, solution.best.found.beta)
        return evolve(solution, surface=solution.surface.with_curves(curves))

    def refit(self, surface: Surface, like: Layout, start: Array) -> Array:
        """The unrounded factors nearest to `start`, with the ranges of `like`."""
        ranged = (like.groupings[name].edges for name, factor in self.free.items() if factor.ranges)
        layout = self.layout(surface, next(ranged, None))
        trial = self._first_trial(surface, layout, np.clip(start, layout.lower, layout.upper))
        solution = _converged(surface, layout, trial) if trial.converged else None
        if solution is None or not solution.best.converged:
            raise InputError("the fit did not converge.")
        solution.require_limits()
        return solution.best.x

    def _deepest(self, solution: Solution) -> Solution:
        """The best of `solution` and the fits in other valleys."""
        if not solution.best.converged:
            return solution
        layout, start = solution.layout, self._start(solution.layout)
        written = np.clip(layout.mean(self.before.x), layout.lower, layout.upper)
        for _ in range(_MOST_LOOKS):
            known = solution
            for x in rival_valleys(known.surface, layout, known.best.x, start, written):
                with suppress(InputError):  # The study need not be valid in every valley.
                    trial = try_factors(known.surface, layout, x, known.best.found)
                    if trial.found.is_usable and _is_better(
                        rival := _converged(known.surface, layout, trial), solution
                    ):
                        solution = rival
            if np.allclose(solution.best.design, known.best.design, rtol=_CURVES_HOLD, atol=0):
                break
        best = evolve(solution.best, x=idle_at_start(solution.surface, layout, solution.best.x, start))
        return evolve(solution, best=best, rounded=best)

    def _start(self, layout: Layout) -> Array:
        return np.clip(layout.mean(self.starts()), layout.lower, layout.upper)

    def _first_trial(self, surface: Surface, layout: Layout, x: Array) -> Trial:
        before = self.before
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

    def rounded(self, solution: Solution, promising: Array | None = None) -> Solution:
        """`promising` is a set of multiples to try besides those near the best factors."""
        if self.steps is None or not solution.holds:
            return solution
        steps = self.steps[solution.layout.owner]
        try:
            return evolve(
                solution, rounded=round_factors(solution.surface, solution.layout, solution.best, steps, promising)
            )
        except InputError as error:
            return evolve(solution, fault=error)


def _converged(surface: Surface, layout: Layout, start: Trial) -> Solution:
    best, surface = converge(surface, layout, start)
    return Solution(surface, layout, best, best)


def _is_better(rival: Solution, known: Solution) -> bool:
    if not rival.best.converged:
        return False
    if not (rival.holds and known.holds):
        return bool(rival.holds or (not known.holds and rival.shortfall.max() < known.shortfall.max() - _BETTER))
    return rival.value < known.value - _BETTER * abs(known.value) - rival.noise
