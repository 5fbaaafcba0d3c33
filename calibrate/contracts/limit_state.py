"""The contract of a limit state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from calibrate.batch import Array, Batch
from calibrate.evaluations.fingerprint import digest
from calibrate.evaluations.ledger import FailedPointError, Point, ledger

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
    """The step of finite differences, in standard deviations. Left as it is, the host suits it to g's noise."""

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

    def is_costly(self) -> bool:
        """Whether each value of g is dear or has few digits, so that a method should ask for as few as it can."""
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


def at_each_point(
    owner: object, functions: Sequence[Callable[[Point], float]], x: Mapping[str, Array], tags: Sequence[bytes]
) -> Array:
    """g by functions of one point, through the run's ledger: one function and tag, or one for each situation."""
    shape = np.broadcast_shapes(*map(np.shape, x.values()))
    columns = (np.broadcast_to(values, shape).ravel().tolist() for values in x.values())
    points = [dict(zip(x, point, strict=True)) for point in zip(*columns, strict=True)] if x else [{}]
    jobs = list(zip(cycle(functions), points, strict=False))
    try:
        return ledger().one_by_one(owner, jobs, list(islice(cycle(tags), len(jobs)))).reshape(shape)
    except FailedPointError as error:
        if shape and error.place is not None:
            error.rows = np.arange(shape[-1]) == error.place % shape[-1]
        raise


class PointwiseLimitState(LimitState):
    """A limit state written for one point at a time, such as a finite-element run."""

    __slots__ = ()

    batch_size: ClassVar[int] = 256

    @abstractmethod
    def g_one(self, x: Mapping[str, float]) -> float:
        """The margin at one point. Options that differ between situations hold that point's value.

        A ValueError or an ArithmeticError means that g is undefined there.
        """

    def g(self, x: Mapping[str, Array]) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, x.values()))
        situations = [self.take(row) for row in range(shape[-1])] if shape else [self]
        return at_each_point(type(self), [each.g_one for each in situations], x, list(map(digest, situations)))

    def is_costly(self) -> bool:
        return True
