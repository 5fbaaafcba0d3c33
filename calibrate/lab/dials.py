"""The numbers of a study that can be dragged, each with its range and the change that it makes."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from attrs import evolve, frozen

from calibrate.lab import factors
from calibrate.lab.amounts import FIXED
from calibrate.lab.draft import Draft, Key
from calibrate.lab.formats import Table

TARGET = "calibration.target"

_STATISTICS = ("mean", "bias", "sd", "cov")
_SHARES = ("fractile", "presence")  # which lie between 0 and 1
_COUNTS = ("periods", "repetitions", "years", "trucks_per_day", "lanes", "days", "modes")
_MOST_GROUPS = 40
_WIDE = 5  # Bounds that lie further apart say little of where a factor is.

Turn = Callable[[Draft, Any], Draft]


@frozen(kw_only=True)
class Dial:
    key: str
    """What a message about it is filed under."""

    label: str
    value: float
    low: float
    high: float
    step: float
    turn: Turn

    formula: str = ""
    """The study's own formula, where the dial is a multiplier of it."""

    logarithmic: bool = False
    """Whether `low`, `high` and `step` are those of the value's power of ten."""

    room: Callable[[Draft], tuple[float, float]] | None = None
    """Of an edge: how far it can be dragged before it meets its neighbours."""


def of_target(draft: Draft) -> list[Dial]:
    """None, if there is no target or it is no number."""
    target = draft.get("calibration", "target", default={})
    dials = [_at(draft, ("calibration", "target", key)) for key in ("beta", "pf") if key in target]
    ranges: dict[str, dict[str, Any]] = {
        "beta": {"label": "β", "low": 1, "high": 6, "step": 0.05},
        "pf": {"label": "Pf", "low": -9, "high": -1, "step": 0.1, "logarithmic": True},
    }
    dials = [dial if dial.formula else evolve(dial, **ranges[dial.label]) for dial in dials]
    return [evolve(dial, turn=partial(_set_target, dial.turn)) for dial in dials]


def _set_target(turn: Turn, draft: Draft, value: float) -> Draft:
    return turn(draft.cautioned(TARGET), value)


def of_factor(draft: Draft, name: str, columns: factors.Columns) -> list[Dial]:
    """One for each of its values, and one for each edge of its ranges."""
    factor, opened, key = factors.shown(draft, name, columns), draft.opened.factor(name), f"factors.{name}"
    if factor is None:
        return []
    low, high = draft.opened.get(*factors.FIT, name, "bounds", default=(0, math.inf))
    bounded: dict[str, Any] = {"low": low, "high": high, "step": _step(high - low)} if high - low < _WIDE else {}
    if not isinstance(factor, dict):
        dial = _dial(key, "", factor, opened, lambda draft, value: draft.with_factor(name, value))
        return [dial if dial.formula else evolve(dial, **bounded)]
    groups = factor.get("groups") or list(pairwise(factor["edges"]))
    extent = _range(*factor["values"]) | bounded
    dials = []
    for place, (group, value) in enumerate(zip(groups[:_MOST_GROUPS], factor["values"], strict=False)):
        where: dict[str, Any] = {"name": name, "place": place, "columns": columns}
        if "edges" in factor:
            dials.append(_edge(f"{key}.edges.{place}", factor, **where))
        turn = partial(factors.set_value, **where)
        dials.append(
            Dial(key=f"{key}.{place}", label=factors.describe(group, factor["by"]), value=value, turn=turn, **extent)
        )
    if "edges" in factor and len(groups) <= _MOST_GROUPS:
        dials.append(_edge(f"{key}.edges.{len(groups)}", factor, name, len(groups), columns))
    return dials


def _edge(key: str, factor: Table, name: str, place: int, columns: factors.Columns) -> Dial:
    """An outer edge can go further out, by half of the whole."""
    edges = factor["edges"]
    step, reach = _step(edges[-1] - edges[0]), (edges[-1] - edges[0]) / 2 or 1
    held = columns.get(factor["by"], edges)
    label, low, high = "edge", edges[0], edges[-1]
    if place == 0:
        label, low, high = "from", low - reach if low < 0 else max(low - reach, 0), max(low, float(min(held)))
    elif place == len(edges) - 1:
        label, low, high = "up to", min(high, float(max(held))), high + reach

    def room(draft: Draft) -> tuple[float, float]:
        present = factors.shown(draft, name, columns)["edges"]
        if label != "edge":
            return low, high
        return present[place - 1] + step, present[place + 1] - step * (place + 2 < len(present))

    turn = partial(factors.set_edge, name=name, place=place, columns=columns)
    ends: Table = {"low": _multiple(math.floor(low / step), step), "high": _multiple(math.ceil(high / step), step)}
    return Dial(key=key, label=label, value=edges[place], step=step, turn=turn, room=room, **ends)


def of_variable(draft: Draft, name: str) -> list[Dial]:
    """Its statistics, and then its other plain numbers."""
    table = draft.variable(name)
    if "nominal" in table and not table.keys() & {"mean", "fractile", "return_period", "data", "load", "statistics"}:
        table = {"bias": 1.0} | table
    others = [key for key, value in table.items() if _is_number(value) and key not in (*_STATISTICS, *FIXED)]
    dials = []
    for key in [*(key for key in _STATISTICS if key in table), *others]:
        if isinstance(table[key], str) and draft.get("variables", name, key) is None:
            continue  # An entry's formula may use names that only it knows.
        dial = _at(draft, ("variables", name, key), table[key])
        if key in _SHARES:
            dial = evolve(dial, low=0.001, high=0.999, step=0.001)
        elif key in _COUNTS:
            dial = evolve(dial, low=1, high=max(4, dial.high), step=1)
        elif key in ("sd", "cov") and not dial.formula:
            dial = evolve(dial, low=0, high=round(dial.high * 1.5, 12) if dial.low > 0 else 0.5)
        dials.append(dial)
    return dials


def of_period(draft: Draft) -> list[Dial]:
    dials = [_at(draft, ("time", key)) for key in ("years", "survived") if draft.get("time", key) is not None]
    return [
        dial if dial.formula else evolve(dial, low=min(1, dial.value), high=max(100, dial.high), step=1)
        for dial in dials
    ]


def of_parameters(draft: Draft) -> list[Dial]:
    guess = draft.get("design", "solve") if draft.code else None
    parameters = draft.get("parameters", default={})
    return [_at(draft, ("parameters", name)) for name in parameters if _is_number(parameters[name]) and name != guess]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _at(draft: Draft, key: Key, default: Any = None) -> Dial:
    value = draft.get(*key, default=default)
    return _dial(".".join(key), key[-1], value, draft.opened.get(*key), lambda draft, new: draft.put(key, new))


def _dial(key: str, label: str, value: Any, opened: Any, turn: Turn) -> Dial:
    """A formula differs between situations, so what is dragged is a multiplier of it."""
    if not isinstance(value, str):
        return Dial(key=key, label=label, value=value, turn=turn, **_range(value, *filter(_is_number, [opened])))
    times, _, rest = value.partition(" * ")
    formula, multiplier = (opened, float(times)) if rest == f"({opened})" else (value, 1.0)

    def scale(draft: Draft, by: float) -> Draft:
        return turn(draft, formula if by == 1 else f"{by!r} * ({formula})")

    return Dial(key=key, label=label, value=multiplier, low=0.5, high=1.5, step=0.01, turn=scale, formula=formula)


def _step(width: float) -> float:
    """The power of ten that divides `width` into 25 to 250 steps."""
    return 10.0 ** math.floor(math.log10(width / 25)) if width > 0 else 1.0


def _range(*values: float) -> dict[str, Any]:
    """From half of each of `values` to half as much again, or about zero."""
    ends = [value * share for value in values for share in (0.5, 1.5)] if any(values) else [-1, 1]
    low, high = min(ends), max(ends)
    step = _step(high - low)
    return {
        "low": _multiple(math.floor(low / step + 1e-9), step),
        "high": _multiple(math.ceil(high / step - 1e-9), step),
        "step": step,
    }


def _multiple(count: int, step: float) -> float:
    return float(f"{count * step:.12g}")
