"""Read an accelerogram from a file, whose format is told from its content."""

import math
import re
from pathlib import Path

import numpy as np
from attrs import evolve

from calibrate.plugin import InputError, collect_cautions, unit_ratio, unknown
from calibrate_earthquake.records.fields import FEW_VALUES, STANDS_OUT, not_acceleration
from calibrate_earthquake.records.record import LARGEST_PEAK, LONGEST_STEP, SHORTEST_STEP, SMALLEST_PEAK, Record
from calibrate_earthquake.records.units import ACCELERATIONS, parse_unit

_MARK_OPTION = re.compile(r"Give the table's decimal mark.*")  # A record has no such option.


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
    # The readers' patterns take time to compile, and most runs read no record.
    from calibrate_earthquake.records.cautions import cautions_on
    from calibrate_earthquake.records.formats import read_file

    try:
        with collect_cautions() as on_file, np.errstate(all="ignore"):  # What overflows is refused as out of range.
            name, recording, reading = read_file(path, channel, across)
            acceleration = reading.values * unit_ratio(_unit(reading.unit, units), "m/s2")
        source = ", ".join(filter(None, (name, f"channel {channel or 1}" * (reading.channels > 1), reading.label)))
        record = Record(acceleration, _step(reading.dt, dt), source=source, recording=recording)
        _require_motion(record)
    except InputError as error:
        error.file = error.file or path
        error.cause = _MARK_OPTION.sub("Save it with decimal points and no grouping.", error.cause)
        raise
    unnamed = (evolve(caution, text=caution.removeprefix(f"{path.name}: "), key="file") for caution in on_file)
    return evolve(record, warnings=(*unnamed, *cautions_on(reading, record, channel)))


def _unit(stated: str | None, given: str | None) -> str:
    if stated is not None and stated not in ACCELERATIONS:
        raise not_acceleration("velocity" if "/" in stated else "displacement")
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
    if record.acceleration.size > FEW_VALUES and record.peak > STANDS_OUT * np.abs(record.acceleration[:-1]).max():
        raise InputError("ends in a value far above all the others, so it may be truncated within it. Check its end.")
