"""Objectives that measure how far each situation is from its target."""

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array, Baseline, Candidate, Objective, Values

_LIND_SCALE = 0.23  # the shortfall of β over which the asymmetric penalty grows e-fold
_STEEPEST = 200.0  # such shortfalls; beyond it the penalty is level, so that it cannot overflow


@frozen
class SquaredBeta(Objective):
    """(β − target)²."""

    def terms(self, candidate: Candidate) -> Array:
        return (candidate.beta - np.asarray(candidate.target)) ** 2


@frozen
class Asymmetric(Objective):
    """Lind's (1977) penalty x − 1 + exp(−x), with x = (β − target) / 0.23: a low β costs more than a high one."""

    def terms(self, candidate: Candidate) -> Array:
        x = np.maximum((candidate.beta - np.asarray(candidate.target)) / _LIND_SCALE, -_STEEPEST)
        return x + np.expm1(-x)

    def gentler(self) -> Objective:
        return SquaredBeta()


@frozen(eq=False)
class SquaredPf(Objective):
    """(Pf − target)², over the square of the mean target."""

    _mean_target: float = 1.0

    def prepare(self, baseline: Baseline) -> Objective:
        return SquaredPf(float(baseline.weight @ special.ndtr(-np.asarray(baseline.target))))

    def terms(self, candidate: Candidate) -> Array:
        return ((candidate.pf - special.ndtr(-np.asarray(candidate.target))) / self._mean_target) ** 2

    def gentler(self) -> Objective:
        return SquaredBeta()


@frozen(eq=False)
class SquaredDesign(Objective):
    """(z / z* − 1)², where z* is the design that meets the target."""

    _own: Values | None = None

    def prepare(self, baseline: Baseline) -> Objective | None:
        return None if baseline.design is None else SquaredDesign(baseline.target_design())

    def terms(self, candidate: Candidate) -> Array:
        return (np.asarray(candidate.design) / np.asarray(self._own) - 1) ** 2
