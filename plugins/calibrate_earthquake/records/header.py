"""Look things up in the header of an agency's file."""

import re
from collections.abc import Sequence

from calibrate.plugin import InputError
from calibrate_earthquake.records.fields import FETCH_AGAIN, to_floats

HEADER_LINES = 100
COUNT = r"(?<![.0-9])([0-9]{1,9})"


def find(pattern: str, lines: Sequence[str]) -> tuple[int, list[str]] | None:
    """The index of the first line of the header that has `pattern`, and the groups that matched."""
    for index, line in enumerate(lines[:HEADER_LINES]):
        if match := re.search(pattern, line[:500], re.IGNORECASE):
            return index, [group for group in match.groups() if group is not None]
    return None


def need(what: str, pattern: str, lines: Sequence[str]) -> tuple[int, list[str]]:
    if (found := find(pattern, lines)) is None:
        raise InputError(f"its header is truncated or damaged: {what} is missing or unreadable. {FETCH_AGAIN}")
    return found


def positive(what: str, pattern: str, lines: Sequence[str]) -> list[float]:
    numbers = to_floats(need(what, pattern, lines)[1])
    if not ((numbers > 1e-20) & (numbers < 1e20)).all():
        raise InputError(f"its header is damaged: {what} must be a positive number. {FETCH_AGAIN}")
    return numbers.tolist()


def find_number(pattern: str, lines: Sequence[str]) -> float | None:
    found = find(pattern, lines)
    return float(to_floats(found[1])[0]) if found else None


def find_text(pattern: str, lines: Sequence[str]) -> str:
    """The pattern's group, with single spaces; or nothing."""
    found = find(pattern, lines)
    return " ".join(found[1][0].split()) if found else ""
