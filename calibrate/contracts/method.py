"""The contract of a reliability method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from attrs import Factory, frozen
from scipy import special

from calibrate.batch import Array, Batch, join
from calibrate.cautions import Warnings
from calibrate.contracts.charts import Chart
from calibrate.contracts.life import Life
from calibrate.contracts.problem import BATCH_SIZE, Problem
from calibrate.errors import PluginError


@frozen(eq=False, kw_only=True)
class Estimate(Batch):
    """What a method found, with an entry for each situation. Only `beta` is required.

    Attributes:
        beta: −Φ⁻¹(Pf): +∞ where failure is impossible, −∞ where it is certain, and never NaN where `converged`.
        converged: where this is False, the host reports no number.
        standard_error: of Pf, for sampling. Zero where no failure was seen and Pf is an upper bound.
        resolution: how far β may be from the method's own exact answer, where it stops early. A fit asks for no more
            than that.
        alpha: −∇g/|∇g| in standard space, by variable: positive for a load, and u* = β α.
        points: every design point found, for other methods to use: shaped (points, variables, situations), padded with
            NaN.
        details: further keys for each situation's result: arrays, or nested mappings of them.
        warnings: each `Caution` with a mask of the situations that it concerns (or True).
    """

    beta: Array
    converged: Array | bool = True
    standard_error: Array | None = None
    resolution: Array | float = 0.0
    design_point: Mapping[str, Array] = Factory(dict)
    alpha: Mapping[str, Array] = Factory(dict)
    points: Array | None = None
    details: Mapping[str, Any] = Factory(dict)
    warnings: Warnings = Factory(dict)

    @property
    def pf(self) -> Array:
        return special.ndtr(-self.beta)

    @classmethod
    def from_pf(cls, pf: Array, **fields: Any) -> Self:
        """An estimate from failure probabilities, with any of the other fields."""
        return cls(beta=-special.ndtri(pf), **fields)


class Method(Batch, ABC):
    """What `[method] name` chooses. Only `solve` is required.

    A situation's result must not depend on which others share its batch.

    Attributes:
        takes_processes: whether it can take a load that is a random process.
        takes_systems: whether to receive a series system whole. If not, the host asks for each component and combines
            them.
        takes_lives: whether to receive pulse loads whole, in `solve_life`. If not, the host combines them.
        is_second_moment: whether β is an index from means and variances, which is not meant to give the true Pf. The
            check then gives its difference, and no caution.
        batch_size: the most situations to receive at once.
    """

    __slots__ = ()

    takes_processes: ClassVar[bool] = False
    takes_systems: ClassVar[bool] = False
    takes_lives: ClassVar[bool] = False
    is_second_moment: ClassVar[bool] = False
    batch_size: ClassVar[int] = BATCH_SIZE

    @abstractmethod
    def solve(self, problem: Problem) -> Estimate:
        """The reliability of every situation of `problem`."""

    def solve_life(self, life: Life) -> Estimate:
        """The reliability over the reference period, for a method that `takes_lives`. A series system comes whole."""
        raise PluginError(f"{type(self).__name__} sets takes_lives, and so needs its own solve_life.")

    def solve_nearby(self, problem: Problem) -> Estimate:
        """`solve` for a problem that differs by a hair from the one that gave `problem.start`.

        A fit takes its slopes from this. A search can answer from the design points, without iterating.
        """
        return self.solve(problem)

    def for_one_run(self) -> "Method":
        """The method that one command uses throughout. One that learns about g as it goes returns a fresh copy.

        It then stays in the process that runs the command, and workers share out only the values of g.
        """
        return self

    def describe(self, problem: Problem) -> Mapping[str, Any]:
        """Further results, like `Estimate.details`, that cost too much to work out at each step of a fit."""
        return {}

    def charts(self, problem: Problem) -> Sequence[Chart]:
        """Figures for a problem that holds one situation."""
        return ()


class SingleSituationMethod(Method):
    """A method written for one situation at a time."""

    __slots__ = ()

    batch_size: ClassVar[int] = 16

    @abstractmethod
    def solve_one(self, problem: Problem) -> "float | Estimate | None":
        """β, an `Estimate` of single numbers, or None if nothing was found.

        The problem's values are scalars, and `u` needs no axis for situations.
        """

    def solve(self, problem: Problem) -> Estimate:
        found = [self.take(i).solve_one(problem.take(i)) for i in range(problem.size)]
        estimates = [each if isinstance(each, Estimate) else _estimate(each) for each in found]
        keys = ("beta", "converged", "standard_error", "resolution", "design_point", "alpha", "details", "warnings")
        return Estimate(**join([{key: getattr(each, key) for key in keys} for each in estimates], [1] * problem.size))


def _estimate(beta: float | None) -> Estimate:
    return Estimate(beta=np.array(beta, dtype=float), converged=beta is not None)
