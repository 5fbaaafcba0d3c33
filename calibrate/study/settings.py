"""The tables `[design]`, `[calibration]` and `[correlation]`, and the choice of a code format."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from attrs import Factory, frozen

from calibrate.batch import Values
from calibrate.contracts.code_format import Code
from calibrate.contracts.options import option
from calibrate.errors import InputError, located, require
from calibrate.formulas.formula import Formula
from calibrate.formulas.scope import Scope
from calibrate.reading.text import read_toml
from calibrate.registry import registry


@frozen(eq=False, kw_only=True)
class Design:
    solve: str | None = None
    resistance: Formula | None = None
    loads: dict[str, Formula] = Factory(dict)
    factors: dict[str, Values] = Factory(dict)
    material: Formula | None = None


@frozen(eq=False, kw_only=True)
class Target:
    beta: Values | None = option(None, above=-37, below=37)
    pf: Values | None = option(None, above=0, below=1)
    code: Any = None
    mean: bool = False
    periods: Values | None = option(None, above=0)

    def __attrs_post_init__(self) -> None:
        if sum(value is not None for value in (self.beta, self.pf, self.code)) != 1:
            raise InputError("give exactly one of beta, pf and code.")
        if self.code is not None and self.periods is not None:
            raise InputError("a format's β is already that of the study's period. Leave this key out.", "periods")


@frozen(eq=False, kw_only=True)
class FreeFactor:
    bounds: tuple[Real, Real] | None = None
    start: float | None = None
    by: str | None = None
    edges: tuple[float, ...] | None = None
    ranges: int | None = option(None, at_least=1, at_most=100)

    def __attrs_post_init__(self) -> None:
        if not self.limits[0] < self.limits[1]:
            raise InputError("must be [lower, upper], with lower below upper.", "bounds")
        if self.by is None and (self.edges is not None or self.ranges is not None):
            raise InputError("is missing. Name the column that the ranges divide.", "by")
        if self.edges is not None and self.ranges is not None:
            raise InputError("give either edges or ranges.")

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds. Without any, a factor is kept from falling below zero."""
        return (0.0, float("inf")) if self.bounds is None else (float(self.bounds[0]), float(self.bounds[1]))


@frozen(eq=False, kw_only=True)
class Calibration:
    target: Target | None = None
    objective: Any = "squared-beta"
    min_beta: Values | None = option(None, above=-37, below=37)
    step: float | None = option(None, at_least=1e-6)
    rule: Any = "design-point"
    phi: float | None = option(None, above=0)
    fit: dict[str, FreeFactor] = Factory(dict)


@frozen(eq=False, kw_only=True)
class Correlations:
    pairs: tuple[tuple[str, str, Values], ...] = ()

    def __attrs_post_init__(self) -> None:
        seen = set()
        for number, (first, second, rho) in enumerate(self.pairs, 1):
            key, pair = f"pairs[{number}]", frozenset((first, second))
            require(abs(rho) <= 1, "a correlation lies between -1 and 1, and this is {}.", key, value=rho)
            if len(pair) == 1 or pair in seen:
                raise InputError("must name two different variables, and each pair once.", key)
            seen.add(pair)


def load_code(choice: Any, scope: Scope) -> Code:
    """The format that `choice` selects: an installed one by name, a file, or a table."""
    if isinstance(choice, Code):
        return choice
    if isinstance(choice, Mapping):
        return Code.of({"format": 1, **choice})
    if not isinstance(choice, str | Path):
        raise InputError(f"must be a format's name or a file's, not {choice!r:.60}.")
    if isinstance(choice, Path) or choice.lower().endswith(".toml") or "/" in choice.replace("\\", "/"):
        path = scope.file(str(choice))
    else:
        path = scope.file(str(registry().find("code format", choice).item))
    with located(file=path):
        return Code.of(read_toml(path))
