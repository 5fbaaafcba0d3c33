"""The numbers of a study that can be dragged, each with its range and the change that it makes."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from attrs import evolve, frozen

from calibrate.lab import factors
from calibrate.lab.draft import Draft, Key

_STATISTICS = ("mean", "bias", "sd", "cov")
_SHARES = ("fractile", "presence")  # which lie between 0 and 1
_COUNTS = ("periods", "repetitions", "years", "trucks_per_day", "lanes", "days", "modes")
_UNDRAGGED = ("seed", "channel")
_MOST_GROUPS = 40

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

    is_edge: bool = False


def of_target(draft: Draft) -> list[Dial]:
    """None, if there is no target or it is no number."""
    target = draft.get("calibration", "target", default={})
    dials = [_at(draft, ("calibration", "target", key)) for key in ("beta", "pf") if key in target]
    ranges: dict[str, dict[str, Any]] = {
        "beta": {"label": "β", "low": 1, "high": 6, "step": 0.05},
        "pf": {"label": "Pf", "low": -9, "high": -1, "step": 0.1, "logarithmic": True},
    }
    return [dial if dial.formula else evolve(dial, **ranges[dial.label]) for dial in dials]


def of_factor(draft: Draft, name: str, columns: factors.Columns) -> list[Dial]:
    """One for each of its values, with one for the edge between each two ranges."""
    factor, opened, key = factors.shown(draft, name, columns), draft.opened.factor(name), f"factors.{name}"
    if factor is None:
        return []
    if not isinstance(factor, dict):
        return [_dial(key, "", factor, opened, lambda draft, value: draft.with_factor(name, value))]
    groups = factor.get("groups") or list(pairwise(factor["edges"]))
    extent = _range(max(factor["values"], key=abs))
    dials = []
    for place, (group, value) in enumerate(zip(groups[:_MOST_GROUPS], factor["values"], strict=False)):
        where: dict[str, Any] = {"name": name, "place": place, "columns": columns}
        if "edges" in factor and place:
            low, high = factor["edges"][0], factor["edges"][-1]
            step, turn = _step(high - low), partial(factors.set_edge, **where)
            ends = {"low": math.ceil(low / step) * step, "high": math.floor(high / step) * step, "step": step}
            dials.append(
                Dial(key=f"{key}.edges.{place}", label="edge", value=group[0], turn=turn, is_edge=True, **ends)
            )
        turn = partial(factors.set_value, **where)
        dials.append(Dial(key=f"{key}.{place}", label=factors.describe(group), value=value, turn=turn, **extent))
    return dials


def of_variable(draft: Draft, name: str) -> list[Dial]:
    """Its statistics, and then its other plain numbers."""
    table = draft.get("variables", name)
    if "nominal" in table and not table.keys() & {"mean", "fractile", "data", "load"}:
        table = {"bias": 1.0} | table
    others = [key for key, value in table.items() if _is_number(value) and key not in (*_STATISTICS, *_UNDRAGGED)]
    dials = []
    for key in [*(key for key in _STATISTICS if key in table), *others]:
        dial = _at(draft, ("variables", name, key), table[key])
        if key in _SHARES:
            dial = evolve(dial, low=0.001, high=0.999, step=0.001)
        elif key in _COUNTS:
            dial = evolve(dial, low=1, high=max(4, dial.high), step=1)
        elif key in ("sd", "cov") and not dial.formula:
            dial = evolve(dial, low=0)
        dials.append(dial)
    return dials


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
        return Dial(key=key, label=label, value=value, turn=turn, **_range(opened if _is_number(opened) else value))
    times, _, rest = value.partition(" * ")
    formula, multiplier = (opened, float(times)) if rest == f"({opened})" else (value, 1.0)

    def scale(draft: Draft, by: float) -> Draft:
        return turn(draft, formula if by == 1 else f"{by!r} * ({formula})")

    return Dial(key=key, label=label, value=multiplier, low=0.5, high=1.5, step=0.01, turn=scale, formula=formula)


def _step(width: float) -> float:
    """The power of ten that divides `width` into 50 to 500 steps."""
    return 10.0 ** math.floor(math.log10(width / 50)) if width > 0 else 1.0


def _range(value: float) -> dict[str, Any]:
    """From half of `value` to twice it, or about zero."""
    low, high = sorted((value / 2, value * 2)) if value else (-1.0, 1.0)
    step = _step(high - low)
    return {
        "low": round(math.floor(low / step) * step, 12),
        "high": round(math.ceil(high / step) * step, 12),
        "step": step,
    }
