"""The sums over sampled lives, whose error allows for lives that were cut short, and for having seen few."""

import math

from attrs import define

from calibrate_simulation.tally import Tally

SETTLED = 25.0
"""The effective samples below which a standard error cannot be trusted."""

_FEW = 4.0  # effective samples, with fewer of which Pf may be anywhere up to its bound


@define(eq=False)
class LifeTally(Tally):
    undefined: int = 0

    undecided: float = 0.0
    """The weight of the lives that max_samples cut short. They count as failures, and in the error."""

    @property
    def effective(self) -> float:
        return (self.total / self.norm) ** 2 if self.total else 0.0

    @property
    def bound(self) -> float:
        return 1.0 if self.undecided else super().bound

    @property
    def standard_error(self) -> float:
        """Zero if the event was never seen."""
        if not self.total:
            return 0.0
        scatter = max(abs(super().standard_error), abs(self.probability) / self.draws)
        error = math.hypot(scatter, self.undecided / self.draws)
        return max(error, self.bound / 2) if self.effective < _FEW else error
