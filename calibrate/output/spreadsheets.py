"""CSV and xlsx files, in which users' text is never a formula."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from calibrate.batch import Array
from calibrate.output.cells import Number, View
from calibrate.output.data import PIECE, plain
from calibrate.output.terminal import printable

_SHEET_CELLS = 2_000_000  # A larger table is left to the CSV file, which is written far faster.


def _rows(columns: Mapping[str, Array]) -> Iterator[Sequence[Any]]:
    yield list(columns)
    for first in range(0, len(next(iter(columns.values()))), PIECE):
        yield from zip(*(plain(values[first : first + PIECE]) for values in columns.values()), strict=True)


def to_csv(columns: Mapping[str, Array]) -> Iterator[bytes]:
    """UTF-8 with the mark that Excel needs. Text that Excel would run gets an apostrophe before it."""

    def guarded(cell: Any) -> Any:
        risky = isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@＝＋－＠") or cell[:1] in tuple("\t\r"))
        return f"'{cell}" if risky else cell

    yield codecs.BOM_UTF8
    rows = _rows(columns)
    while piece := list(islice(rows, PIECE)):
        stream = io.StringIO()
        csv.writer(stream).writerows(map(guarded, row) for row in piece)
        yield stream.getvalue().encode("utf-8", "replace")


def to_workbook(
    heading: Sequence[str], views: Sequence[View], warnings: Sequence[str], tables: Mapping[str, Mapping[str, Array]]
) -> bytes:
    """A sheet with the answer, and one for each of `tables`."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def add(sheet: Any, row: Iterable[Any], *, bold: bool = False) -> None:
        cells = []
        for value in row:
            cell = plain(value.value) if isinstance(value, Number) else value
            if isinstance(cell, str):
                cell = WriteOnlyCell(sheet, printable(cell)[:32_000])
                cell.data_type = "s"
                if bold:
                    cell.font = Font(bold=True)
            cells.append(cell)
        sheet.append(cells)

    def new_sheet(name: str, widths: Iterable[int]) -> Any:
        sheet = book.create_sheet(name)
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        return sheet

    sheet = new_sheet("Summary", [22, 22] + [13] * 12)
    for line in (*heading, *(f"Warning: {warning}" for warning in warnings)):
        add(sheet, [line], bold=line is heading[0])
    for view in views:
        add(sheet, [])
        for row in ([view.title], headings := view.headings):
            add(sheet, row, bold=True)
        for cells in view.rows:
            add(sheet, (cells.get(name, "") for name in headings))
        if view.note:
            add(sheet, [view.note])
    for name, columns in tables.items():
        size = len(next(iter(columns.values())))
        if size * len(columns) > _SHEET_CELLS or len(columns) > 16_000:
            add(new_sheet(name, []), ["This table is too large for a workbook. The CSV and JSON files have it."])
            continue
        sheet = new_sheet(name, (max(12, len(heading) + 2) for heading in columns))
        sheet.freeze_panes = "B2"
        for number, values in enumerate(_rows(columns)):
            add(sheet, values, bold=number == 0)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
