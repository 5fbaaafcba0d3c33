"""Which of a table's columns hold what, and in which unit. A unit is never guessed."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from calibrate.plugin import InputError, unknown
from calibrate_traffic.units import FOOT, KILOGRAM, KIP, KM_PER_HOUR

_POUND = KIP / 1000
UNITS = {
    "weight": {"kN": 1, "kg": KILOGRAM, "t": 1000 * KILOGRAM, "kip": KIP, "kips": KIP, "lb": _POUND, "lbs": _POUND},
    "length": {"m": 1, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": FOOT, "in": FOOT / 12},
    "speed": {"km/h": KM_PER_HOUR, "m/s": 1, "mph": 5280 * FOOT / 3600},
}
_KINDS = {"load": "weight", "spacing": "length", "gross": "weight", "speed": "speed"}
_KNOWN = {unit.casefold(): (kind, size) for kind, units in UNITS.items() for unit, size in units.items()}

# The headings that need no naming, once spaces and underscores are gone. The group is the axle's number.
_USUAL = {
    "load": r"(?:axle|(?:axle)?(?:load|weight)|a?w)(\d+)(?:load|weight)?",
    "spacing": r"(?:(?:axle)?spacing|a?s)(\d+)(?:-\d+)?",
    "gross": r"gvw|gross(?:weight|mass)?",
    "speed": r"speed",
    "time": r"(?:date)?time(?:stamp)?",
    "date": r"date",
    "lane": r"lane",
    "direction": r"direction",
}


class Column(NamedTuple):
    place: int
    heading: str

    size: float
    """Its unit, in kN, m and s."""


Columns = dict[str, list[list[Column]]]
"""For each role: by axle, the columns to add up. A role that is not by axle has one of one."""


def check(names: Mapping[str, str], units: Sequence[str]) -> None:
    for role, pattern in names.items():
        if role not in _USUAL:
            raise InputError(unknown("role", role, _USUAL), "columns")
        if pattern.count("#") != (role in ("load", "spacing")):
            raise InputError(
                "load and spacing, and no others, need one # for the axle's number, as in 'W#'.", "columns"
            )
    for unit in units:
        if unit.casefold() not in _KNOWN:
            raise InputError(unknown("unit", unit, [unit for each in UNITS.values() for unit in each]), "file_units")
    if len({_KNOWN[unit.casefold()][0] for unit in units}) < len(units):
        raise InputError("give at most one unit each of weight, length and speed.", "file_units")


def names_loads(row: Sequence[str], names: Mapping[str, str]) -> bool:
    """Whether `row` is the row of headings."""
    return sum(map(len, _matches(row, "load", names).values())) > 1


def with_units(headings: Sequence[str], below: Sequence[str]) -> list[str] | None:
    """The headings with the units that stand below them, or None if that row holds none."""
    units = [cell.strip().strip("()[]") for cell in below] + [""] * len(headings)
    if sum(unit.casefold() in _KNOWN for unit in units) < 3:
        return None
    return [
        f"{heading} ({unit})" if unit.casefold() in _KNOWN.keys() - {_split(heading)[1]} else heading
        for heading, unit in zip(headings, units, strict=False)
    ]


def find(headings: Sequence[str], names: Mapping[str, str], units: Sequence[str], timed: bool) -> Columns:
    """The columns in use. Times and lanes are looked for only if the vehicles are to be `timed`."""
    columns: Columns = {}
    for role in _USUAL if timed else _KINDS:
        found = _matches(headings, role, names)
        if not found and (role in names or role == "spacing" or (timed and role in ("time", "speed"))):
            hint = f"Name it in 'columns'; the headings are {', '.join(map(repr, headings[:40]))}."
            raise InputError(f"no column holds the {role}. {hint}")
        if found and max(found) - min(found) >= len(found):
            raise InputError(f"the {role} columns are numbered {sorted(found)}. Add those that are missing.")
        for first, *others in found.values():
            if others and not (role == "load" and "*" in names.get(role, "")):
                cause = f"{headings[first]!r} and {headings[others[0]]!r} both name one {role}."
                raise InputError(f"{cause} Rename one, or choose in 'columns'.")
        if found:
            by_axle = [found[number] for number in sorted(found)]
            columns[role] = [[Column(i, headings[i], _size(headings[i], role, units)) for i in at] for at in by_axle]
    loads, spacings = len(columns["load"]), len(columns["spacing"])
    if spacings not in (loads - 1, loads):
        raise InputError(f"{loads} axle loads need {loads - 1} columns of spacings, and there are {spacings}.")
    if len({len(wheels) for wheels in columns["load"]}) > 1:
        raise InputError("some axles have more columns of loads than others. Check the pattern in 'columns'.")
    return columns


def _matches(headings: Sequence[str], role: str, names: Mapping[str, str]) -> dict[int, list[int]]:
    """The places of a role's columns, by their axle's number."""
    pattern = _USUAL[role]
    if role in names:
        pattern = re.escape(_split(names[role])[0]).replace(r"\#", r"(\d+)").replace(r"\*", ".*?")
    found: dict[int, list[int]] = {}
    for place, heading in enumerate(headings):
        if match := re.fullmatch(pattern, _split(heading)[0]):
            found.setdefault(int(match[1]) if match.groups() else 0, []).append(place)
    return found


def _split(heading: str) -> tuple[str, str]:
    """A heading's name, without case and spaces, and its unit: in brackets, or a known one at its end."""
    text = unicodedata.normalize("NFKC", heading).casefold().strip()
    known = "|".join(_KNOWN)
    match = re.fullmatch(r"(.*)[(\[]\s*(.*?)\s*[)\]]", text) or re.fullmatch(rf"(.*)[\s_]({known})", text)
    name, unit = match.groups() if match else (text, "")
    return re.sub(r"[\s_\u200b\ufeff]", "", name), unit


def _size(heading: str, role: str, units: Sequence[str]) -> float:
    if (kind := _KINDS.get(role)) is None:
        return 1.0
    own = _split(heading)[1]
    found = [_KNOWN[unit.casefold()] for unit in (own, *units) if unit.casefold() in _KNOWN]
    sizes = {size for its_kind, size in found if its_kind == kind}
    if len(sizes) > 1:
        raise InputError(f"the heading {heading!r} and 'file_units' give different units. Correct one of them.")
    if not sizes:
        way = f"Add one in brackets, or list it in 'file_units': {', '.join(UNITS[kind])}."
        raise InputError(f"the heading {heading!r} has no known unit of {kind}. {way}")
    return sizes.pop()
