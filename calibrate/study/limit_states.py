"""The limit states that need no plugin: a formula, a Python function, and a series system of others."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import partial, reduce, wraps
from typing import Any, cast

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, Shared
from calibrate.contracts.pointwise import at_each_point
from calibrate.contracts.problem import LimitState
from calibrate.errors import InputError, located, unknown
from calibrate.evaluations.ledger import Point, ledger
from calibrate.formulas.formula import Formula
from calibrate.formulas.scope import Scope


@frozen(eq=False)
class FormulaLimitState(LimitState):
    """g as a formula."""

    formula: Formula

    def g(self, x: Mapping[str, Array]) -> Array:
        return self.formula(x)

    def gradient(self, x: Mapping[str, Array], names: Collection[str]) -> tuple[Array, Mapping[str, Array]]:
        return self.formula.gradient(x, names)

    def uses(self) -> Collection[str]:
        return self.formula.names

    def is_plain(self, names: Collection[str]) -> bool:
        return self.formula.is_plain(names)

    def g_bounds(self, ranges: Mapping[str, tuple[Array, Array]]) -> tuple[Array, Array]:
        return self.formula.bounds(ranges)


@frozen(eq=False)
class SeriesSystem(LimitState):
    """A system that fails when any of its named parts does."""

    parts: dict[str, LimitState]

    def g(self, x: Mapping[str, Array]) -> Array:
        return reduce(np.minimum, (part.g(x) for part in self.parts.values()))

    def uses(self) -> Collection[str] | None:
        uses = [part.uses() for part in self.parts.values()]
        return None if None in uses else {name for names in uses for name in names or ()}

    def is_costly(self) -> bool:
        return any(part.is_costly() for part in self.parts.values())

    def components(self) -> Mapping[str, LimitState]:
        return self.parts

    def g_bounds(self, ranges: Mapping[str, tuple[Array, Array]]) -> tuple[Array, Array] | None:
        each = [bounds for part in self.parts.values() if (bounds := part.g_bounds(ranges)) is not None]
        if len(each) < len(self.parts):
            return None
        lows, highs = zip(*each, strict=True)
        return reduce(np.minimum, lows), reduce(np.minimum, highs)


@frozen(eq=False)
class Around(LimitState):
    """A limit state that is made from another, and has its traits."""

    inner: LimitState

    @property
    def difference_step(self) -> float:  # type: ignore[override]
        return self.inner.difference_step

    def uses(self) -> Collection[str] | None:
        return self.inner.uses()

    def is_plain(self, names: Collection[str]) -> bool:
        return self.inner.is_plain(names)

    def is_costly(self) -> bool:
        return self.inner.is_costly()

    def components(self) -> Mapping[str, LimitState]:
        return {name: evolve(self, inner=part) for name, part in self.inner.components().items()}


@frozen(eq=False)
class FunctionLimitState(LimitState):
    """g as a Python function, which receives flat arrays of one length for the names of its arguments."""

    function: Shared[Callable[..., Any]]
    arguments: tuple[str, ...]

    @classmethod
    def of(cls, function: Callable[..., Any], scope: Scope) -> "FunctionLimitState":
        numbers = [name for name, values in scope.named.items() if values.dtype != object]
        known, arguments = [*numbers, *sorted(scope.pending | scope.variables)], []
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                return cls(function, tuple(known))
            if name in known:
                arguments.append(name)
            elif parameter.default is parameter.empty:
                raise InputError(f"the function's arguments must be names of the study: {unknown('name', name, known)}")
        if not arguments:
            raise InputError("the function has no argument that is a name of the study. Give it the variables.")
        return cls(function, tuple(arguments))

    def g(self, x: Mapping[str, Array]) -> Array:
        x = {name: x[name] for name in self.arguments}
        if self.is_costly():
            single = cast(Any, self.function).__wrapped__
            with located("limit_state.g"):
                return at_each_point(single, [partial(_by_names, single)], x, [" ".join(x).encode()])
        points = np.array(np.broadcast_arrays(*x.values()), dtype=float)
        values = ledger().all_at_once(self.function, self._on, points.reshape(len(x), -1), list(x))
        return values.reshape(points.shape[1:])

    def _on(self, points: Array) -> Array:
        advice = "g must take and return arrays. Wrap a function of single numbers in calibrate.pointwise."
        try:
            values = np.asarray(self.function(**dict(zip(self.arguments, points, strict=True))), dtype=float)
        except Exception as error:
            hint = f" {advice}" * isinstance(error, TypeError | ValueError)
            raise InputError(f"the function raised {error!r}.{hint}", "limit_state.g") from error
        if values.shape != points.shape[1:]:
            raise InputError(f"the function returned the shape {values.shape}. {advice}", "limit_state.g")
        return values

    def uses(self) -> Collection[str]:
        return self.arguments

    def is_costly(self) -> bool:
        return getattr(getattr(self.function, "__code__", None), "co_qualname", "") == "pointwise.<locals>.on_arrays"


def _by_names(function: Callable[..., float], point: Point) -> float:
    return function(**point)


def pointwise(function: Callable[..., float]) -> Callable[..., Array]:
    """Let a function of single numbers, such as one that runs a finite-element model, serve as g.

    It counts as costly: no point is run twice, and the searches take as few as they can. Where it raises a ValueError
    or an ArithmeticError, as `math.sqrt(-1)` does, g is undefined.
    """

    @wraps(function)
    def on_arrays(**x: Array) -> Array:
        return at_each_point(function, [partial(_by_names, function)], x, [b""])

    return on_arrays
