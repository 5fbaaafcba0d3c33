"""The contract of a factor rule."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from calibrate.batch import Array
from calibrate.contracts.method import Estimate
from calibrate.contracts.problem import Problem


class FactorRule(ABC):
    """What `[calibration] rule` chooses."""

    __slots__ = ()

    @abstractmethod
    def design_values(self, problem: Problem, estimate: Estimate) -> Mapping[str, Array]:
        """The factored value of each random variable; or nothing, if `estimate` lacks what the rule needs.

        `estimate` is that of the design that meets the target, so its β is the target. The host divides by the
        nominal values, finds the design at which these factors give g = 0, and asks again with that `problem` until
        the design settles.
        """
