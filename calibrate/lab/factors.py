"""A format's factors: divide one among groups or ranges, free it, and adopt what a fit found."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import calibrate
from calibrate.lab.draft import Draft
from calibrate.lab.formats import Table

Columns = Mapping[str, Any]
"""The situations' columns and parameters, as arrays."""

FIT = ("calibration", "fit")
_GROUPING = ("by", "edges", "ranges")


def entries(column: Any) -> list[Any]:
    """In order of first appearance."""
    return list(dict.fromkeys(column.tolist()))


def describe(group: Any) -> str:
    """An entry of a column, or a range."""
    if isinstance(group, tuple):
        return " to ".join(map(describe, group))
    return f"{group:g}" if isinstance(group, float) else str(group)


def shown(draft: Draft, name: str, columns: Columns) -> Any:
    """Its value. One number is spread over the groups that a fit would give it, so that each can be dragged."""
    value, free = draft.factor(name), draft.get(*FIT, name, default={})
    if not isinstance(value, int | float) or free.get("by") not in columns:
        return value
    if "edges" in free:
        return {"by": free["by"], "edges": free["edges"], "values": [value] * (len(free["edges"]) - 1)}
    return _divided(value, free["by"], columns[free["by"]], free.get("ranges"))


def divide(draft: Draft, name: str, columns: Columns, by: str | None, ranges: int | None = None) -> Draft:
    """Give the factor one value, one for each entry of the column `by`, or one for each of so many `ranges` of it."""
    value = draft.factor(name)
    if isinstance(value, dict):
        value = round(float(np.mean(value["values"])), 6)
    draft = draft.with_factor(name, value if by is None else _divided(value, by, columns[by], ranges))
    return draft if draft.get(*FIT, name) is None else _freed_as_it_is(draft, name, draft.get(*FIT, name))


def set_value(draft: Draft, value: float, *, name: str, place: int, columns: Columns) -> Draft:
    factor = shown(draft, name, columns)
    return draft.with_factor(name, factor | {"values": _with(factor["values"], place, value)})


def set_edge(draft: Draft, value: float, *, name: str, place: int, columns: Columns) -> Draft:
    """A fit over the same ranges follows."""
    factor = shown(draft, name, columns)
    edges = _with(factor["edges"], place, value)
    if (draft.get(*FIT, name, "by"), draft.get(*FIT, name, "edges")) == (factor["by"], factor["edges"]):
        draft = draft.put((*FIT, name, "edges"), edges)
    return draft.with_factor(name, factor | {"edges": edges})


def set_free(draft: Draft, name: str, free: bool) -> Draft:
    opened = draft.opened.get(*FIT, name)
    if not free or (opened is not None and name not in draft.factors):
        return draft.put((*FIT, name), opened if free else None)
    return _freed_as_it_is(draft, name, opened or {})


def find_edges(draft: Draft, name: str, columns: Columns, find: bool) -> Draft:
    """Let a fit choose the edges of the factor's ranges, or hold them where they are."""
    free, factor = draft.get(*FIT, name), shown(draft, name, columns)
    if find:
        grouping: Table = {"ranges": len(free["edges"]) - 1}
    elif isinstance(factor, dict) and factor["by"] == free["by"] and "edges" in factor:
        grouping = {"edges": factor["edges"]}
    else:
        grouping = {"edges": _even_edges(columns[free["by"]], free["ranges"])}
    return draft.put((*FIT, name), _ungrouped(free) | {"by": free["by"]} | grouping)


def adopt(draft: Draft, fit: calibrate.Result) -> Draft:
    for name, fitted in fit.factors.items():
        groups: list[Any] = [each.group for each in fitted]
        value: Any = {"by": draft.get(*FIT, name, "by"), "values": [each.value for each in fitted]}
        if groups[0] is None:
            value = fitted[0].value
        elif isinstance(groups[0], tuple):
            value["edges"] = [groups[0][0], *(upper for _, upper in groups)]
        else:
            value["groups"] = groups
        draft = draft.with_factor(name, value)
    return draft


def _with(values: list[float], place: int, value: float) -> list[float]:
    return [*values[:place], value, *values[place + 1 :]]


def _ungrouped(free: Table) -> Table:
    return {key: value for key, value in free.items() if key not in _GROUPING}


def _freed_as_it_is(draft: Draft, name: str, free: Table) -> Draft:
    factor = draft.factor(name)
    grouping = {key: factor[key] for key in _GROUPING if key in factor} if isinstance(factor, dict) else {}
    if "ranges" in free and "edges" in grouping:
        grouping["ranges"] = len(grouping.pop("edges")) - 1
    return draft.put((*FIT, name), _ungrouped(free) | grouping)


def _divided(value: float, by: str, column: Any, ranges: int | None) -> Table:
    if ranges is None:
        return {"by": by, "groups": entries(column), "values": [value] * len(entries(column))}
    edges = _even_edges(column, ranges)
    return {"by": by, "edges": edges, "values": [value] * (len(edges) - 1)}


def _even_edges(column: Any, ranges: int) -> list[float]:
    """Of ranges that hold equally many of the column's values."""
    values = np.unique(column)
    parts = np.array_split(values, min(ranges, values.size))
    return [*(float(part[0]) for part in parts), float(values[-1])]
