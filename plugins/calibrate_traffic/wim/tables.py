"""Vehicles in CSV and xlsx tables.

The host's `read_table` holds a whole file as text and takes an empty cell for a fault. Here a file may have millions
of rows, and every vehicle leaves the cells of the axles that it lacks empty.
"""

import csv
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.plugin import Array, InputError
from calibrate_traffic.wim import headings
from calibrate_traffic.wim.headings import Column, Columns
from calibrate_traffic.wim.vehicles import Records

Row = tuple[int, list[str]]
"""A row's number in its file, and its cells."""

_TITLE_ROWS = 50  # at most, above the headings
_ROWS_AT_ONCE = 10_000
_SMALL_UNIT = 0.01  # kg, lb and mm are smaller, and nobody writes them with three decimals
_ABSURD = 1e15  # Larger numbers count as missing, lest they overflow.
_HIDDEN_ROW = rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*\br="(\d+)"'
NO_HEADINGS = (
    "is in none of the layouts MON, CASTOR, BeDIT and DITIS, and has no headings such as 'load 1', 'load 2' and "
    "'spacing 1'. Name a table's own in 'columns', with # for the axle's number."
)


def text_rows(lines: Iterator[str], names: Mapping[str, str]) -> Iterator[Row]:
    """The delimiter is the one under which the headings show."""
    top = list(islice(lines, _TITLE_ROWS))

    def shows_headings(delimiter: str) -> bool:
        return any(headings.names_loads(line.replace('"', "").split(delimiter), names) for line in top)

    if (delimiter := next(filter(shows_headings, "\t;,|"), None)) is None:
        raise InputError(NO_HEADINGS)
    reader, number = csv.reader(chain(top, lines), delimiter=delimiter, skipinitialspace=True, strict=False), 0
    try:
        for cells in reader:
            if reader.line_num > number + 1 and any(cell.count(delimiter) > 2 for cell in cells):
                raise csv.Error("a quote opens here and swallows the lines below")
            number = reader.line_num
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{error}. Look for an unclosed quote.", f"line {number + 1}") from None


def sheet_rows(path: Path, names: Mapping[str, str]) -> Iterator[Row]:
    """The rows of the one sheet that has the headings."""
    import openpyxl

    def rows(sheet: openpyxl.worksheet.worksheet.Worksheet) -> Iterator[Row]:
        sheet.reset_dimensions()  # Some programs state a size that leaves cells out.
        return enumerate((["" if cell is None else str(cell) for cell in row] for row in sheet.values), 1)

    def has_headings(sheet: openpyxl.worksheet.worksheet.Worksheet) -> bool:
        return any(headings.names_loads(cells, names) for _, cells in islice(rows(sheet), _TITLE_ROWS))

    try:
        with path.open("rb") as stream:
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
                sheets = list(filter(has_headings, openpyxl.load_workbook(stream, True, data_only=True).worksheets))
            if len(sheets) != 1:
                several = f"has vehicles on the sheets {', '.join(sheet.title for sheet in sheets)}. Put them on one."
                raise InputError(several if sheets else NO_HEADINGS)
            _require_as_shown(path, sheets[0])
            yield from rows(sheets[0])
    except InputError:
        raise
    except Exception as error:  # openpyxl raises all kinds on a damaged file.
        raise InputError(f"cannot be read as an xlsx workbook ({error}). Save it again from Excel.") from error


def _require_as_shown(path: Path, sheet: Any) -> None:
    """Refuse hidden rows, and formulas without a value. A program that cannot calculate stores nothing or 0."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        source = archive.read(sheet._worksheet_path)
        books = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    if hidden := re.search(_HIDDEN_ROW, source):
        cause = "is hidden or filtered out. Delete such rows to leave them out, or show them to keep them."
        raise InputError(cause, f"line {int(hidden[1])}")
    if re.search(rb"[<:]f[ >]", source) and any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books):
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            written = openpyxl.load_workbook(stream, True)[sheet.title]
            for each in (written, sheet):
                each.reset_dimensions()
            for number, (cells, values) in enumerate(zip(written.rows, sheet.values, strict=True), 1):
                if any(cell.data_type == "f" and not value for cell, value in zip(cells, values, strict=True)):
                    cause = "has a formula that was never calculated. Recalculate the workbook in a spreadsheet."
                    raise InputError(cause, f"line {number}")


def parse(rows: Iterable[Row], names: Mapping[str, str], units: Sequence[str], timed: bool) -> Iterator[Records]:
    rows = (row for row in rows if "".join(row[1]).strip())
    titles = next((cells for _, cells in rows if headings.names_loads(cells, names)), None)
    if titles is None:
        raise InputError(NO_HEADINGS)
    below = list(islice(rows, 1))
    with_units = headings.with_units(titles, below[0][1]) if below else None
    columns = headings.find(with_units or titles, names, units, timed)
    body = (row for row in chain([] if with_units else below, rows) if row[1] != titles)  # Joined files repeat them.
    labels: dict[str, dict[str, int]] = {"lane": {}, "direction": {}}
    while part := list(islice(body, _ROWS_AT_ONCE)):
        yield _Part(part, len(titles), columns).records(labels)


class _Part:
    """Some rows of a table, by column."""

    def __init__(self, rows: Sequence[Row], width: int, columns: Columns) -> None:
        for number, cells in rows:
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    "has more cells than there are headings. Look for a stray delimiter.", f"line {number}"
                )
        self.lines, self.columns = np.array([number for number, _ in rows]), columns
        self.cells = list(zip(*(cells[:width] + [""] * (width - len(cells)) for _, cells in rows), strict=True))

    def records(self, labels: dict[str, dict[str, int]]) -> Records:
        """`labels` numbers the lanes and directions that the file has shown so far."""
        loads, spacings = self.numbers("load"), self.numbers("spacing")
        if len(spacings) == len(loads):  # Each axle has the spacing before it, or else the one after it.
            spacings = spacings[:-1] if np.nan_to_num(spacings[0]).any() else spacings[1:]
        used = np.nan_to_num(loads) != 0
        used[1:] |= np.nan_to_num(spacings) != 0
        present = np.logical_or.accumulate(used[::-1], axis=0)[::-1]
        lane, direction = (
            np.array([seen.setdefault(label.strip(), len(seen)) for label in self.text(role)])
            for role, seen in labels.items()
        )
        if direction.max() > 1:
            cause = f"a road has two directions, and this is a third: {', '.join(map(repr, labels['direction']))}."
            raise InputError(cause, f"line {self.lines[np.argmax(direction > 1)]}")
        return Records(
            line=self.lines,
            axles=present.sum(axis=0),
            loads=np.where(present, loads, 0),
            spacings=np.where(present[1:], spacings, 0),
            gross=self.numbers("gross")[0],
            speed=self.numbers("speed")[0],
            time=self.times() if "time" in self.columns else np.full(len(self.lines), np.nan),
            lane=2 * lane + direction,
            backward=direction > 0,
        )

    def text(self, role: str) -> Sequence[str]:
        return self.cells[self.columns[role][0][0].place] if role in self.columns else [""] * len(self.lines)

    def numbers(self, role: str) -> Array:
        """By axle. An empty cell is NaN."""
        if role not in self.columns:
            return np.full((1, len(self.lines)), np.nan)
        return np.array([sum(map(self._column, wheels)) for wheels in self.columns[role]])

    def _column(self, column: Column) -> Array:
        cells = self.cells[column.place]
        try:
            values = np.array([float(cell) if cell else np.nan for cell in cells])
        except ValueError:
            values = np.array([_number(cell, column, line) for line, cell in zip(self.lines, cells, strict=True)])
        return column.size * np.where(abs(values) < _ABSURD, values, np.nan)

    def times(self) -> Array:
        if "date" in self.columns or any(":" in cell for cell in self.text("time")):
            return np.array([*map(_seconds, self.text("date"), self.text("time"), self.lines)])
        return self.numbers("time")[0]


def _number(cell: str, column: Column, line: int) -> float:
    """A number with either decimal mark, and any thousands separator."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", unicodedata.normalize("NFKC", cell).strip()).replace("−", "-")
    if re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d+)?", text) and ("." in text or column.size < _SMALL_UNIT):
        text = text.replace(",", "")
    elif re.fullmatch(r"-?\d{1,3}(\.\d{3})+,\d+", text):
        text = text.replace(".", "")
    try:
        return float(text.replace(",", ".") or "nan")
    except ValueError:
        cause = f"{cell[:40]!r} is not a number. Correct it, without a unit or a note, or delete the line."
        raise InputError(cause, f"line {line}, column {column.heading!r}") from None


def _seconds(date: str, time: str, line: int) -> float:
    day = date.strip().removesuffix(" 00:00:00")  # as a workbook gives a date
    if not time.strip():
        return np.nan
    text = f"{day} {time.strip()}".strip()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        cause = f"{text[:40]!r} is no time. Write it as 2024-01-31 13:05:59.25, or as seconds from any start."
        raise InputError(cause, f"line {line}") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
