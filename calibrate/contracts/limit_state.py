"""The contract of a limit state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from calibrate.batch import Array, Batch

if TYPE_CHECKING:
    from calibrate.contracts.problem import Problem

BATCH_SIZE = 16_384  # situations whose arrays still fit the processor's cache


class LimitState(Batch, ABC):
    """What `[limit_state] name` chooses. Only `g` is required.

    `x` holds the variables' values with the columns, the parameters and the design parameter. Its arrays
    broadcast against each other, with situations along the last axis and any number of axes before it.
    """

    __slots__ = ()

    batch_size: ClassVar[int] = BATCH_SIZE
    """The most situations to handle at once. A slow limit state sets it low, so that progress shows."""

    difference_step: ClassVar[float] = 1e-5
    """The step of finite differences, in standard deviations. Raise it if g has numerical noise."""

    @abstractmethod
    def g(self, x: Mapping[str, Array]) -> Array:
        """The margin at each point: failure is g ≤ 0, and NaN means undefined."""

    def gradient(self, x: Mapping[str, Array], names: Collection[str]) -> tuple[Array, Mapping[str, Array]] | None:
        """g and its derivatives by `names`, of which those left out are zero. None asks for finite differences."""
        return None

    def uses(self) -> Collection[str] | None:
        """The names that g reads, so that methods can leave the other variables out. None means any."""
        return None

    def is_plain(self, names: Collection[str]) -> bool:
        """Whether g only adds, multiplies and divides `names`, each once. A search then needs fewer safeguards."""
        return False

    def components(self) -> Mapping[str, "LimitState"]:
        """The parts of a series system, by name. `g` must then be the least of theirs."""
        return {}

    def prepare(self, problem: "Problem") -> "Problem":
        """A chance to read the distributions, or to add variables, before any method sees `problem`."""
        return problem

    def describe(self, problem: "Problem") -> Mapping[str, Any]:
        """Further results for each situation of the prepared problem, as arrays or nested mappings of them."""
        return {}

    def warnings(self) -> Mapping[str, Any]:
        """Messages for the result, each with a mask of the situations that it concerns (or True)."""
        return {}

    def _enclose(self, ranges: Mapping[str, tuple[Array, Array]]) -> tuple[Array, Array] | None:
        """Sure bounds on g while each name stays in its range, if it is known well enough for that."""
        return None


def or_nan(function: Callable[..., float], /, *arguments: Any, **named: Any) -> float:
    """The value of `function`, or NaN where it is undefined."""
    try:
        return function(*arguments, **named)
    except (ValueError, ArithmeticError):
        return np.nan


class PointwiseLimitState(LimitState):
    """A limit state written for one point at a time, such as a finite-element run."""

    __slots__ = ()

    batch_size: ClassVar[int] = 1

    @abstractmethod
    def g_one(self, x: Mapping[str, float]) -> float:
        """The margin at one point. Options that differ between situations hold that point's value.

        A ValueError or an ArithmeticError means that g is undefined there.
        """

    def g(self, x: Mapping[str, Array]) -> Array:
        arrays = dict(zip(x, np.broadcast_arrays(*x.values()), strict=True))
        values = np.empty(np.broadcast_shapes(*(array.shape for array in arrays.values())))
        for at in np.ndindex(values.shape):
            situation = self.take(at[-1]) if at else self
            values[at] = or_nan(situation.g_one, {name: array.item(at) for name, array in arrays.items()})
        return values
