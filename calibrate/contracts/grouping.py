"""Factors that have a value for each group of situations, or for each range of a column."""

import numpy as np
from attrs import frozen

from calibrate.batch import Array
from calibrate.errors import InputError, located, require
from calibrate.formulas.scope import Scope

Group = str | float | tuple[float, float] | None


def describe_group(group: Group) -> str:
    if isinstance(group, tuple):
        return " to ".join(f"{edge:g}" for edge in dict.fromkeys(group))
    return "all" if group is None else group if isinstance(group, str) else f"{group:g}"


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
            if self.edges and (own := scope.values.get(self.by)) is not None and _are_words(own):
                raise InputError(f"{self.by!r} holds labels, which have no ranges. Leave out the edges.")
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


def _are_words(values: Array) -> bool:
    return values.dtype == object and not any(str(value)[:1].isdigit() for value in values.flat[:100])
