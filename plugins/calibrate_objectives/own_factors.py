"""The objectives of Shiraishi, Furuta and Nakano (1981), which compare the factors with each situation's own."""

from collections.abc import Mapping

import numpy as np
from attrs import Factory, frozen

from calibrate.plugin import Array, Baseline, Candidate, Objective, Values


@frozen(eq=False)
class FactorDistance(Objective):
    """Σ ρ (γ − own γ)² over the free factors, where ρ is the ratio of a factor's load to the permanent load."""

    _own: Mapping[str, tuple[Values, Values]] = Factory(dict)

    def prepare(self, baseline: Baseline) -> Objective | None:
        return type(self)(baseline.own_factors()) if baseline.free else None

    def terms(self, candidate: Candidate) -> Array:
        squares = (abs(ratio) * (candidate.factors[name] - own) ** 2 for name, (own, ratio) in self._own.items())
        return sum(squares, np.zeros(()))


@frozen(eq=False)
class LargestFactor(FactorDistance):
    """As factor-distance, with no factor less safe than any situation's own."""

    def factor_bounds(self) -> Mapping[str, tuple[Array, Array]]:
        return {
            name: (np.where(ratio > 0, own, -np.inf), np.where(ratio < 0, own, np.inf))
            for name, (own, ratio) in self._own.items()
        }
