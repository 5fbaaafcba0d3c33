"""A code format: named factors, a capacity and load combinations."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
from attrs import Factory, frozen

from calibrate.batch import Array
from calibrate.contracts.options import build
from calibrate.errors import InputError, located, require, unknown
from calibrate.formulas.formula import Formula
from calibrate.formulas.scope import Scope

FORMAT = 1
"""The version of the study, code and result files."""

Group = str | float | tuple[float, float] | None


def describe_group(group: Group) -> str:
    if isinstance(group, tuple):
        return " to ".join(f"{edge:g}" for edge in dict.fromkeys(group))
    return "all" if group is None else group if isinstance(group, str) else f"{group:g}"


def check_format(table: Mapping[str, Any]) -> None:
    """Refuse a file of a version that this release cannot read."""
    if "format" not in table:
        raise InputError(f"is missing. Begin the file with 'format = {FORMAT}'.", "format")
    if table["format"] != FORMAT or isinstance(table["format"], bool):
        cause = (
            f"this release reads format {FORMAT}, not {table['format']!r:.20}. A newer file needs a newer calibrate."
        )
        raise InputError(cause, "format")


@frozen(kw_only=True)
class Grouping:
    """How situations share a factor's values: all alike, by the entries of a column, or by ranges of it."""

    by: str | None = None
    groups: tuple[str | float, ...] | None = None
    edges: tuple[float, ...] | None = None

    def __attrs_post_init__(self) -> None:
        if (self.groups is not None) + (self.edges is not None) != (self.by is not None):
            raise InputError("give 'by' together with either 'edges' or 'groups'.")
        if self.edges is not None:
            widths = np.diff(self.edges)  # The last range includes both its edges, so it may be a single value.
            if not widths.size or (widths[:-1] <= 0).any() or widths[-1] < 0:
                raise InputError("must be two or more numbers that rise.", "edges")
        if self.groups is not None and not 0 < len(self.groups) == len(set(self.groups)):
            raise InputError("must list each group once.", "groups")

    @property
    def labels(self) -> tuple[Group, ...]:
        if self.edges is not None:
            return tuple(zip(self.edges, self.edges[1:], strict=False))
        return self.groups or (None,)

    def assign(self, scope: Scope, size: int) -> Array:
        """Each situation's group, from 0."""
        if self.by is None:
            return np.zeros(size, dtype=int)
        with located("by"):
            values = np.broadcast_to(scope.numbers(self.by) if self.edges else scope.column(self.by), size)
        if self.edges is not None:
            slack = 1e-12 * np.abs(self.edges)  # so that 0.1 + 0.2 counts as 0.3
            inside = (values >= self.edges[0] - slack[0]) & (values <= self.edges[-1] + slack[-1])
            require(inside, f"{self.by} = {{}} lies in no range. Extend the edges.", "edges", value=values)
            return np.searchsorted((self.edges - slack)[1:-1], values, side="right")
        distinct, which = np.unique(values, return_inverse=True)
        places = {group: place for place, group in enumerate(self.labels)}
        if missing := [entry for entry in distinct.tolist() if entry not in places]:
            raise InputError(f"has no value for {self.by} = {missing[0]!r}. Add that group.", "groups")
        return np.array([places[entry] for entry in distinct.tolist()])[which]


@frozen(kw_only=True)
class GroupedFactor(Grouping):
    """A factor with a value for each group or range."""

    values: tuple[float, ...]

    def __attrs_post_init__(self) -> None:
        Grouping.__attrs_post_init__(self)
        if len(self.values) != len(self.labels):
            raise InputError(f"must have {len(self.labels)} entries, one for each group or range.", "values")


@frozen(eq=False, kw_only=True)
class Code:
    """The check is: capacity ≥ every combination."""

    format: int
    name: str
    source: str = ""
    loads: tuple[str, ...]

    transient: tuple[str, ...] = ()
    """Loads that may be absent, and so count as zero where they would help."""

    dynamic_factor: str = "K"
    """The factor, if the format has it, that allows for the dynamic response."""

    capacity: Formula
    factors: dict[str, float | GroupedFactor] = Factory(dict)
    combinations: dict[str, Formula]

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "Code":
        """The format that a TOML table describes."""
        check_format(table)
        declared = [table.get(key) for key in ("loads", "factors")]
        names = {str(name) for entry in declared if isinstance(entry, list | tuple | Mapping) for name in entry}
        return build(cls, table, Scope(variables=frozenset({"R", *names})))

    def __attrs_post_init__(self) -> None:
        if not self.combinations:
            raise InputError("is empty. Give at least one load combination.", "combinations")
        if "R" not in self.capacity.names:
            raise InputError("must use the resistance R.", "capacity")
        if clash := sorted({"R", *self.loads} & set(self.factors) | {"R"} & set(self.loads)):
            raise InputError(f"{clash[0]!r} stands for two things. Rename one.", "factors")
        used = self.capacity.names.union(*(formula.names for formula in self.combinations.values()))
        for load in self.loads:
            if load not in used:
                raise InputError(f"{load!r} is in no combination, and would be ignored. Use it or remove it.", "loads")
        for load in self.transient:
            if load not in self.loads:
                raise InputError(unknown("load", load, self.loads), "transient")

    def demand(self, values: Mapping[str, Array]) -> Array:
        """The largest combination, for the roles' and factors' `values`."""
        return reduce(np.maximum, (formula(values) for formula in self.combinations.values()))

    def to_table(self) -> dict[str, Any]:
        """The TOML table that describes this format."""
        table: dict[str, Any] = {"format": FORMAT, "name": self.name, "source": self.source, "loads": self.loads}
        if self.transient:
            table["transient"] = self.transient
        if self.dynamic_factor in self.factors:
            table["dynamic_factor"] = self.dynamic_factor
        factors: dict[str, Any] = dict(self.factors)
        for name, factor in self.factors.items():
            if isinstance(factor, GroupedFactor):
                keys = ("by", "edges" if factor.edges else "groups", "values")
                factors[name] = {key: getattr(factor, key) for key in keys}
        combinations = {name: formula.text for name, formula in self.combinations.items()}
        return table | {"capacity": self.capacity.text, "factors": factors, "combinations": combinations}
