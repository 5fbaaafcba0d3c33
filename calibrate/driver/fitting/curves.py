"""A fast stand-in for the reliability method.

Factors reach a situation's β only through its design parameter z. So one smooth curve β(log z) for each situation
is all that a fit needs, however slow or noisy the method is.
"""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from numpy.polynomial import polynomial

from calibrate.batch import Array
from calibrate.driver.reliability.batches import reliability_of
from calibrate.driver.reliability.solve import Reliability
from calibrate.errors import InputError
from calibrate.study.model import Model

_REACH = 0.4  # of log z; beyond it a curve goes on straight
_DEGREE = 6
_NODES = np.delete(_REACH * np.cos(np.linspace(0, np.pi, _DEGREE + 1)), _DEGREE // 2)  # Chebyshev's, less the middle
_SLOPE_STEP = 1e-5  # of log z
_SAMPLED_SLOPE_STEP = -0.1  # long enough to rise above the noise, and towards more failures


@frozen(eq=False)
class Curves:
    design: Array
    coefficients: Array
    """Of a polynomial in log(z / design), shaped (degree + 1, situations)."""

    @classmethod
    def tangent(cls, model: Model, design: Array, found: Reliability) -> "Curves":
        """Straight lines through `found`."""
        step = _SLOPE_STEP if found.standard_error is None else _SAMPLED_SLOPE_STEP
        other = reliability_of(model, design * np.exp(step), found, nearby=True).beta
        with np.errstate(invalid="ignore"):
            slope = (other - found.beta) / step
        return cls(design, np.array([found.beta, np.where(np.isfinite(slope), slope, 0)]))

    @property
    def slope(self) -> Array:
        """dβ / d log z at `design`."""
        return self.coefficients[1]

    def bent(self, model: Model, found: Reliability, design: Array) -> "Curves":
        """These tangents, bent to pass through `found` and six more designs around it. Sampling is too noisy."""
        if found.standard_error is not None:
            return self
        rises = np.array([_beta_or_nan(model, design * np.exp(t), found) - found.beta for t in _NODES])
        smooth = np.isfinite(rises).all(axis=0)
        powers = np.linalg.solve(polynomial.polyvander(_NODES, _DEGREE)[:, 1:], np.where(smooth, rises, 0))
        powers[0] = np.where(smooth, powers[0], self.slope)
        return Curves(design, np.vstack([found.beta, powers]))

    def through(self, design: Array, beta: Array) -> "Curves":
        """These curves, raised or lowered to pass through `beta` at `design`."""
        coefficients = self.coefficients.copy()
        coefficients[0] += np.where(np.isfinite(beta), beta - self(design), 0)
        return evolve(self, coefficients=coefficients)

    def __call__(self, design: Array) -> Array:
        t = np.log(design / self.design)
        if len(self.coefficients) == 2:
            return self.coefficients[0] + self.coefficients[1] * t
        near = np.clip(t, -_REACH, _REACH)
        beta = self.coefficients[-1] * near
        for coefficient in self.coefficients[-2:0:-1]:  # Horner's rule, in place
            beta += coefficient
            beta *= near
        beta += self.coefficients[0]
        if (beyond := t - near).any():
            beta += beyond * np.where(beyond > 0, *self._end_slopes)
        return beta

    @cached_property
    def _end_slopes(self) -> Array:
        return polynomial.polyval(np.array([_REACH, -_REACH]), polynomial.polyder(self.coefficients)).T


def _beta_or_nan(model: Model, design: Array, previous: Reliability) -> Array:
    try:
        return reliability_of(model, design, previous).beta
    except InputError:  # The study need not be valid so far from its designs.
        return np.full(model.size, np.nan)
