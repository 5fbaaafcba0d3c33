"""A table's columns as numbers, labels and times."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
from attrs import Factory, evolve, field, frozen

from calibrate.batch import Array, Shared
from calibrate.cautions import Caution, under, warn
from calibrate.errors import InputError, unknown
from calibrate.reading import dates
from calibrate.reading.cells import Cells
from calibrate.reading.columns import Column, column_of, on_labels, on_points
from calibrate.reading.numbers import MISSING, marks_shown

_PERCENT = Caution(
    "percent-as-number",
    "is in %, and its values are used as they stand: 10 is not 0.1. Divide them by 100 in a formula.",
    unsafe=True,
)

Doubts = dict[tuple[str, str], Caution]
"""What to warn of where a column is used, by its heading and by its use: as "numbers" or as "labels"."""


@frozen(eq=False)
class Table:
    """Columns by heading. A column of numbers has the dtype float, and any other the dtype object.

    Attributes:
        faults: for each column that is not all numbers, its first cell that is none. An unreadable cell is None.
        units: those that the table states: in a row below the headings, or at a heading's end.
        rows: each one's number in the file.
        title: the text above the headings.
    """

    path: Path
    columns: Shared[dict[str, Array]]
    faults: dict[str, InputError]
    units: dict[str, str] = Factory(dict)
    _doubts: Doubts = Factory(dict)
    rows: Sequence[int] = field(default=(), kw_only=True)
    title: str = field(default="", kw_only=True)
    _read: Shared[Mapping[str, Column]] = field(factory=dict, kw_only=True)

    _is_day_first: Callable[[str], bool | None] | None = field(default=None, kw_only=True)
    """Of a column, where this is only a part of its file."""

    def numbers(self, heading: str, *, gaps: bool = False) -> Array:
        """A column that must be all numbers. With `gaps`, an empty cell or a mark such as NA gives NaN."""
        values = self._column(heading)
        if heading in self.faults:
            column = self._read.get(heading)
            if not gaps or column is None:
                raise self.faults[heading]
            if fault := column.fault(column.words):
                raise self._located(heading, *fault)
            values = column.numbers
        if caution := self._doubts.get((heading, "numbers")):
            warn(caution)
        return values

    def times(self, heading: str, clock: str | None = None) -> Array:
        """A column of dates, with any time of day in it or in the column `clock`, as seconds since 1970.

        A missing one is NaN. Where no date of the file shows whether the day comes first, they are refused.
        """
        texts = self._texts(heading)
        day_first = dates.is_day_first(set(texts)) if self._is_day_first is None else self._is_day_first(heading)
        if clock is not None:  # A workbook gives a date its midnight.
            pairs = zip(texts, self._texts(clock), strict=True)
            texts = ["" if MISSING & {day, time} else f"{day.removesuffix(' 00:00:00')} {time}" for day, time in pairs]
        found = []
        try:
            for text in texts:
                found.append(np.nan if text in MISSING else dates.seconds(text, day_first=day_first))
        except (ValueError, OverflowError) as error:
            raise self._located(heading, len(found), dates.fault(text, error)) from None
        return np.array(found)

    def _column(self, heading: str) -> Array:
        if heading not in self.columns:
            raise InputError(unknown("column", heading, self.columns), file=self.path)
        return self.columns[heading]

    def _texts(self, heading: str) -> list[str]:
        values = self._column(heading)
        return [cell or "" if values.dtype == object else f"{cell:.15g}" for cell in values.tolist()]

    def _located(self, heading: str, place: int, cause: str) -> InputError:
        return InputError(cause, f"row {self.rows[place]}, column {heading!r}", file=self.path)


def table_from(text: Cells, columns: Mapping[str, Column], doubts: Doubts) -> Table:
    """`text` gives all but the columns."""
    faults = {
        name: InputError(fault[1], f"row {text.rows[fault[0]]}, column {name!r}", file=text.path)
        for name, column in columns.items()
        if (fault := column.fault())
    }
    values = {name: column.values for name, column in columns.items()}
    path = text.path or Path("table")
    return Table(path, values, faults, dict(text.units), doubts, rows=text.rows, title=text.title, read=columns)


def some_rows(table: Table, kept: Array) -> Table:
    """The rows of the mask `kept`. A column whose faults lay in the others becomes one of numbers."""
    text = Cells(table.path, {}, np.asarray(table.rows)[kept].tolist(), units=table.units, title=table.title)
    some = table_from(text, {name: column.take(kept) for name, column in table._read.items()}, table._doubts)
    return evolve(some, is_day_first=table._is_day_first)


def marks_in(text: Cells) -> set[str]:
    """The decimal marks that its cells show."""
    joined = {name: "".join(cells) for name, cells in text.columns.items()}
    cells: Iterable[str] = chain.from_iterable(
        text.columns[k] for k, each in joined.items() if "." in each or "," in each
    )
    if any("," in each for each in joined.values()):
        return marks_shown(set(cells))
    return next(
        filter(None, (marks_shown([cell]) for cell in cells)), set()
    )  # The first that shows a point settles it.


def read_columns(text: Cells, decimal: str | None, shown: set[str]) -> dict[str, Column]:
    """`shown` are the decimal marks that the table's cells show."""
    mark = decimal or (None if len(shown) > 1 or (text.delimiter == ";" and not shown) else next(iter(shown), "."))
    return {name: column_of(cells, mark, is_stated=bool(decimal)) for name, cells in text.columns.items()}


def doubts_on(text: Cells, labels: Mapping[str, Column], *, is_mark_known: bool) -> Doubts:
    """`labels` are the columns that may serve to group situations."""
    found = {
        (name, "numbers"): _PERCENT
        for name, unit in text.units.items()
        if unit == "%" and not any("%" in cell for cell in text.columns.get(name, ()))
    }
    for name, cells in text.columns.items():
        if not is_mark_known and (caution := next(on_points(cells), None)):
            found[name, "numbers"] = caution
        if name in labels and (caution := next(on_labels(cells, labels[name].values), None)):
            found[name, "labels"] = caution
    file = text.path.name if text.path else "The table"
    return {key: under("", caution, f"{file}, column {key[0]!r}: ") for key, caution in found.items()}


def table_of(text: Cells, decimal: str | None) -> Table:
    """Its summary rows are not yet looked for."""
    shown = marks_in(text)
    columns = read_columns(text, decimal, shown)
    return table_from(text, columns, doubts_on(text, columns, is_mark_known=bool(decimal or shown)))
