"""Find the time, the acceleration and its unit among columns of numbers."""

import math
import re
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from calibrate.plugin import Array, Caution, InputError
from calibrate_earthquake.records.fields import FEW_VALUES, not_acceleration, require_channel, require_count
from calibrate_earthquake.records.layout import direction, has_times_between, rises
from calibrate_earthquake.records.record import Reading
from calibrate_earthquake.records.table import Columns
from calibrate_earthquake.records.units import other_quantity, parse_unit, per_second
from calibrate_earthquake.records.words import (
    QUALIFIED,
    stated_component,
    stated_counts,
    stated_scale,
    stated_step,
    stated_units,
    step_after_count,
)

STEP_ROUNDING = 0.03
"""How far a header's step may be from that of the times, as 0.017 s is from 1/60."""

_MISCOUNT = 10  # values, by which a header may be out where zeros fill up the last line
_MOSTLY = 0.75  # of the steps rise in times that have faults, and about half in an acceleration
_ACROSS = "--across (in a study, `across = true`)"
_TIME = re.compile(r"\W*(t|time|zeit|temps|tiempo|tempo|s|secs?|seconds|時間|時刻|経過時間)(?![a-z])", re.IGNORECASE)
_SPECTRUM = re.compile(r"\W*(period|freq|周期|振動数|周波数)", re.IGNORECASE)
_IN_HEADING = (r"(.*?)[(\[](?:in )?([^()\[\]]*)[)\]]", r"()(.*)", r"(.*?)(?: in |[ ,:]+|_(?!g$))(.+)", r"(.*) (\S+)")


def read_columns(columns: Columns, channel: int | None, across: bool | None = None) -> Reading:
    """The channels are the columns that neither count the rows nor hold the time, unless the values run `across`."""
    if across or (across is None and _is_counted_across(columns)):
        columns = _unwrapped(columns)
    elif across is None:
        _require_not_across(columns)
    _require_whole(columns)
    values, headings = columns.values, columns.headings
    if len(values) > 1 and _SPECTRUM.match(headings[0]):
        raise not_acceleration("spectrum")
    clock, channels = _clock(columns), _channels(columns)
    if channel is None and len(channels) > 1:
        raise _several(columns, channels, timed=clock is not None)
    require_channel(channel or 1, len(channels))
    chosen = channels[(channel or 1) - 1]
    acceleration, heading = values[chosen], headings[chosen]
    unit = _unit(heading, columns)
    if quantity := other_quantity(heading) or (unit is None and other_quantity(columns.title)):
        raise not_acceleration(quantity)
    if acceleration.size > FEW_VALUES and rises(acceleration):
        raise InputError("its values only ever rise, as times do. Choose the column of the acceleration.")
    if clock is None and acceleration.size > FEW_VALUES and np.isin(acceleration.size - acceleration[:2], (1, 2)).any():
        raise InputError("one of its first two numbers seems to be a count. Start header lines with #.")
    component = stated_component(columns.title) if len(channels) == 1 else ""
    return Reading(
        values=acceleration,
        dt=_agreed_step(columns, clock),
        unit=unit,
        channels=len(channels),
        label=", ".join(filter(None, (heading[:60], component))),
        warnings=tuple(_cautions(columns, timed=clock is not None, told=across is not None)),
    )


def _channels(columns: Columns) -> list[int]:
    values, clock = columns.values, _clock(columns)
    counters = [0] if len(values) > 1 and clock != 0 and _counts_rows(values[0]) else []
    return [i for i in range(len(values)) if i != clock and i not in counters]


def _is_counted_across(columns: Columns) -> bool:
    """Whether the header counts all the numbers, and not the rows. Zeros may fill up the last line."""
    (width, rows), run = columns.values.shape, columns.run
    counts = stated_counts(columns.title) if columns.count is None else {columns.count}
    whole = any(max(run.size - width, rows) < count <= run.size and not run[count:].any() for count in counts)
    return whole and rows not in counts and _clock(columns) is None and direction(columns.values) != "down"


def _require_not_across(columns: Columns) -> None:
    values = columns.values
    in_pairs = len(values) > 2 and len(values) % 2 == 0 and has_times_between(columns.run)
    if in_pairs or direction(values[_channels(columns)]) == "across":
        raise InputError(
            f"its values run across the lines, so a column holds only some of them. Give {_ACROSS}. "
            "If the columns are channels after all, give --no-across."
        )


def _unwrapped(columns: Columns) -> Columns:
    """One column of what runs along the lines. Each value may follow its time, or each line its time or its number."""
    values, run, dt = columns.values, columns.run, columns.dt
    if len(values) == 1 or (len(values) == 2 and _clock(columns) is not None):
        return columns
    plain = evolve(columns, rest=np.empty(0))
    if has_times_between(run):
        return evolve(plain, values=run.reshape(-1, 2).T, headings=["time", ""])
    if rises(values[0]):
        if (values[0] % 1).any():
            dt = _step(values[0]) / (len(values) - 1)
        values, run = values[1:], np.append(values[1:].T, columns.rest[1:])
    if direction(values) == "down":
        raise InputError("the file's columns are separate channels. Leave this out, and give `channel`.", "across")
    if columns.count and 0 < run.size - columns.count < len(values) and not run[columns.count :].any():
        run = run[: columns.count]
    return evolve(plain, values=run[None], headings=[""], dt=dt)


def _require_whole(columns: Columns) -> None:
    width, rows = columns.values.shape
    if columns.rest.size:
        raise InputError(
            f"its last line has {columns.rest.size} of {width} numbers. If the values run across the lines, give "
            f"{_ACROSS}. If not, the file is truncated."
        )
    if columns.count is not None and rows > columns.count:
        raise InputError(f"has {rows} values, and its count is {columns.count}. Start any further header line with #.")
    if columns.count is not None:
        require_count(rows, columns.count)
    if rows < 2:
        raise InputError(f"has only one row of numbers. If they are the record, give {_ACROSS}.")


def _agreed_step(columns: Columns, clock: int | None) -> float | None:
    """The step of the times, or else that of the header. Where there are both, they must agree."""
    stated = columns.dt or stated_step(columns.title) or step_after_count(columns.title, columns.values.shape[1])
    if clock is None:
        return stated
    dt = _step(columns.values[clock] / per_second(columns.headings[clock]))
    if stated and math.isclose(dt, 1000 * stated, rel_tol=STEP_ROUNDING):
        return dt / 1000  # So the times are in ms.
    if stated and not math.isclose(dt, stated, rel_tol=STEP_ROUNDING):
        raise InputError(
            f"its header states a step of {stated:g} s, but its times have {dt:g} s. Take out the wrong one."
        )
    return dt


def _cautions(columns: Columns, *, timed: bool, told: bool) -> Iterator[Caution]:
    """`timed` says whether a column holds the time, and `told` whether the user gave the way that the values run."""
    width, rows = columns.values.shape
    if columns.gaps and not timed:
        text = "Lines among the values were passed over. Fill in any missing values, and keep one record to a file."
        yield Caution("lines-passed-over", text, key="file", unsafe=True)
    channels = columns.values[_channels(columns)]
    if len(channels) > 1 and not (timed or told or any(columns.headings) or direction(channels)):
        text = (
            f"The columns were taken as channels. If the values run across the lines, only one in {width} was read: "
            "give across = true. If not, give across = false."
        )
        yield Caution("channel-assumed", text, key="across", unsafe=True)
    counts = stated_counts(columns.title)
    if counts and all(abs(count - rows) > _MISCOUNT for count in counts):
        text = f"The header speaks of {max(counts)} values, and {rows} were read. Check that this is meant."
        yield Caution("header-differs", text, key="file", unsafe=True)
    if (scale := stated_scale(columns.title)) is not None:
        text = f"The header speaks of a factor of {scale:g}, which was not applied. Check the peak, or give `peak`."
        yield Caution("header-differs", text, key="file", unsafe=True)


def _counts_rows(column: Array) -> bool:
    return bool(column[0] % 1 == 0 and (np.diff(column) == 1).all())


def _clock(columns: Columns) -> int | None:
    """The column that is headed as time, or else one at the left that mostly rises and does not count the rows."""
    values = columns.values
    if 1 in values.shape:
        return None
    for index, heading in enumerate(columns.headings):
        if _TIME.match(heading) and not _heading_unit(heading):
            return index
    first = int(_counts_rows(values[0]))
    return first if first < len(values) - 1 and np.mean(np.diff(values[first]) > 0) > _MOSTLY else None


def _several(columns: Columns, channels: list[int], *, timed: bool) -> InputError:
    names = ", ".join(f"{n} {columns.headings[i][:30]}".strip() for n, i in enumerate(channels[:10], 1))
    if timed:
        return InputError(f"has {len(channels)} columns beside the time. Choose one with --channel: {names}.")
    return InputError(
        f"has {len(channels)} columns, and none holds a rising time. If they are channels, choose one with --channel: "
        f"{names}. If the values run across the lines, give {_ACROSS}."
    )


def _step(time: Array) -> float:
    """The step of times that are even but for their rounding."""
    steps = np.diff(time)
    usual = float(np.median(steps))
    if usual <= 0:
        raise InputError("its times do not rise. Sort the rows, or save the times with more digits.")
    rows = np.arange(time.size) - (time.size - 1) / 2
    dt = float(rows @ (time - time[0]) / (rows @ rows))
    digit = next((10.0**-k for k in range(7) if np.allclose(time, time.round(k), rtol=0, atol=1e-9)), 0.0)
    if np.abs(time - time.mean() - dt * rows).max() > np.clip(0.65 * digit, 0.01 * dt, 0.15 * dt):
        worst = np.abs(steps - usual).argmax()
        raise InputError(
            f"has uneven steps: {time[worst]:.9g} s is followed by {time[worst + 1]:.9g} s, and the usual step is "
            f"{usual:.6g} s. Restore any missing rows, or resample it evenly."
        )
    return float(f"{dt:.10g}")


def _heading_unit(heading: str) -> str | None:
    """The unit that ends a heading. In a_g, the g is a subscript."""
    for pattern in _IN_HEADING:
        match = re.fullmatch(pattern, heading[:200].strip(), re.IGNORECASE)
        if match and not QUALIFIED.search(match[1]) and (unit := parse_unit(match[2])):
            return unit
    return None


def _unit(heading: str, columns: Columns) -> str | None:
    """The unit that the heading and the title state, if they agree on one."""
    own, title = _heading_unit(heading), columns.title
    if own is None and re.search(r"[(\[]", heading) and not stated_units(heading):
        return None
    if heading and len(columns.values) > 1:  # The line of headings has the other columns' units too.
        title = "\n".join(line for line in title.split("\n") if not all(each in line for each in columns.headings))
    units = (stated_units(title) | stated_units(heading) | {own}) - {None}
    return units.pop() if len(units) == 1 else None
