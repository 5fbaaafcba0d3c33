"""Build an attrs class from a TOML table, led by its fields' types.

A general converter would not do: a number here may be a formula of the situations, a path is relative to its
study, and every refusal names its key and the nearest match.
"""

import operator
import re
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import attrs
import numpy as np
from attrs import frozen

from calibrate.batch import BY_COLUMN, Batch, Paths, Values
from calibrate.errors import InputError, located, require, unknown
from calibrate.formulas.formula import Formula
from calibrate.formulas.scope import Scope

T = TypeVar("T")


@frozen(eq=False)
class Uncertain(Batch):
    """An option of a process that may use the study's random variables, as a site's wind speed does.

    Attributes:
        nominal: its value where those variables have their nominal values.
        variables: the random variables that it uses. Without any, `nominal` is all there is to it.
    """

    formula: Formula
    nominal: Values
    variables: frozenset[str]


def option(
    default: Any = attrs.NOTHING,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    unit: str | Mapping[str, str] = "",
) -> Any:
    """A numerical field of an attrs class, which must lie in the given range in every situation.

    A column that states another unit is converted to `unit`. If that depends on the option `units`, of the class
    or of one around it, give one for each of its choices, the default first.
    """
    limits = [
        (above, operator.gt, "above"),
        (at_least, operator.ge, "at least"),
        (below, operator.lt, "below"),
        (at_most, operator.le, "at most"),
    ]

    def check(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        value = value.nominal if isinstance(value, Uncertain) else value
        for limit, holds, words in limits:
            if limit is not None and value is not None:
                require(holds(value, limit), f"must be {words} {limit:,g}, not {{}}.", field.name, value=value)

    return attrs.field(default=default, validator=check, kw_only=True, metadata={"unit": unit})


def spelling(name: str) -> str:
    """`name` without what does not matter in a choice: letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def match(kind: str, name: str, known: Iterable[str]) -> str:
    """The one of `known` that `name` spells."""
    choices = list(known)
    for choice in sorted(choices, key=lambda choice: choice != name):
        if spelling(choice) == spelling(name):
            return choice
    raise InputError(unknown(kind, name, choices))


@cache
def option_types(cls: Any) -> dict[str, Any]:
    """The options of an attrs class, with their types. A private field that has a default is no option."""
    hints = get_type_hints(cls, include_extras=True)
    given = (f for f in attrs.fields(cls) if f.init and (f.default is attrs.NOTHING or not f.name.startswith("_")))
    return {field.name: hints.get(field.name, Any) for field in given}


def build(cls: type[T], table: Any, scope: Scope) -> T:
    """An instance of the attrs class `cls` with the options in `table`, formulas worked out in `scope`."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table, not {table!r:.60}.")
    types, options = option_types(cls), {}  # type: ignore[arg-type]
    for key in table:
        if key not in types:
            raise InputError(unknown("key", str(key), types), str(key))
    if "units" in table and scope.units:
        scope = attrs.evolve(scope, system=spelling(str(table["units"])))
    for field in attrs.fields(cls):  # type: ignore[arg-type]
        if table.get(field.name) is not None:
            with located(field.name):
                own = _needing(field.metadata.get("unit"), scope)
                options[field.alias] = convert(types[field.name], table[field.name], own)
        elif field.init and field.default is attrs.NOTHING:
            raise InputError(f"is missing. Give {describe_type(types[field.name])}.", field.name)
    return instantiate(cls, options)


def _needing(unit: str | Mapping[str, str] | None, scope: Scope) -> Scope:
    if isinstance(unit, Mapping):
        unit = unit.get(scope.system, next(iter(unit.values())))
    return attrs.evolve(scope, unit=unit) if unit and scope.units else scope


def instantiate(cls: type[T], options: Mapping[str, Any]) -> T:
    """An instance of the attrs class `cls`, from `options` that have their types already."""
    try:
        return cls(**options)
    except ValueError as error:  # from the validators of attrs
        raise InputError(str(error.args[0])) from error


def convert(kind: Any, value: Any, scope: Scope) -> Any:
    """`value` as the type `kind`."""
    if kind is Any:
        return value
    if BY_COLUMN in get_args(kind) and isinstance(value, str) and value in scope.values:
        words, which = np.unique(scope.column(value).astype(str), return_inverse=True)
        return np.array([convert(get_args(kind)[0], str(word), scope) for word in words], dtype=object)[which]
    if get_origin(kind) is Annotated and kind not in (Values, Paths):
        return convert(get_args(kind)[0], value, scope)
    choices = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    fitting = [choice for choice in choices if _fits(choice, value)]
    if not fitting:
        raise InputError(f"must be {describe_type(kind)}, not {value!r:.60}.")
    kind = fitting[0]
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Values:
        return scope.evaluate(value)
    if kind is Paths:
        return scope.files(str(value))
    if kind is Path:
        return scope.file(str(value))
    if kind is Formula:
        return scope.formula(value if isinstance(value, str) else repr(float(scope.evaluate(value))))
    if kind is Uncertain:
        formula = convert(Formula, value, scope)
        return Uncertain(formula, scope.at_nominal_values(formula), formula.names & scope.variables)
    if kind in (float, int):
        return _one_number(kind, value, scope)
    if origin is Literal:
        return match("value", value, arguments)
    if origin in (dict, Mapping):
        return {str(key): _item(arguments[1], item, scope, str(key)) for key, item in value.items()}
    if origin is tuple:
        kinds = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        if len(kinds) != len(value):
            raise InputError(f"must have {len(kinds)} entries, not {len(value)}.")
        return tuple(_item(k, item, scope, f"[{i}]") for i, (k, item) in enumerate(zip(kinds, value, strict=True), 1))
    return build(kind, value, scope) if attrs.has(kind) and isinstance(value, Mapping) else value


def _item(kind: Any, value: Any, scope: Scope, key: str) -> Any:
    with located(key):
        return convert(kind, value, scope)


def _one_number(kind: type, value: Any, scope: Scope) -> float:
    if kind is int and isinstance(value, int):
        return value
    values = scope.evaluate(value)
    number = float(values.flat[0])
    if (values != number).any():
        raise InputError("must be the same in every situation.")
    if kind is int and not number.is_integer():
        raise InputError(f"must be a whole number, not {number:g}.")
    return kind(number)


def _fits(kind: Any, value: Any) -> bool:
    origin = get_origin(kind)
    if kind in (Paths, Path):
        return isinstance(value, str | Path)
    if kind is Values and isinstance(value, np.ndarray):
        return True
    if kind in (Values, Formula, Uncertain, float, int):
        return isinstance(value, str | Real) and not isinstance(value, bool)
    if origin is Literal:
        return isinstance(value, str)
    if origin is tuple:
        return isinstance(value, list | tuple | range | np.ndarray)
    if origin in (dict, Mapping):
        return isinstance(value, Mapping)
    return isinstance(value, (Mapping, kind) if attrs.has(kind) else origin or kind)


def describe_type(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        choices = [*dict.fromkeys(describe_type(choice) for choice in arguments if choice is not NoneType)]
        return (", or " if choices[0].startswith("one of ") else " or ").join(choices)
    if BY_COLUMN in arguments:
        return f"{describe_type(arguments[0])}, {BY_COLUMN}"
    if origin is Annotated:
        return str(arguments[1]) if kind in (Values, Paths) else describe_type(arguments[0])
    if origin is Literal:
        return f"one of {', '.join(arguments)}"
    words: dict[Any, str] = {
        float: "a number",
        int: "a whole number",
        bool: "true or false",
        str: "text",
        tuple: "a list",
    }
    words |= {
        Real: "a number",
        Path: "a file's name",
        Formula: "a formula",
        Uncertain: "a number or a formula",
        Any: "a value",
    }
    if (
        kind not in words
        and attrs.has(kind)
        and (keys := [field.name for field in attrs.fields(kind) if field.name[0] != "_"])
    ):
        return f"a table, such as {{ {keys[0]} = … }}"
    return words.get(origin or kind, "a table")
