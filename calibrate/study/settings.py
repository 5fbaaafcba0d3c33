"""The tables `[design]`, `[calibration]` and `[correlation]`, and the choice of a code format."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from attrs import Factory, evolve, field, frozen

from calibrate import limits
from calibrate.batch import Array, Values
from calibrate.contracts.code_format import Code
from calibrate.contracts.options import option, spelling
from calibrate.errors import InputError, located, require
from calibrate.formulas.formula import Formula
from calibrate.formulas.scope import Scope, is_path
from calibrate.reading.text import read_toml
from calibrate.registry import registry


@frozen(eq=False, kw_only=True)
class Roles:
    """What a study gives a format."""

    resistance: Formula | None = None
    loads: dict[str, Formula] = Factory(dict)
    factors: dict[str, Values] = Factory(dict)


@frozen(eq=False, kw_only=True)
class Design(Roles):
    solve: str | None = None
    material: Formula | None = None
    formats: dict[str, Roles] = Factory(dict)

    _common: Roles | None = None
    """As they are written, once those of one format have replaced them."""

    @property
    def common(self) -> Roles:
        return self._common or Roles(resistance=self.resistance, loads=self.loads, factors=self.factors)

    def key_of(self, code: Code) -> str | None:
        """The entry of `formats` for `code`; for a fitted format without one, that of the format it came from."""
        for names in (code.names, code.fitted.based_on if code.fitted else ()):
            if len(keys := [key for key in self.formats if spelling(key) in map(spelling, names)]) > 1:
                raise InputError(f"{keys[0]!r} and {keys[1]!r} are the same format. Join them.", "design.formats")
            if keys:
                return keys[0]
        return None

    def stated_for(self, code: Code) -> Roles:
        """What the study says of `code` in particular."""
        if (key := self.key_of(code)) is None:
            return Roles()
        own = self.formats[key]
        if spelling(key) in map(spelling, code.names):
            return own
        return evolve(own, factors={name: v for name, v in own.factors.items() if name in code.required})

    def under(self, code: Code | None) -> "Design":
        common, own = self.common, self.stated_for(code) if code else Roles()
        resistance, loads = own.resistance or common.resistance, common.loads | own.loads
        # What the study gave a format before its fit is now in its file, and the common value must not return.
        replaced = self.formats[key].factors if code and (key := self.key_of(code)) else {}
        factors = {name: values for name, values in common.factors.items() if name not in replaced} | own.factors
        return evolve(self, resistance=resistance, loads=loads, factors=factors, common=common)


@frozen(eq=False, kw_only=True)
class Target:
    beta: Values | None = option(None, above=-37, below=37)
    pf: Values | None = option(None, above=0, below=1)
    code: Any = None
    consequence: str | None = None
    safety_cost: str | None = None
    mean: bool = False
    periods: Values | None = option(None, above=0)

    def __attrs_post_init__(self) -> None:
        if sum(value is not None for value in (self.beta, self.pf, self.code, self.consequence)) != 1:
            raise InputError("give exactly one of beta, pf, code and consequence.")
        if self.consequence is None and self.safety_cost is not None:
            raise InputError("goes with consequence, to choose a target from the JCSS table.", "safety_cost")
        if self.code is not None and self.periods is not None:
            raise InputError("a format's β is already that of the study's period. Leave this key out.", "periods")


def _plain(by: Any) -> Any:
    """A list of one column is that column."""
    return (by[0] if by else None) if isinstance(by, tuple) and len(by) < 2 else by


@frozen(eq=False, kw_only=True)
class FreeFactor:
    bounds: tuple[Real, Real] | None = None
    start: float | None = None
    by: str | tuple[str, ...] | None = field(default=None, converter=_plain)
    edges: tuple[float, ...] | None = None
    ranges: int | None = option(None, at_least=1, at_most=100)
    step: float | None = option(None, at_least=1e-12)

    def __attrs_post_init__(self) -> None:
        if not self.limits[0] < self.limits[1]:
            raise InputError("must be [lower, upper], with lower below upper.", "bounds")
        if self.by is None and (self.edges is not None or self.ranges is not None):
            raise InputError("is missing. Name the column that the ranges divide.", "by")
        if isinstance(self.by, tuple) and (self.edges is not None or self.ranges is not None):
            raise InputError("has several columns, and ranges divide one. Name one column, or leave them out.", "by")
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

    def __attrs_post_init__(self) -> None:
        if self.step is None and len({factor.step is None for factor in self.fit.values()}) > 1:
            raise InputError("is missing. Factors are rounded as a set, so give the others a step too.", "step")

    @property
    def steps(self) -> Array | None:
        """Of each free factor, if they are rounded."""
        steps = [factor.step or self.step for factor in self.fit.values()]
        return None if None in steps else np.array(steps)


@frozen(eq=False, kw_only=True)
class Correlations:
    pairs: tuple[tuple[str, str, Values], ...] = ()

    def __attrs_post_init__(self) -> None:
        count, way_out = len({name for pair in self.pairs for name in pair[:2]}), "Let them share a few variables."
        limits.require_at_most(limits.CORRELATED, count, "correlated variables", way_out, "pairs")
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
    if isinstance(choice, Path) or is_path(choice):
        path = scope.file(str(choice))
        aliases: tuple[str, ...] = path.stem, path.name, str(choice)
    else:
        offer = registry().find("code format", choice)
        path, aliases = scope.file(str(offer.item)), (offer.name,)
    with located(file=path):
        return Code.of(read_toml(path), *aliases)
