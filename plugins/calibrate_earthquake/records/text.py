"""Columns of numbers in a text file, with whatever titles, headings, separators and decimal marks it has."""

import csv
import re
import unicodedata

import numpy as np
from attrs import Factory, evolve, frozen

from calibrate.plugin import Array, InputError
from calibrate_earthquake.records.fields import NUMBER, require_whole_exponent, to_floats
from calibrate_earthquake.records.record import LONGEST_STEP, SHORTEST_STEP
from calibrate_earthquake.records.remarks import without_remarks
from calibrate_earthquake.records.words import stated_counts, stated_step

LEAST_COUNT = 3
"""A smaller first number numbers its row."""

_BLANK = r"[ \t,;|]*+(?:(?:[#%!]|//).*+)?+"
_NUMERIC = re.compile(rf"^[ \t,;|\"]*+(?:{NUMBER}(?:[ \t,;|\"]++|$))++$", re.MULTILINE)
_MISSING = re.compile(r"[-+]?(nan|inf\w*|n/?a|null|none|error #.*)", re.IGNORECASE)
_ERROR_CELL = re.compile(r"#(?=N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|-|m?s(ec)?|g|gal|[a-z]{1,2}/s\S*|[cm]?m", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(\.[0-9]++(?:[eEdD][-+]?+[0-9]++)?+)(?=-[0-9]*+\.)")
_STEP = r"(?:0?[.,][0-9]+|[0-9][.,]?[0-9]*[eEdD]-[0-9]+)"
_COUNT_LINE = re.compile(
    rf'(?:(?P<before>{_STEP})[ \t,;|"]+)?(?P<count>[0-9]{{1,9}})(?:\.0*)?(?(before)|(?:[ \t,;|"]+(?P<after>{_STEP}))?)'
)
_END_MARK = re.compile(r"\W*+(?:end|eof)\b.*", re.IGNORECASE)
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\ufeff": None, "\f": None})

# Separators and decimal marks, in the order in which they are tried. A space stands for any run of spaces and tabs.
_DIALECTS = ((" ", "."), (";", "."), ("|", "."), (" ", ","), (";", ","), ("|", ","), (",", "."))


@frozen(eq=False)
class Columns:
    values: Array
    """Shaped (column, row)."""

    headings: list[str]
    """One for each column; empty where there is none."""

    title: str = ""
    """All the text above the numbers."""

    gaps: bool = False
    """Whether blank lines stand among the rows."""

    rest: Array = Factory(lambda: np.empty(0))
    """The numbers of a last line that is shorter than the others."""

    count: int | None = None
    dt: float | None = None
    """With `count`, what a first line of numbers states."""

    @property
    def run(self) -> Array:
        """All the numbers, in the order in which they are written."""
        return np.append(self.values.T, self.rest)


def split_columns(text: str) -> Columns:
    """The table in `text`. It starts at the first line of numbers, and only comments and an end mark may follow it."""
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = _ERROR_CELL.sub("error #", text)  # A spreadsheet's error must not pass for a comment.
    text = _RUN_TOGETHER.sub(r"\1 ", text)
    rows, _, last = text.rstrip().rpartition("\n")
    text = without_remarks(rows if _END_MARK.fullmatch(last) else text)
    return _under_count(text) or _table(text)


def _under_count(text: str) -> Columns | None:
    """The table, if the first line of numbers is no row of it, but a count with or without a step."""
    first = _NUMERIC.search(text)
    line = first and _COUNT_LINE.fullmatch(first[0].strip(' \t,;|"'))
    if not (first and line and _NUMERIC.search(text, first.end())):
        return None
    count, step = int(line["count"]), line["after"] or line["before"]
    dt = float(to_floats([step.replace(",", ".")])[0]) if step else None
    if count < LEAST_COUNT or not (dt is None or SHORTEST_STEP <= dt <= LONGEST_STEP):
        return None
    table = _table(text[: first.start()] + text[first.end() :])
    width, rows = table.values.shape
    if dt is None and width == 1 and not (table.values % 1).any():
        return None  # Among whole numbers, a count looks like a value.
    stands_out = count > 3 * np.abs(table.values).max() or width != (1 if dt is None else 2)
    return evolve(table, count=count, dt=dt) if stands_out or count in (rows, table.run.size) else None


def _table(text: str) -> Columns:
    if (first := _NUMERIC.search(text)) is None:
        raise InputError(
            "is in no agency's format that is known, and has no line of numbers alone. "
            "Save the times and the accelerations as columns, without text or units beside them."
        )
    title, body = text[: first.start()], _unquoted(text[first.start() :])
    separator, mark, width = _dialect(body, title.count("\n"))
    gaps = bool(re.search(r"\n[ \t,;|]*+\n", body.rstrip(" \t,;|\n")))
    body = re.sub(r"^[ \t,;|]*+(?:[#%!]|//).*", "", body, flags=re.MULTILINE)
    if mark == ",":
        _require_decimal_comma(body)
    numbers = re.findall(NUMBER, body.replace(mark, "."))
    require_whole_exponent(numbers[(len(numbers) - 1) % width :: width])
    values, rest = np.split(to_floats(numbers), [len(numbers) // width * width])
    return Columns(values.reshape(-1, width).T, _headings(title, separator, width), title, gaps, rest)


def _unquoted(body: str) -> str:
    """`body` without quotes. Those about a decimal comma leave a decimal point."""
    if "." not in body and re.search(r'"[-+]?[0-9]+,[0-9]', body):
        _require_decimal_comma(" ".join(body.split('"')[1::2]))
        body = re.sub(r'"([-+]?[0-9]+),([0-9]+(?:[eE][-+]?[0-9]+)?)"', r"\1.\2", body)
    return body.replace('"', "")


def _require_decimal_comma(body: str) -> None:
    if not re.search(r"(?<![0-9])0,|,(?![0-9]{3}(?![0-9eE]))", body):
        raise InputError("its commas may mark decimals or thousands. Save it with decimal points and no grouping.")


def _dialect(body: str, above: int) -> tuple[str, str, int]:
    """The separator, decimal mark and count of columns under which every line of `body` is a row or blank.

    The last row may be short.
    """
    opening, faults = body.partition("\n")[0], []
    for separator, mark in _DIALECTS:
        number = NUMBER.replace(r"\.", re.escape(mark))
        edge, between = rf"[ \t{separator}]*+", r"[ \t]++" if separator == " " else rf"[ \t]*+[{separator}][ \t]*+"
        width = len(re.findall(number, opening))
        row = rf"{edge}{number}(?:{between}{number}){{{width - 1}}}{edge}"
        last = rf"{edge}{number}(?:{between}{number}){{0,{width - 1}}}{edge}(?:\n{_BLANK})*+\Z"
        fault = re.search(rf"^(?!(?:{row}|{_BLANK})$|{last}).*", body, re.MULTILINE)
        if fault is None:
            return separator, mark, width
        faults.append((fault.start(), width, fault[0].strip()))
    place, width, line = max(faults)
    number_of_line = above + body.count("\n", 0, place) + 1
    if place == 0:
        cause = "mixes separators, or has an empty cell. Use one separator throughout."
    else:
        cause = f"is not {f'{width} numbers' if width > 1 else 'one number'}, like the rows above. "
        if body[place:].strip().count("\n"):
            cause += (
                "Fill in a missing value, or start a note with #. If the layout is an agency's own, it is not known: "
            )
            cause += "save the accelerations as a column."
        else:
            cause += "The file may be truncated; if this is a note, start it with #."
    raise InputError(f"{line[:80]!r} {cause}", f"line {number_of_line}")


def _headings(title: str, separator: str, width: int) -> list[str]:
    """Each column's heading, from the last line above the numbers; if that has only units, from the last two."""
    lines = [(number, line) for number, line in enumerate(title.split("\n"), 1) if re.search(r"[^-=_*#\s,;|]", line)]
    rows = [_cells(line, separator, width) for _, line in lines[-2:]]
    if not rows or len(rows[-1]) != width:
        return [""] * width
    number, line = lines[-1]
    if _is_damaged_row(rows[-1]) and not re.fullmatch(_BLANK, line):
        cause = f"{line.strip()[:80]!r} is neither a row of numbers nor headings. If it is a note, start it with #."
        raise InputError(cause, f"line {number}")
    if len(rows[0]) == width and rows[1:] and all(map(_UNIT_CELL.fullmatch, rows[1])):
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*rows, strict=True)]
    return rows[-1]


def _is_damaged_row(cells: list[str]) -> bool:
    """Whether what stands where the headings would is rather a first row with a fault."""
    if stated_step(line := " ".join(cells)) or stated_counts(line):
        return False
    if any(map(_MISSING.fullmatch, cells)) or re.fullmatch(rf"\W*{NUMBER}\S*(?: \S+)?", cells[0]):
        return True
    return any(re.fullmatch(NUMBER, cell) for cell in cells) and all(re.search(r"[0-9]|^\W+$", cell) for cell in cells)


def _cells(line: str, separator: str, width: int) -> list[str]:
    line = line[:1000].lstrip("#%!/ ")
    if width == 1:
        return [line.strip(' \t,;|"')]
    if separator == " " and "\t" not in line:
        spaced = re.split(r" {2,}", line.strip())
        cells = spaced if len(spaced) == width else re.split(r" +(?![ (\[])", line.strip())
    else:
        cells = next(csv.reader([line], delimiter=separator.replace(" ", "\t"), skipinitialspace=True), [])
    return [cell.strip(' \t"') for cell in cells if cell.strip(' \t"')]
