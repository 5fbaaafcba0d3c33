"""A study's tables: where each comes from, the units of its columns, and which of its rows to keep."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import Factory, frozen

from calibrate.batch import Array
from calibrate.cautions import Caution, warn
from calibrate.contracts.options import option
from calibrate.errors import InputError, located, require
from calibrate.formulas.conversion import Stated
from calibrate.formulas.scope import Scope
from calibrate.reading.cells import Options
from calibrate.reading.frames import cells_of, is_frame
from calibrate.reading.numbers import MISSING, readings
from calibrate.reading.table import Table, table_of
from calibrate.reading.tables import unchecked_table
from calibrate.units import HINT, is_unit, may_differ, surely_differ, unit_of, unit_ratio


@frozen(kw_only=True)
class TableSource:
    """A table's file, and what its content cannot tell."""

    file: Path | None = None

    values: Any = None
    """From Python: a DataFrame, or a sequence of numbers."""

    sheet: str | None = None
    header: int | None = option(None, at_least=1)
    decimal: str | None = None
    encoding: str | None = None
    rename: dict[str, str] = Factory(dict)

    def __attrs_post_init__(self) -> None:
        if (self.file is None) == (self.values is None):
            raise InputError("is missing. Give a file's name.", "file")
        if self.decimal not in (None, ".", ","):
            raise InputError("must be '.' or ','.", "decimal")

    def read(self) -> Table:
        """With any summary rows still in it."""
        if self.file is None:
            return table_of(cells_of(self.values), ".")
        return unchecked_table(self.file, Options(self.sheet, self.header, self.decimal, self.encoding, self.rename))


def source_keys(source: Any) -> Mapping[str, Any]:
    """The keys of a `TableSource`, where a file's name or the values alone stand for it."""
    if isinstance(source, Mapping):
        return source
    return {"values" if is_frame(source) or isinstance(source, list | tuple | np.ndarray) else "file": source}


def has_marks(table: Table, marks: Collection[float | str], names: Collection[str]) -> Array:
    """A mask of the rows that have any of `marks` in the columns `names`. A usual mark, such as NA, stands for all."""
    words = {mark.strip().casefold() for mark in marks if isinstance(mark, str)}
    words |= {each.casefold() for each in MISSING} if words & {each.casefold() for each in MISSING} else set()
    numbers = [number for mark in marks for number in (readings(mark).values() if isinstance(mark, str) else [mark])]
    found = np.zeros(len(table.rows), dtype=bool)
    for column in (table._read[name] for name in names):
        found |= np.isin(column.numbers, numbers)
        if column.cells is not None:
            others = np.flatnonzero(np.isnan(column.numbers))
            found[others] |= np.array([cell.casefold() in words for cell in column.cells[others].tolist()], dtype=bool)
    return found


def enter(table: Table, scope: Scope, *, with_gaps: bool = False) -> dict[str, Array]:
    """The table's columns, in the units of `[labels]`. What else a formula must know of them goes into `scope`.

    `with_gaps`, a missing number is NaN and a missing label is "", so that a condition can leave their rows out.
    """
    columns = dict(table.columns)
    for name in table.faults if with_gaps else ():
        column = table._read[name]
        labels = np.where(columns[name].astype(bool), columns[name], "")
        columns[name] = labels if column.words.any() else column.numbers
    scope.faults.update(table.faults)
    scope.doubts.update(table._doubts)
    for name, unit in table.units.items():
        wanted = scope.units[name].unit if name in scope.units and scope.units[name].in_labels else ""
        are_fractions = unit == "%" and (name, "numbers") not in table._doubts  # Each cell had its own sign.
        if columns[name].dtype != object and not are_fractions:
            with located(f"column {name!r}"):
                ratio = ratio_to_label(name, unit, wanted)
            columns[name] = columns[name] * ratio
            if unit == "%" and ratio != 1:
                del scope.doubts[name, "numbers"]
            scope.units[name] = Stated(wanted or unit, in_table=True, in_labels=bool(wanted), ratio=ratio)
    return columns


def ratio_to_label(name: str, stated: str, wanted: str) -> float:
    """A table has `name` in the unit `stated`, and `[labels]` may want another."""
    if wanted in ("", stated) or not (is_unit(stated) or is_unit(wanted)):
        return 1.0
    if None in (unit_of(stated), unit_of(wanted)):
        if surely_differ(stated, wanted):
            raise InputError(f"{stated} cannot be converted to {wanted}. {HINT}")
        if may_differ(stated, wanted):
            text = (
                f"{name} is in {stated} in its table and in {wanted} in [labels]. One of these units is not known, so "
                "nothing was converted. Write both alike, or as kN/m2 is written."
            )
            warn(Caution("units-differ", text, unsafe=True))
        return 1.0
    return unit_ratio(stated, wanted)


def rows_where(condition: str, scope: Scope, size: int) -> Array:
    """A mask of the rows for which `condition` holds."""
    with located("where", index=np.arange(size)):
        holds = np.broadcast_to(scope.formula(condition, variables=False)(scope.values), size)
        require(~np.isnan(holds), "is undefined. Look for an empty cell, 0 / 0, or a root of less than zero.")
        require(holds.any(), "holds for no row. Check its labels and its units.")
    return holds != 0


def entries_of(columns: Mapping[str, Array]) -> dict[str, frozenset[str]]:
    """Of each column of labels."""
    return {name: frozenset(filter(None, v.tolist())) for name, v in columns.items() if v.dtype == object}
