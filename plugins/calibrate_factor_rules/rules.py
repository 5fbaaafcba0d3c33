"""The design point's factors, and the approximations that Shiraishi, Furuta and Nakano (1981) compare.

The approximations give φ = 1 − a β δR and γᵢ = 1 + a b β δᵢ on the means, or in their logarithmic form
φ = exp(−a β δR) and γᵢ = exp(a b β δᵢ). They differ in a and b.
"""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Estimate, FactorRule, Problem, require
from calibrate_factor_rules.margin import Margin

_LIND = 0.75


@frozen
class DesignPoint(FactorRule):
    """Each variable's value at the design point over its nominal value. It meets the target exactly."""

    def design_values(self, problem: Problem, estimate: Estimate) -> Mapping[str, Array]:
        return estimate.design_point if problem.processes.keys() <= estimate.design_point.keys() else {}


@frozen
class _Separation(FactorRule):
    form: Literal["log", "linear"] = "log"

    def _factor(self, shift: Array) -> Array:
        return np.exp(shift) if self.form == "log" else 1 + shift

    def _values(self, margin: Margin, beta: Array, a: Array | float, b: Array | float) -> Mapping[str, Array]:
        for name, cov in margin.covs.items():
            positive = ~margin.resists[name] | (self._factor(-a * beta * cov) > 0)
            require(positive, f"the linear form leaves {name} no resistance at this target. Use form = 'log'.")
        return margin.factored(
            lambda name: self._factor(-a * beta * margin.covs[name]),
            lambda name: self._factor(a * b * beta * margin.covs[name]),
        )


@frozen
class Triangle(_Separation):
    """Lind's approximation, with a = b = 0.75. `form` is `log` or `linear`."""

    synonyms: ClassVar = ("lind",)

    def design_values(self, problem: Problem, estimate: Estimate) -> Mapping[str, Array]:
        return self._values(Margin.of(problem), estimate.beta, _LIND, _LIND)


@frozen
class Ang(_Separation):
    """Ang's approximation: a = 0.75, and b such that the loads' factors match the total load's."""

    def design_values(self, problem: Problem, estimate: Estimate) -> Mapping[str, Array]:
        margin, shift = Margin.of(problem), _LIND * estimate.beta
        total = self._factor(shift * margin.sd_s / margin.mean_s)
        b = margin.matching(lambda name, b: self._factor(shift * b * margin.covs[name]), total)
        return self._values(margin, estimate.beta, _LIND, b)


@frozen
class Shah(_Separation):
    """Shah's approximation, with a and b from the standard deviations of the design itself."""

    def design_values(self, problem: Problem, estimate: Estimate) -> Mapping[str, Array]:
        margin = Margin.of(problem)
        a = np.hypot(margin.sd_r, margin.sd_s) / (margin.sd_r + margin.sd_s)
        b = np.where(margin.sd_s > 0, margin.sd_s / margin.total(1, resistance=False), 1)
        return self._values(margin, estimate.beta, a, b)


@frozen
class Lumped(FactorRule):
    """Shiraishi, Furuta and Nakano's own rule: factor the total load, and share that out among the loads."""

    def design_values(self, problem: Problem, estimate: Estimate) -> Mapping[str, Array]:
        margin = Margin.of(problem)
        cov_s = margin.sd_s / margin.mean_s
        weight = estimate.beta / np.hypot(margin.sd_r, cov_s)

        def gamma(name: str, scale: Array) -> Array:
            return scale * np.exp(weight * (margin.sds[name] / margin.mean_s) ** 2)

        scale = margin.matching(gamma, np.exp(weight * cov_s**2))
        return margin.factored(lambda name: np.exp(-weight * margin.covs[name] ** 2), lambda name: gamma(name, scale))
