"""A column's text as numbers or labels, with what is wrong or doubtful in it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from calibrate.batch import Array
from calibrate.reading.numbers import UNCALCULATED, readings

_PLAIN = {mark: re.compile(rf"[-+{mark}0-9eE]*") for mark in ".,"}
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_UNREADABLE = {
    "": "the cell is empty. Fill it in; a merged cell or an uncalculated formula is empty too.",
    UNCALCULATED: "the formula was never calculated. Open the workbook in a spreadsheet, recalculate it and save it.",
}


class Column(NamedTuple):
    """`values` have the dtype float if all are numbers, and else the dtype object, with None for an unreadable cell."""

    values: Array

    numbers: Array
    """NaN where a cell is no number."""

    fault: tuple[int, str] | None = None
    """The place and the cause of the first cell that is no number."""


def column_of(cells: Sequence[str], mark: str | None, *, is_stated: bool) -> Column:
    """`mark` is the table's decimal mark, if that is known."""
    if mark and _PLAIN[mark].fullmatch("".join(cells)):
        pointed = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        try:
            if np.isfinite(numbers := np.array(pointed, dtype=float)).all():
                return Column(numbers, numbers)
        except ValueError:
            pass
    values: dict[str, float] = {}
    unreadable = dict(_UNREADABLE)
    for cell in set(cells):
        found = readings(cell)
        if len(set(found.values())) == 1 and (mark in found or not is_stated):
            values[cell] = next(iter(found.values()))
        elif mark in found and (is_stated or mark in cell):  # A thousands separator is never assumed.
            values[cell] = found[mark]
        elif len(found) > 1:
            choices = " or ".join(f"{value:g}" for value in found.values())
            unreadable[cell] = (
                f"{cell!r} may be {choices}. Give the table's decimal mark: {{file, decimal = '.' or ','}}."
            )
    numbers = np.array([values.get(cell, np.nan) for cell in cells])
    if not (faulty := np.flatnonzero(np.isnan(numbers)).tolist()):
        return Column(numbers, numbers)
    first = next((i for i in faulty if cells[i] in unreadable), faulty[0])
    cause = unreadable.get(
        cells[first], f"{cells[first][:40]!r} is not a number. Correct it, without a unit or a note."
    )
    labels = [None if cell in unreadable else " ".join(cell.split()) for cell in cells]
    return Column(np.array(labels, dtype=object), numbers, (first, cause))


def points_in_doubt(cells: Sequence[str]) -> Iterator[str]:
    """For a table in which nothing shows what a point is: 1.250 beside 980 may well be 1250."""
    pointed = next(filter(_THOUSANDS.fullmatch, cells), None)
    whole = pointed and next((cell for cell in cells if cell.lstrip("-+").isdecimal() and abs(float(cell)) > 30), None)
    if pointed and whole:
        yield (
            f"{pointed} stands beside {whole}, and is read as {float(pointed):g}, not as {pointed.replace('.', '')}. "
            "Give the table's decimal mark: {file, decimal = '.' or ','}."
        )


def twin_labels(cells: Sequence[str], values: Array) -> Iterator[str]:
    """Entries that are one though they are written differently, or two though they are written almost alike."""
    seen: dict[object, object] = {}
    for cell, value in dict(zip(cells, values.tolist(), strict=True)).items():
        if isinstance(value, str) and (twin := seen.setdefault(value.casefold(), value)) != value:
            yield f"{twin!r} and {value!r} count as two entries. If they are one, write them alike."
        elif isinstance(value, float) and (twin := seen.setdefault(value, cell)) != cell:
            yield f"{twin} and {cell} are one number, and count as one entry. If they are two labels, add a letter."
