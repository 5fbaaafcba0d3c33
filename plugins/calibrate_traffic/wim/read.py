"""Read a weigh-in-motion file of any layout, a part at a time, and screen it."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from calibrate.plugin import InputError, read_text
from calibrate_traffic.wim import fixed_width, headings, tables
from calibrate_traffic.wim.screening import RULES, Screened, broken_rule, overlapping
from calibrate_traffic.wim.vehicles import Records, Vehicles, joined, pack

_LINES_AT_ONCE = 20_000
_READ_WHOLE = 20_000_000  # bytes; a longer file of plain ASCII is read line by line

_FEW_DROPPED = 0.01  # More than this share of the records hints at a faulty sensor or a wrong unit.
_STEERING_AXLE = (30, 90)  # kN. That of a long truck hardly depends on its cargo, so it shows a wrong scale.
_FEWEST_LONG_TRUCKS = 20


class Reading(NamedTuple):
    """How a file is to be read."""

    columns: tuple[tuple[str, str], ...] = ()
    units: tuple[str, ...] = ()
    waived: tuple[str, ...] = ()

    timed: bool = False
    """Whether the recorded times, lanes and directions will be used."""


class Recording(NamedTuple):
    layout: str
    vehicles: Vehicles
    screened: Screened

    @property
    def dropped(self) -> dict[str, int]:
        """How many records each rule dropped."""
        return dict(zip(RULES, np.bincount(self.screened.rule, minlength=len(RULES)).tolist(), strict=True))

    def warnings(self) -> Iterator[str]:
        vehicles, (lines, gross, rules) = self.vehicles, self.screened
        way_out = "If they are real, name the rule in 'keep'."
        if (share := len(lines) / (len(lines) + vehicles.size)) > _FEW_DROPPED:
            yield f"Screening dropped {share:.1%} of the records: {_by_rule(self.screened)}. {way_out}"
        if (heavier := gross > vehicles.gross.max()).any():
            yield (
                f"Screening dropped records of up to {gross[heavier].max():,.0f} kN, where the heaviest truck left has "
                f"{vehicles.gross.max():,.0f}: {_by_rule(Screened(lines[heavier], gross, rules[heavier]))}. {way_out}"
            )
        steering = vehicles.load[vehicles.first_axle[vehicles.axles >= 5]]
        if len(steering) >= _FEWEST_LONG_TRUCKS and not _STEERING_AXLE[0] < np.median(steering) < _STEERING_AXLE[1]:
            yield (
                f"Trucks of five or more axles have {np.median(steering):.3g} kN on the first, where 55 is usual. "
                "Check the unit of the loads, and that they are whole axles' and not wheels'."
            )


def read(path: Path, reading: Reading) -> Recording:
    headings.check(dict(reading.columns), reading.units)
    try:
        return _screen(*_records(path, reading), reading)
    except InputError as error:
        error.file = path
        raise


def _records(path: Path, reading: Reading) -> tuple[str, Iterator[Records]]:
    names = dict(reading.columns)
    with path.open("rb") as stream:
        start = stream.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError("is an old .xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    if start == b"PK\x03\x04":
        return "xlsx", tables.parse(tables.sheet_rows(path, names), names, reading.units, reading.timed)
    lines = _lines(path)
    top = list(islice(lines, _LINES_AT_ONCE))
    if (layout := fixed_width.recognise(top)) is None:
        return "CSV", tables.parse(tables.text_rows(chain(top, lines), names), names, reading.units, reading.timed)
    if names or reading.units:
        raise InputError(f"is in the {layout.name} layout, which fixes its columns and units. Leave those options out.")
    parts = enumerate(chain([top], iter(lambda: list(islice(lines, _LINES_AT_ONCE)), [])))
    return layout.name, (fixed_width.parse(layout, part, 1 + i * _LINES_AT_ONCE) for i, part in parts)


def _lines(path: Path) -> Iterator[str]:
    with path.open("rb") as stream:
        start = stream.read(100_000)
    if path.stat().st_size <= _READ_WHOLE or not start.isascii() or b"\0" in start:
        yield from read_text(path).split("\n")
    else:
        with path.open(encoding="utf-8", errors="replace") as text:
            yield from (line.rstrip("\n\x1a") for line in text)


def _screen(layout: str, parts: Iterator[Records], reading: Reading) -> Recording:
    kept, lines, dropped = [], [], []
    for records in parts:
        rule = broken_rule(records, reading.waived, reading.timed)
        kept.append(pack(records, rule < 0))
        lines.append(records.line[rule < 0])
        dropped.append([each[rule >= 0] for each in (records.line, np.nansum(records.loads, axis=0), rule)])
    if not kept:
        raise InputError("has no vehicles below its headings.")
    vehicles = joined(kept)
    if reading.timed and "overlap" not in reading.waived:
        twice = overlapping(vehicles)
        rule = np.full(twice.sum(), list(RULES).index("overlap"))
        dropped.append([np.concatenate(lines)[twice], vehicles.gross[twice], rule])
        vehicles = vehicles.where(~twice)
    screened = Screened._make(map(np.concatenate, zip(*dropped, strict=True)))
    if len(screened.line) > vehicles.size:
        way_out = "Check the units and the columns, or waive a rule in 'keep'."
        raise InputError(f"most records are impossible: {_by_rule(screened)}. {way_out}")
    if not vehicles.is_truck.any():
        raise InputError("has no truck of 3.5 t or more. Check the unit of the loads, and any thousands separator.")
    return Recording(layout, vehicles, screened)


def _by_rule(screened: Screened) -> str:
    found = {name: screened.line[screened.rule == number] for number, name in enumerate(RULES)}
    return "; ".join(
        f"{len(lines):,} by the rule {name!r} ({RULES[name]}), first on line {lines[0]}"
        for name, lines in found.items()
        if len(lines)
    )
