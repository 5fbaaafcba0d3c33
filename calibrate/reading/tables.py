"""Tables in CSV, TSV and xlsx files, as spreadsheets save them."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain, compress, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from calibrate import limits
from calibrate.batch import Array, Shared
from calibrate.contracts.options import match, spelling
from calibrate.errors import InputError, located, unknown
from calibrate.reading.numbers import decimal_mark, readings
from calibrate.reading.text import decode, read_bytes

Row = tuple[int, list[str]]
"""A row's number in its file, and its cells up to the last that is not empty."""

_PLAIN = re.compile(r"[-+.0-9eE]*")
_TOTALS = re.compile(
    r"(grand|sub)?totals?|sum(me)?|gesamt|somme|合計|総計|小計|計|st(d|andard)?dev\w*|std|cov|標準偏差|変動係数"
)
_STATISTICS: dict[str, Callable[[Array], Any]] = {
    "mean|average|avg|mittel(wert)?|moyenne|平均値?": np.mean,
    "median": np.median,
    "min(imum)?|最小値?": np.min,
    "max(imum)?|最大値?": np.max,
    "sd": lambda values: np.std(values, ddof=1),
}
_SAMPLE = 200


@frozen(eq=False)
class Table:
    """Columns by heading. A column of numbers has the dtype float, and any other the dtype object."""

    path: Path
    columns: Shared[dict[str, Array]]

    faults: dict[str, InputError]
    """For each column that is not all numbers, its first cell that is none. An empty or ambiguous cell is None."""

    def numbers(self, heading: str) -> Array:
        """A column that must be all numbers."""
        if heading not in self.columns:
            raise InputError(unknown("column", heading, self.columns), file=self.path)
        if heading in self.faults:
            raise self.faults[heading]
        return self.columns[heading]


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    header: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> Table:
    """Read a table. What is not given is told from the content; `header` is the number of the headings' row."""
    return table_of(read_cells(path, sheet, header, encoding, rename or {}), decimal)


class Cells(NamedTuple):
    """A table's text."""

    path: Path
    columns: dict[str, list[str]]
    rows: list[int]
    """Each one's number in the file."""

    delimiter: str

    def without(self, marks: Collection[float | str], names: Collection[str]) -> "Cells":
        """Less the rows that have any of `marks` in the columns `names`."""
        words = {mark.strip().casefold() for mark in marks if isinstance(mark, str)}
        texts = {cell for name in names for cell in self.columns[name]} if marks else ()
        gaps = {
            cell for cell in texts if cell.casefold() in words or not set(marks).isdisjoint(readings(cell).values())
        }
        kept = [all(self.columns[name][i] not in gaps for name in names) for i in range(len(self.rows))]
        columns = {name: list(compress(cells, kept)) for name, cells in self.columns.items()}
        return self._replace(columns=columns, rows=list(compress(self.rows, kept)))


def read_cells(
    path: Path, sheet: str | None, header: int | None, encoding: str | None, rename: Mapping[str, str]
) -> Cells:
    data = read_bytes(path)
    with located(file=path):
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("is an old .xls workbook, or has a password. Save it as plain xlsx or as CSV.")
        if data.startswith(b"PK\x03\x04"):
            rows, delimiter = _sheet_rows(data, sheet), ""
        elif sheet is not None:
            raise InputError("is not a workbook, so it has no sheets. Leave 'sheet' out.")
        else:
            rows, delimiter = _text_rows(decode(data, path, encoding))
        first = _find_header(rows, header)
        body = rows[first + 1 :]
        headings = _headings(rows[first], body, rename)
    cells = {name: [row[i] if i < len(row) else "" for _, row in body] for i, name in headings.items()}
    return Cells(path, cells, [number for number, _ in body], delimiter)


def table_of(text: Cells, decimal: str | None) -> Table:
    path, cells, numbers, delimiter = text
    if decimal is None and (delimiter == ";" or any("," in "".join(column) for column in cells.values())):
        mark = decimal_mark(set(chain.from_iterable(cells.values())), delimiter)
    else:
        mark = decimal or "."
    table = Table(path, {}, {})
    for name, column in cells.items():
        table.columns[name], fault = _column(column, mark, stated=decimal is not None)
        if fault:
            table.faults[name] = InputError(fault[1], f"row {numbers[fault[0]]}, column {name!r}", file=path)
    _refuse_summaries(table, numbers)
    return table


def _refuse_summaries(table: Table, numbers: list[int]) -> None:
    """Refuse a row labelled as a total; or as a mean or the like, if it holds that of the rows above."""
    numeric = [column for column in table.columns.values() if column.dtype != object]
    labels = next((column for column in table.columns.values() if column.dtype == object), np.empty(0))
    rows = {label: row for row, label in reversed(list(enumerate(labels))) if label}
    for label, row in ((label, row) for label, row in reversed(rows.items()) if row > 1):
        word = spelling(label)
        statistics = [find for words, find in _STATISTICS.items() if re.fullmatch(words, word)]
        matches = (
            np.isclose(c[row], find(c[:row]), 0.02, 0) for find in statistics for c in numeric if np.ptp(c[:row])
        )
        if _TOTALS.fullmatch(word) or any(matches):
            cause = f"{label!r} looks like a summary of the rows above. Delete the row, or relabel it if it is data."
            raise InputError(cause, f"row {numbers[row]}", file=table.path)


def _tidy(rows: Iterable[Sequence[str]]) -> list[Row]:
    tidy: list[Row] = []
    for number, row in enumerate(rows, 1):
        cells = [cell.strip().strip("\u200b\ufeff") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            tidy.append((number, cells))
        if len(tidy) > limits.SITUATIONS + _SAMPLE:
            raise InputError(f"has more than the limit of {limits.SITUATIONS:,} rows. Split it up.")
    return tidy


def _text_rows(text: str) -> tuple[list[Row], str]:
    if stated := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = stated.group(1), text[stated.end() - 1 :]
    else:
        delimiter = _delimiter(text[:200_000].split("\n")[:_SAMPLE])
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = _tidy(reader)
    except csv.Error as error:
        raise InputError(f"{error}. Look for an unclosed quote.", f"row {reader.line_num}") from None
    for number, cells in rows:
        if any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells):
            raise InputError("a quote opens here and swallows the rows below. Close it.", f"row {number}")
    return rows, delimiter


def _delimiter(lines: list[str]) -> str:
    """The delimiter under which most rows are as wide as a row of headings."""

    def merit(delimiter: str) -> int:
        try:
            rows = _tidy(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
            first = _find_header(rows, None)
        except (InputError, csv.Error):
            return 0
        width = len(rows[first][1])
        return 0 if width == 1 else 1 + sum(len(cells) == width for _, cells in rows[first + 1 :])

    best = max("\t;,", key=merit)
    return best if merit(best) else ";" if any(";" in line for line in lines[1:]) else "\t"


def _sheet_rows(data: bytes, name: str | None) -> list[Row]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * limits.DATA_BYTES:
            raise InputError("is too large once unpacked. Save the table alone, as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            for sheet in sheets.values():
                sheet.reset_dimensions()  # Some programs state a size that leaves cells out.
            if name is None:
                filled = [key for key, sheet in sheets.items() if any(map(any, islice(sheet.values, _SAMPLE)))]
                if len(filled) > 1:
                    raise InputError(
                        f"has several sheets: {', '.join(filled)}. Save one alone, or name a study's 'sheet'."
                    )
                name = (filled or list(sheets))[0]
            return _tidy([_cell_text(cell) for cell in row] for row in sheets[match("sheet", name, sheets)].values)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises all kinds on a damaged file.
        raise InputError(f"cannot be read as an xlsx workbook ({error}). Save it again from Excel.") from error


def _cell_text(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        return np.format_float_positional(value, min_digits=4)  # never three decimals, which would be ambiguous
    return "" if value is None else str(int(value) if isinstance(value, float) else value)


def _find_header(rows: list[Row], number: int | None) -> int:
    """The place of the headings: the widest row of text, after any title and before the first row of data."""
    if number is not None:
        if (place := next((i for i, row in enumerate(rows[:-1]) if row[0] == number), None)) is None:
            raise InputError(f"row {number} is empty, or has no rows below it. Correct 'header'.")
        return place
    if len(rows) < 2:
        raise InputError("needs a row of headings and at least one row below it.")
    sample = [[cell for cell in cells if cell] for _, cells in rows[:_SAMPLE]]
    widths = Counter(map(len, sample[len(sample) // 2 :]))
    width = max(widths, key=lambda width: (widths[width], width))
    wide = [i for i, cells in enumerate(sample) if len(cells) >= width]
    data = next((i for i in wide if any(map(readings, sample[i]))), None)
    above = [i for i in wide if data is None or i < data]
    if above and width == 1 and data is not None and len(sample[above[-1]]) == 1:
        return above[-1]
    if not above:  # A heading may be missing, which `_headings` reports.
        above = [i for i in range(data or 0) if len(sample[i]) > 1 and not any(map(readings, sample[i]))][-1:]
    if not above:
        raise InputError("has no row of headings above its numbers. Add one, or give its number as 'header'.")
    after_gap = [i for i in above if i and rows[i][0] > rows[i - 1][0] + 1 and data is not None]
    return max(after_gap[-1:] or above, key=lambda i: len(sample[i]))


def _headings(header: Row, body: list[Row], rename: Mapping[str, str]) -> dict[int, str]:
    """The name of each column in use, by its place."""
    found = {i: " ".join(cell.split()) for i, cell in enumerate(header[1]) if cell}
    if not body:
        raise InputError("has no rows below its headings.")
    for number, cells in body:
        if len(cells) > len(header[1]) or len(found) < len(header[1]):
            for i, cell in enumerate(cells):
                if cell and i not in found:
                    cause = f"{cell[:40]!r} stands under no heading. Add one, or look for a stray delimiter."
                    raise InputError(cause, f"row {number}, column {i + 1}")
    rename = {" ".join(old.split()): new for old, new in rename.items()}
    for old in rename:
        if old not in found.values():
            raise InputError(unknown("column", old, found.values()), "rename")
    names = {i: rename.get(heading, heading) for i, heading in found.items()}
    if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise InputError(f"two columns are headed {repeated[0]!r}. Rename one.", f"row {header[0]}")
    return names


def _column(cells: list[str], mark: str | None, *, stated: bool) -> tuple[Array, tuple[int, str] | None]:
    """A column's values; and if they are not all numbers, the place and cause of the first fault."""
    if mark == "." and _PLAIN.fullmatch("".join(cells)):
        try:
            if np.isfinite(numbers := np.array(cells, dtype=float)).all():
                return numbers, None
        except ValueError:
            pass
    values: dict[str, float] = {}
    unreadable = {"": "the cell is empty. Fill it in; a merged cell or an uncalculated formula is empty too."}
    for cell in set(cells):
        found = readings(cell)
        if len(set(found.values())) == 1 and (mark in found or not stated):
            values[cell] = next(iter(found.values()))
        elif mark in found and (stated or mark in cell):  # A thousands separator is never assumed.
            values[cell] = found[mark]
        elif len(found) > 1:
            choices = " or ".join(f"{value:g}" for value in found.values())
            unreadable[cell] = (
                f"{cell!r} may be {choices}. Give the table's decimal mark: {{file, decimal = '.' or ','}}."
            )
    faulty = [i for i, cell in enumerate(cells) if cell not in values]
    if not faulty:
        return np.array([values[cell] for cell in cells]), None
    first = next((i for i in faulty if cells[i] in unreadable), faulty[0])
    cause = unreadable.get(
        cells[first], f"{cells[first][:40]!r} is not a number. Correct it, without a unit or a note."
    )
    return np.array([None if cell in unreadable else " ".join(cell.split()) for cell in cells], dtype=object), (
        first,
        cause,
    )
