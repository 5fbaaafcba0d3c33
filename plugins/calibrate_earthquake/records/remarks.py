"""Leave out a table's columns of remarks. A column that may hold faulty numbers stays, so that it is refused."""

import csv
import re
from collections.abc import Sequence

from calibrate_earthquake.records.fields import NUMBER

_HEADING = re.compile(
    r"\W*((remark|note|comment|annotation|observation|remarque)s?|(bemerkung|anmerkung)(en)?|kommentar|memo"
    r"|備考|注記|メモ|备注)\W*",
    re.IGNORECASE,
)
_VALUE = re.compile(NUMBER.replace(r"\.", "[.,]"))
_LIKE_A_VALUE = re.compile(r"\W*(\d.*|nan|inf\w*|n/?a|null|none|error #.*)?", re.IGNORECASE)
_COMMENT = re.compile(r"\s*([#%!]|//)")
_MOST_TITLE_LINES = 200


def holds_remarks(heading: str, cells: Sequence[str]) -> bool:
    """Whether a column is headed as remarks and has few numbers, or is mostly empty and has only words."""
    filled = [cell for cell in cells if cell]
    if _HEADING.fullmatch(heading):
        return 2 * sum(bool(_VALUE.fullmatch(cell)) for cell in filled) < len(cells)
    return 0 < 2 * len(filled) < len(cells) and not any(map(_LIKE_A_VALUE.fullmatch, filled))


def without_remarks(text: str) -> str:
    """`text` with the same lines, less the columns of remarks."""
    lines = text.split("\n")
    tried = (_without(lines, separator) for separator in "\t;|, ")
    return next(("\n".join(found) for found in tried if found), text)


def _without(lines: list[str], separator: str) -> list[str] | None:
    """The line in the middle shows which columns hold numbers, and the headings stand above the first such line."""
    usual = next((line for line in lines[len(lines) // 2 :] if line.strip() and not _COMMENT.match(line)), "")
    numbers = _numbers(_cells(usual, separator))
    top = (_numbers(_cells(line, separator)) for line in lines[:_MOST_TITLE_LINES])
    first = next((place for place, found in enumerate(top) if numbers and numbers <= found), 0)
    above = [place for place in range(first) if re.search(r"\w", lines[place])][-2:]
    for start in reversed(above):  # The nearer line may hold only units.
        headings = _cells(lines[start].lstrip("#%!/ "), separator)
        others = [i for i, heading in enumerate(headings) if heading and i not in numbers]
        if not others or len(headings) <= max(numbers):
            continue
        rows = [[] if _COMMENT.match(line) else _cells(line, separator) for line in lines[start + 1 :]]
        body = [row for row in rows[first - start - 1 :] if row]
        if dropped := {i for i in others if holds_remarks(headings[i], ["".join(row[i : i + 1]) for row in body])}:
            pairs = zip([headings, *rows], lines[start:], strict=True)
            return lines[:start] + [_joined(row, dropped, len(headings), separator) or line for row, line in pairs]
    return None


def _numbers(cells: list[str]) -> set[int]:
    """The places of the numbers, up to any words that follow them."""
    found = {i for i, cell in enumerate(cells) if _VALUE.fullmatch(cell)}
    words = (i for i, cell in enumerate(cells) if cell and i not in found and i > min(found, default=0))
    end = next(words, len(cells))
    return {i for i in found if i < end}


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.split(r"\s+(?![\s(\[])", line.strip())
    return [cell.strip() for cell in next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])]


def _joined(cells: list[str], dropped: set[int], width: int, separator: str) -> str:
    """Words in the last column may hold the separator."""
    if width - 1 in dropped and len(cells) > width and re.search(r"[^\W\deE]", cells[width - 1]):
        cells = cells[:width]
    kept = (cell for i, cell in enumerate(cells) if i not in dropped)
    return separator.join(f'"{cell}"' if separator == "," and "," in cell else cell for cell in kept)
