"""One fit, for one layout of the free factors."""

import numpy as np
from attrs import frozen

from calibrate.batch import Array
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.passes import Trial
from calibrate.driver.fitting.surface import Surface
from calibrate.errors import InputError, located, require


@frozen(eq=False)
class Solution:
    surface: Surface
    layout: Layout
    best: Trial
    rounded: Trial

    fault: InputError | None = None
    """Why the best factors could not be rounded."""

    @property
    def shortfall(self) -> Array:
        least = self.surface.goal.min_beta
        return np.zeros(()) if least is None else self.rounded.found.shortfall(least)

    @property
    def holds(self) -> bool:
        return self.best.converged and self.fault is None and bool((self.shortfall <= 0).all())

    @property
    def value(self) -> float:
        trial = self.rounded
        return self.surface.goal.value(trial.x[self.layout.entries], trial.design, trial.found.beta)

    @property
    def noise(self) -> float:
        """How much of `value` the method's own tolerance, or its sampling, may explain."""
        trial, goal = self.rounded, self.surface.goal
        factors, beta = trial.x[self.layout.entries], trial.found.beta
        moved = goal.shares(factors, trial.design, beta + np.maximum(trial.found.noise, 1e-5))
        return float(np.linalg.norm(moved - goal.shares(factors, trial.design, beta)))

    def require_limits(self) -> None:
        """Refuse a fit that could not be rounded, or does not hold `min_beta`."""
        if self.fault is not None:
            raise self.fault
        if self.best.converged and not self.holds:
            cause = "cannot be reached within the factors' bounds, and β stays at {}. Widen them, or free others."
            with located(index=self.surface.goal.model.index):
                require(
                    self.shortfall < self.shortfall.max(), cause, "calibration.min_beta", value=self.best.found.beta
                )

    @np.errstate(all="ignore")
    def own_values(self, number: int, others: float = 1.0) -> Array:
        """The value of one free factor with which it alone brings each situation to its aim, or NaN.

        The aim is the target, or else `min_beta`. The other free factors have `others` times their fitted values.
        """
        goal = self.surface.goal
        target = next((aim for aim in (goal.target, goal.min_beta) if aim is not None), self.rounded.found.beta)
        surface, unit = self.surface, np.eye(len(self.surface.goal.free))[:, number, None]
        factors = self.rounded.x[self.layout.entries] * np.where(unit, 1, others)
        for _ in range(12):  # Newton's method on the curves
            beta, next_beta = (surface.curves(surface.design(factors + h * unit)) for h in (0, 1e-6))
            step = np.nan_to_num(np.clip((target - beta) * 1e-6 / (next_beta - beta), -0.5, 2))
            if not (abs(step) > 1e-5).any():
                break
            factors = factors + unit * step
        return np.where(abs(beta - target) < 1e-3, factors[number], np.nan)
