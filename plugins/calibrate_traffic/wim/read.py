"""Read a weigh-in-motion file of any layout, a part at a time, and screen it."""

import gc
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Caution, InputError, collect_cautions, read_lines
from calibrate_traffic.wim import fixed_width, headings
from calibrate_traffic.wim.screening import RULES, Screened, broken_rule, overlapping
from calibrate_traffic.wim.tables import TruckTable
from calibrate_traffic.wim.vehicles import Records, Vehicles, pack

_LINES_AT_ONCE = 20_000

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

    decimal: str | None = None


class Recording(NamedTuple):
    layout: str
    vehicles: Vehicles
    screened: Screened
    on_reading: tuple[Caution, ...] = ()

    @property
    def dropped(self) -> dict[str, int]:
        """How many records each rule dropped."""
        return dict(zip(RULES, np.bincount(self.screened.rule, minlength=len(RULES)).tolist(), strict=True))

    def warnings(self) -> Iterator[Caution]:
        yield from self.on_reading
        vehicles, (lines, gross, rules) = self.vehicles, self.screened
        way_out = "If they are real, name the rule in 'keep'."
        if (share := len(lines) / (len(lines) + vehicles.size)) > _FEW_DROPPED:
            text = f"Screening dropped {share:.1%} of the records: {_by_rule(self.screened)}. {way_out}"
            yield Caution("records-dropped", text, key="keep", unsafe=True)
        if (heavier := gross > vehicles.gross.max()).any():
            text = (
                f"Screening dropped records of up to {gross[heavier].max():,.0f} kN, where the heaviest truck left has "
                f"{vehicles.gross.max():,.0f}: {_by_rule(Screened(lines[heavier], gross, rules[heavier]))}. {way_out}"
            )
            yield Caution("heaviest-dropped", text, key="keep", unsafe=True)
        steering = vehicles.load[vehicles.first_axle[vehicles.axles >= 5]]
        if len(steering) >= _FEWEST_LONG_TRUCKS and not _STEERING_AXLE[0] < np.median(steering) < _STEERING_AXLE[1]:
            text = (
                f"Trucks of five or more axles have {np.median(steering):.3g} kN on the first, where 55 is usual. "
                "Check the unit of the loads, and that they are whole axles' and not wheels'."
            )
            yield Caution("steering-axle", text, key="file_units", unsafe=bool(np.median(steering) < _STEERING_AXLE[1]))


def read(path: Path, reading: Reading) -> Recording:
    headings.check(dict(reading.columns), reading.units)
    table = TruckTable(dict(reading.columns), reading.units, timed=reading.timed)
    collects = gc.isenabled()
    gc.disable()  # The rows form no cycles, and the search for them takes a sixth of the time.
    try:
        with collect_cautions() as cautions:
            recording = _screen(*_records(path, reading, table), reading)
    except InputError as error:
        error.file = path
        raise
    finally:
        if collects:
            gc.enable()
    return recording._replace(on_reading=(*cautions, *table.cautions()))


def _records(path: Path, reading: Reading, table: TruckTable) -> tuple[str, Iterator[Records]]:
    try:
        lines = read_lines(path)
        top = list(islice(lines, _LINES_AT_ONCE))
    except InputError:  # It is no text, and the reader of tables says what is wrong if it is no workbook either.
        return "ods" if path.suffix.lower() == ".ods" else "xlsx", table.records(path, reading.decimal)
    if (layout := fixed_width.recognise(top)) is None:
        return "CSV", table.records(path, reading.decimal)
    if reading.columns or reading.units:
        raise InputError(f"is in the {layout.name} layout, which fixes its columns and units. Leave those options out.")
    parts = enumerate(chain([top], iter(lambda: list(islice(lines, _LINES_AT_ONCE)), [])))
    return layout.name, (fixed_width.parse(layout, part, 1 + i * _LINES_AT_ONCE) for i, part in parts)


def _screen(layout: str, parts: Iterator[Records], reading: Reading) -> Recording:
    kept, lines, dropped = [], [], []
    for records in parts:
        rule = broken_rule(records, reading.waived, reading.timed)
        kept.append(pack(records, rule < 0))
        lines.append(records.line[rule < 0])
        dropped.append([each[rule >= 0] for each in (records.line, np.nansum(records.loads, axis=0), rule)])
    vehicles = Vehicles._make(map(np.concatenate, zip(*kept, strict=True)))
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
