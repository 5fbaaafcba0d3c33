"""The operations of the formula language, each with its partial derivatives."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from calibrate.batch import Array


class Operation(NamedTuple):
    """`partials[i](result, *arguments)` is the derivative by argument i; a number stands for a constant one."""

    apply: Callable[..., Any]
    partials: tuple[Callable[..., Any] | float, ...]


def _comparison(compare: Callable[..., Any]) -> Operation:
    # An undefined value must stay undefined, and not pass for "false".
    return Operation(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b)), (0.0, 0.0))


def _where(condition: Array, a: Array, b: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, b))


def _ramp(offset: Array, width: Array) -> Array:
    """One segment of `interp`: 0 before it, 1 after it, and undefined where the abscissae do not rise."""
    return np.where(width > 0, np.clip(offset / width, 0, 1), np.nan)


def _ramp_slope(_: Array, offset: Array, width: Array) -> Array:
    return ((offset >= 0) & (offset < width)) / width


COMPARISONS = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}

FUNCTIONS = {
    "sqrt": Operation(np.sqrt, (lambda y, a: 0.5 / y,)),
    "exp": Operation(np.exp, (lambda y, a: y,)),
    "log": Operation(np.log, (lambda y, a: 1 / a,)),
    "log10": Operation(np.log10, (lambda y, a: 1 / (a * np.log(10)),)),
    "abs": Operation(np.abs, (lambda y, a: np.where(a < 0, -1.0, 1.0),)),
    "min": Operation(np.minimum, (lambda y, a, b: 1.0 * (a <= b), lambda y, a, b: 1.0 * (a > b))),
    "max": Operation(np.maximum, (lambda y, a, b: 1.0 * (a >= b), lambda y, a, b: 1.0 * (a < b))),
    "where": Operation(_where, (0.0, lambda y, c, a, b: 1.0 * (c != 0), lambda y, c, a, b: 1.0 * (c == 0))),
    "sin": Operation(np.sin, (lambda y, a: np.cos(a),)),
    "cos": Operation(np.cos, (lambda y, a: -np.sin(a),)),
    "tan": Operation(np.tan, (lambda y, a: 1 + y * y,)),
    "asin": Operation(np.arcsin, (lambda y, a: 1 / np.sqrt(1 - a * a),)),
    "acos": Operation(np.arccos, (lambda y, a: -1 / np.sqrt(1 - a * a),)),
    "atan": Operation(np.arctan, (lambda y, a: 1 / (1 + a * a),)),
    "sinh": Operation(np.sinh, (lambda y, a: np.cosh(a),)),
    "cosh": Operation(np.cosh, (lambda y, a: np.sinh(a),)),
    "tanh": Operation(np.tanh, (lambda y, a: 1 - y * y,)),
    "radians": Operation(np.radians, (np.pi / 180,)),
    "degrees": Operation(np.degrees, (180 / np.pi,)),
    "cbrt": Operation(np.cbrt, (lambda y, a: 1 / (3 * y * y),)),
    "log2": Operation(np.log2, (lambda y, a: 1 / (a * np.log(2)),)),
    "floor": Operation(np.floor, (0.0,)),
    "ceil": Operation(np.ceil, (0.0,)),
    "round": Operation(lambda a: np.trunc(a + np.copysign(0.5, a)), (0.0,)),
    "sign": Operation(np.sign, (0.0,)),
}
FUNCTIONS |= {"ln": FUNCTIONS["log"], "lg": FUNCTIONS["log10"]}

BRANCHING = ("where", "min", "max", "abs", "ramp", "floor", "ceil", "round", "sign", *COMPARISONS)
"""The operations with a kink or a jump."""

OPERATIONS = {
    "+": Operation(np.add, (1.0, 1.0)),
    "-": Operation(np.subtract, (1.0, -1.0)),
    "*": Operation(np.multiply, (lambda y, a, b: b, lambda y, a, b: a)),
    "/": Operation(np.divide, (lambda y, a, b: 1 / b, lambda y, a, b: -y / b)),
    "**": Operation(
        lambda a, b: a**b,
        (lambda y, a, b: np.where(b == 0, 0.0, b * a ** (b - 1)), lambda y, a, b: np.where(y == 0, 0.0, y * np.log(a))),
    ),
    "negate": Operation(np.negative, (-1.0,)),
    "ramp": Operation(_ramp, (_ramp_slope, lambda y, offset, width: -y * _ramp_slope(y, offset, width))),
    **COMPARISONS,
    **FUNCTIONS,
}


@np.errstate(all="ignore")
def enclose(operation: str, ranges: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Interval arithmetic: bounds on an operation's result, or NaN where it may be undefined or infinite."""
    unknown = 0 * sum(low + high for low, high in ranges)
    if operation in (*COMPARISONS, "sin", "cos", "tan"):
        low, high = {"sin": (-1, 1), "cos": (-1, 1), "tan": (np.nan, np.nan)}.get(operation, (0, 1))
        return np.asarray(low + unknown), np.asarray(high + unknown)
    if operation == "**":  # A negative number has a power only at single exponents.
        unknown = np.where((ranges[0][0] < 0) & (ranges[1][0] < ranges[1][1]), np.nan, unknown)
    # The others are monotone in each argument on either side of zero, so their extremes lie at these points.
    corners = product(*((low, np.clip(0, low, high), high) for low, high in ranges))
    values = np.array(np.broadcast_arrays(*(OPERATIONS[operation].apply(*corner) + unknown for corner in corners)))
    values[~np.isfinite(values)] = np.nan
    return values.min(axis=0), values.max(axis=0)
