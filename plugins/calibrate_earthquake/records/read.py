"""Read an accelerogram from a file, whose format is told from its content."""

import math
import unicodedata
import zlib
from pathlib import Path

import numpy as np
from attrs import evolve

from calibrate.plugin import InputError, read_table, read_text, unknown
from calibrate_earthquake.records.binary import is_workbook
from calibrate_earthquake.records.columns import read_columns
from calibrate_earthquake.records.fields import not_acceleration, require_channel
from calibrate_earthquake.records.formats import JMA, recognise
from calibrate_earthquake.records.record import (
    DOUBTFUL_PEAK,
    LARGEST_PEAK,
    LONGEST_STEP,
    SHORTEST_STEP,
    SMALLEST_PEAK,
    Reading,
    Record,
)
from calibrate_earthquake.records.text import Columns, split_columns
from calibrate_earthquake.records.units import ACCELERATIONS, GRAVITY, QUANTITIES, parse_unit
from calibrate_earthquake.records.words import in_borehole, is_vertical

DRIFT_TIME = 60.0
"""An offset that takes longer than this, in s, to outgrow the ground's velocity is too small to matter."""


def read_record(
    path: Path,
    *,
    units: str | None = None,
    dt: float | None = None,
    channel: int | None = None,
    across: bool | None = None,
) -> Record:
    """The accelerogram in `path`. `units` and `dt` supply what the file does not state, and must not contradict it.

    `across` says whether the values of a plain table run along its lines.
    """
    try:
        with np.errstate(all="ignore"):  # What overflows is refused as out of range.
            name, recording, reading = _read(path, channel, across)
            acceleration = reading.values * ACCELERATIONS[_unit(reading.unit, units)]
        source = ", ".join(filter(None, (name, f"channel {channel or 1}" * (reading.channels > 1), reading.label)))
        record = Record(acceleration, _step(reading.dt, dt), source=source, recording=recording)
        _require_motion(record)
    except InputError as error:
        error.file = error.file or path
        raise
    return evolve(record, warnings=_doubts(reading, record, channel))


def _read(path: Path, channel: int | None, across: bool | None) -> tuple[str, str, Reading]:
    """The name of the format, that of the recording, and the channel."""
    if channel is not None and channel < 1:
        raise InputError(f"is counted from 1, so it cannot be {channel}.", "channel")
    if is_workbook(path):
        columns = _sheet_columns(path)
        return "workbook", _checksum(columns.run.tobytes()), read_columns(columns, channel, across)
    text = read_text(path)
    lines = text.split("\n")
    if (agency := recognise(lines)) is None:
        columns = split_columns(text)
        return "text", _checksum(columns.run.tobytes()), read_columns(columns, channel, across)
    if across and agency is JMA:
        raise InputError("the columns of a JMA file are separate channels. Leave this out.", "across")
    reading = agency.read(lines, channel or 1)
    require_channel(channel or 1, reading.channels)
    return agency.name, agency.recording(lines) or _checksum(text.encode()), reading


def _checksum(data: bytes) -> str:
    return f"{len(data)}:{zlib.crc32(data):08x}"


def _sheet_columns(path: Path) -> Columns:
    table = read_table(path)
    headings = [unicodedata.normalize("NFKC", heading) for heading in table.columns]
    return Columns(np.array([table.numbers(heading) for heading in table.columns]), headings)


def _unit(stated: str | None, given: str | None) -> str:
    if stated is not None and stated not in ACCELERATIONS:
        raise not_acceleration(QUANTITIES[stated])
    if given is None:
        if stated is None:
            raise InputError(
                "does not state its units clearly. Give --units (in a study, `units`): g, m/s2, cm/s2, gal, in/s2, …"
            )
        return stated
    if (unit := parse_unit(given)) is None or unit not in ACCELERATIONS:
        raise InputError(unknown("unit of acceleration", given, [*ACCELERATIONS, "gal"]), "units")
    if stated not in (None, unit):
        raise InputError(f"the file states {stated}, not {given}. Leave this out.", "units")
    return unit


def _step(stated: float | None, given: float | None) -> float:
    if (dt := stated if stated is not None else given) is None:
        raise InputError("has no times. Give the step in seconds: --dt (in a study, `dt`).")
    if not SHORTEST_STEP <= dt <= LONGEST_STEP:
        advice = "Give it in seconds." if stated is None else "Times in ms need the heading 'time (ms)'."
        raise InputError(f"a step of {dt:g} s is not between {SHORTEST_STEP} and {LONGEST_STEP} s. {advice}", "dt")
    if given is not None and not math.isclose(given, dt, rel_tol=1e-3):
        raise InputError(f"the file's step is {dt:g} s, not {given:g} s. Leave this out.", "dt")
    return given or dt


def _require_motion(record: Record) -> None:
    if record.acceleration.size < 2:
        raise InputError("has fewer than two values. Check that it is the whole record.")
    if not record.peak <= LARGEST_PEAK:
        raise InputError(f"reaches {record.peak:g} m/s², which is no ground motion. Look for a mark for missing data.")
    if np.ptp(record.acceleration) < SMALLEST_PEAK:
        raise InputError("has no motion: all its values are the same. Check the file and the channel.")
    if record.acceleration.size > 20 and record.peak > 3 * np.abs(record.acceleration[:-1]).max():
        raise InputError("ends in a value far above all the others, so it may be truncated within it. Check its end.")


def _doubts(reading: Reading, record: Record, channel: int | None) -> tuple[str, ...]:
    doubts = list(reading.warnings)
    if channel is None and reading.channels > 1:
        doubts.append(f"The file has {reading.channels} channels, and the first was read. `channel` chooses another.")
    peak, stated = np.abs(reading.values).max(), reading.stated_peak
    if stated is not None and not math.isclose(peak, abs(stated), rel_tol=0.02, abs_tol=1e-3):
        doubts.append(f"The header's peak is {abs(stated):g} {reading.unit}, but the values reach {peak:g}.")
    if record.peak > DOUBTFUL_PEAK:
        doubts.append(f"The record reaches {record.peak / GRAVITY:.3g} g. Check its units.")
    if is_vertical(reading.label):
        doubts.append(
            f"The channel is vertical ({reading.label}). To shake a structure sideways, use a horizontal one."
        )
    if in_borehole(reading.label):
        doubts.append(
            f"The sensor is in a borehole ({reading.label}), where the motion is weaker than at the surface, often by "
            "half or more. For a structure on the ground, use a surface channel."
        )
    if offset := _offset(record):
        doubts.append(
            f"The record has an offset of {offset:.3g} m/s², {abs(offset) / record.peak:.1%} of its peak, which acts "
            "as a steady load. It was not taken off: subtract it, or use a corrected record."
        )
    return tuple(doubts)


def _offset(record: Record) -> float:
    """The mean, if the velocity that it builds up is more than the ground's own could explain; or else 0."""
    mean = float(record.acceleration.mean())
    velocity = record.dt * np.cumsum(record.acceleration - mean)
    return mean if abs(mean) * min(record.duration, DRIFT_TIME) > np.ptp(velocity) else 0.0
