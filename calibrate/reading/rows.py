"""The rows of a table's file, as text, and those of a CSV or TSV file in particular."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from calibrate import limits
from calibrate.errors import InputError
from calibrate.reading.layout import SAMPLE, Row, find_header


def tidy(rows: Iterable[tuple[int, Sequence[str]]]) -> list[Row]:
    """Without stray spaces, empty cells at the end of a row, and empty rows."""
    kept: list[Row] = []
    for number, row in rows:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((number, cells))
        require_few(len(kept))
    return kept


def require_few(rows: int) -> None:
    if rows > limits.SITUATIONS + SAMPLE:
        raise InputError(f"has more than the limit of {limits.SITUATIONS:,} rows. Split it up.")


def text_rows(text: str) -> tuple[list[Row], str]:
    """The rows, and their delimiter."""
    if stated := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = stated.group(1), text[stated.end() - 1 :]
    else:
        delimiter = _delimiter(text[:200_000].split("\n")[:SAMPLE])
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = tidy(enumerate(reader, 1))
    except csv.Error as error:
        raise InputError(f"{error}. Look for an unclosed quote.", f"row {reader.line_num}") from None
    for number, cells in rows if '"' in text else ():
        if any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells):
            raise InputError("a quote opens here and swallows the rows below. Close it.", f"row {number}")
    return rows, delimiter


def _delimiter(lines: list[str]) -> str:
    """The delimiter under which most rows are as wide as a row of headings."""

    def merit(delimiter: str) -> int:
        try:
            rows = tidy(enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1))
            first = find_header(rows, None)
        except (InputError, csv.Error):
            return 0
        width = len(rows[first][1])
        return 0 if width == 1 else 1 + sum(len(cells) == width for _, cells in rows[first + 1 :])

    best = max("\t;,", key=merit)
    return best if merit(best) else ";" if any(";" in line for line in lines[1:]) else "\t"
