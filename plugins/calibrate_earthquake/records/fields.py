"""What the readers share: the numbers in lines of text, and the refusals that any format may need."""

import re
from collections.abc import Sequence

import numpy as np

from calibrate.plugin import Array, InputError

# Possessive, so that no line takes more than linear time to refuse.
NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?+[0-9]++)?+"
FETCH_AGAIN = "Fetch the file again."
FEW_VALUES = 20  # So few may rise throughout, or end in their peak, by chance.
STANDS_OUT = 3  # times the largest of all other values, which no ground motion reaches within one step

_NUMBER = re.compile(NUMBER)
_NUMBERS = re.compile(rf"(?:[\s,]*+{NUMBER}(?![.0-9]))*+[\s,]*+")


def to_floats(numbers: Sequence[str]) -> Array:
    """Numbers that match `NUMBER`, with Fortran's D for E."""
    return np.array(" ".join(numbers).lower().replace("d", "e").split(), dtype=float)


def free_values(lines: Sequence[str], first: int, count: int) -> Array:
    """`count` numbers from the line of index `first` on, parted by spaces or only by their signs. Text may follow."""
    end = next((i for i in range(first, len(lines)) if not _NUMBERS.fullmatch(lines[i])), len(lines))
    block = "\n".join(lines[first:end]).rstrip()
    numbers = _NUMBER.findall(block)
    if len(numbers) < count and any(line.strip() and _NUMBERS.fullmatch(line) for line in lines[end:]):
        raise InputError(f"{lines[end].strip()[:80]!r} is not a line of numbers. {FETCH_AGAIN}", f"line {end + 1}")
    values = _counted(to_floats(numbers), count, len(_NUMBER.findall(block.rpartition("\n")[2])))
    require_whole_exponent(numbers)
    return values


def fixed_values(lines: Sequence[str], first: int, width: int, count: int) -> Array:
    """The `count` numbers in fields of `width` that fill the lines from index `first` on."""
    rows = [line.rstrip() for line in lines[first:]]
    rows = rows[: max((i for i, row in enumerate(rows) if row), default=-1) + 1]
    if rows and len(rows[-1]) % width:
        raise InputError(
            f"is truncated, or its columns have shifted: a field is short of {width} characters. {FETCH_AGAIN}",
            f"line {first + len(rows)}",
        )
    fields: list[str] = []
    for number, row in enumerate(rows, first + 1):
        cells = [row[i : i + width].lstrip() for i in range(0, len(row), width)]
        if len(row) % width or not all(map(_NUMBER.fullmatch, cells)):
            cause = f"{row[:80]!r} is not numbers in fields of {width} characters. {FETCH_AGAIN}"
            raise InputError(cause, f"line {number}")
        fields += cells
    return _counted(to_floats(fields), count, len(rows[-1]) // width if rows else 0)


def _counted(values: Array, count: int, last_line: int) -> Array:
    """`values`, which must number `count`, but for zeros that fill up the last line."""
    if count < values.size < count + last_line and not values[count:].any():
        return values[:count]
    require_count(values.size, count)
    return values


def require_count(found: int, count: int) -> None:
    if found < count:
        raise InputError(f"is truncated: the header's count is {count} values, and there are {found}. {FETCH_AGAIN}")
    if found > count:
        raise InputError(f"has {found} values, and the header's count is {count}. {FETCH_AGAIN}")


def require_whole_exponent(numbers: Sequence[str]) -> None:
    """Refuse a last number that has lost the exponent which those before it have: 0.49E-04 must not read 0.49."""
    lengths = [len(re.sub(r"^[^eEdD]*", "", number)) for number in numbers[-50:]]
    if len(lengths) > 5 and lengths[-1] < min(lengths[:-1]) and to_floats(numbers[-1:]).any():
        raise InputError(f"is truncated within its last number, {numbers[-1][:40]!r}. {FETCH_AGAIN}")


def require_channel(channel: int, channels: int) -> None:
    if not 1 <= channel <= channels:
        choice = "There is only channel 1." if channels == 1 else f"Choose from 1 to {channels}."
        raise InputError(f"there is no channel {channel}. {choice}", "channel")


def not_acceleration(quantity: str) -> InputError:
    return InputError(f"is a {quantity} record, not an accelerogram. Use the file or the column of the acceleration.")
