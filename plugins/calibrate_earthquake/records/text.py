"""Split a text file into a title, headings and rows of cells, which the host then reads as it does any table."""

import re
import unicodedata
from pathlib import Path

import numpy as np
from attrs import evolve

from calibrate.plugin import Array, InputError, read_table
from calibrate_earthquake.records.fields import STANDS_OUT, require_whole_exponent
from calibrate_earthquake.records.lines import (
    BLANK,
    NUMERIC,
    VALUE,
    cells_of,
    head_of,
    places_of,
    separator_of,
    with_remarks,
    with_units,
)
from calibrate_earthquake.records.record import LONGEST_STEP, SHORTEST_STEP
from calibrate_earthquake.records.table import Columns, columns_of

LEAST_COUNT = 3
"""A smaller first number numbers its row."""

_SAMPLE = 100  # lines, which show the separator
_ERROR_CELL = re.compile(r"#(?=N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")
_FORTRAN_EXPONENT = re.compile(r"[dD](?<=[0-9.].)(?=[-+]?[0-9]+\b)")
_RUN_TOGETHER = re.compile(r"(\.[0-9]++(?:[eE][-+]?+[0-9]++)?+)(?=-[0-9]*+\.)")
_STEP = r"(?:0?[.,][0-9]+|[0-9][.,]?[0-9]*[eE]-[0-9]+)"
_COUNT_LINE = re.compile(
    rf'(?:(?P<before>{_STEP})[ \t,;|"]+)?(?P<count>[0-9]{{1,9}})(?:\.0*)?(?(before)|(?:[ \t,;|"]+(?P<after>{_STEP}))?)'
)
_END_MARK = re.compile(r"\W*+(?:end|eof)\b.*", re.IGNORECASE)
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\ufeff": None, "\f": None})


def split_columns(path: Path, text: str) -> Columns:
    """The table in `text`, which is the content of `path`."""
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = _ERROR_CELL.sub("error #", text)  # A spreadsheet's error must not pass for a comment.
    text = _RUN_TOGETHER.sub(r"\1 ", _FORTRAN_EXPONENT.sub("E", text))
    rows, _, last = text.rstrip().rpartition("\n")
    text = rows if _END_MARK.fullmatch(last) else text
    return _under_count(path, text) or _table(path, text)


def _under_count(path: Path, text: str) -> Columns | None:
    """The table, if the first line of numbers is no row of it, but a count with or without a step."""
    first = NUMERIC.search(text)
    line = first and _COUNT_LINE.fullmatch(first[0].strip(' \t,;|"'))
    if not (first and line and NUMERIC.search(text, first.end())):
        return None
    count, step = int(line["count"]), line["after"] or line["before"]
    dt = float(step.replace(",", ".")) if step else None
    if count < LEAST_COUNT or not (dt is None or SHORTEST_STEP <= dt <= LONGEST_STEP):
        return None
    table = _table(path, text[: first.start()] + text[first.end() :])
    width, rows = table.values.shape
    if dt is None and width == 1 and not (table.values % 1).any():
        return None  # Among whole numbers, a count looks like a value.
    stands_out = count > STANDS_OUT * np.abs(table.values).max() or width != (1 if dt is None else 2)
    return evolve(table, count=count, dt=dt) if stands_out or count in (rows, table.run.size) else None


def _table(path: Path, text: str) -> Columns:
    """It starts at the first line of numbers alone, unless it has a column of remarks."""
    lines = text.split("\n")
    body = [(number, line) for number, line in enumerate(lines, 1) if not BLANK.fullmatch(line)]
    first = next((i for i, (_, line) in enumerate(body) if NUMERIC.fullmatch(line)), None)
    usual = len(body) // 2 if first is None else first
    separator = separator_of([line for _, line in body[usual :: len(body) // _SAMPLE + 1]])
    places = places_of(cells_of(body[usual][1], separator)) if body else ()
    between = None
    if found := places and with_remarks(lines, body, usual, separator):
        head, body = found
    elif first is None or not places:
        raise InputError(
            "is in no agency's format that is known, and has no line of numbers alone. "
            "Save the times and the accelerations as columns, without text or units beside them."
        )
    else:
        head, body = head_of(lines[: body[first][0] - 1], separator, places), body[first:]
        between = _plain([line for _, line in body[1:-1]], separator, len(places))
    _require_whole_end([cells_of(line, separator) for _, line in body[-50:]])
    rows = [(number, cells_of(line, separator)) for number, line in (body if between is None else (body[0], body[-1]))]
    if found and (last := len(head[0][1]) - 1) not in places:  # A remark at the end may hold the separator.
        rows = [
            (n, cells[: last + 1] if re.search(r"[^\W\deE]", "".join(cells[last:][:1])) else cells) for n, cells in rows
        ]
    head = with_units(path, head, rows[0]) if head[1:] else head
    table = read_table(path, header=any if head else 0, decimal=None if between is None else ".", rows=head + rows)
    columns = columns_of(table, "\n".join([*lines[: body[0][0] - 1], ""]), is_headed=bool(head))
    if between is None:
        return columns
    gaps = body[-1][0] - body[0][0] >= len(body)
    return evolve(columns, values=np.hstack([columns.values[:, :1], between, columns.values[:, 1:]]), gaps=gaps)


def _plain(lines: list[str], separator: str, width: int) -> Array | None:
    """Shaped (column, row), if each line is `width` plain numbers. The host takes several times as long over them."""
    bare = [line.strip(f" \t{separator}") for line in lines]
    try:
        values = np.loadtxt(bare, delimiter=separator.strip() or None, comments=None, ndmin=2).T if bare else None
    except ValueError:
        return None
    return values if values is not None and len(values) == width and np.isfinite(values).all() else None


def _require_whole_end(rows: list[list[str]]) -> None:
    for place in places_of(rows[-1])[-1:]:
        ends = ("".join(cells[place : place + 1]).strip().replace(",", ".") for cells in rows)
        require_whole_exponent(list(filter(VALUE.fullmatch, ends)))
