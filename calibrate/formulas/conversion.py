"""Where stated units meet in a formula, bring its columns to one unit, or say why that was not done."""

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from calibrate.batch import Array
from calibrate.cautions import Caution, warn
from calibrate.errors import InputError
from calibrate.formulas.formula import Formula, numbers_in
from calibrate.formulas.operations import COMPARISONS
from calibrate.formulas.parser import with_factors
from calibrate.units import HINT, Unit, may_differ, surely_differ, unit_of, unit_ratio, unit_within

RATIO = "-"
"""As the unit that is wanted: that of test results, where tonnes over kN are a ratio and no acceleration."""

_OF_BEAMS = {0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 48, 384}  # numbers of which none converts between metric and US units
_BY_HAND = 0.005  # how near to a unit's ratio a number must be to stand for it, as 4.45 does for kip over kN
ROUGHLY = 0.03  # and as 4.5 may
_POWERS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])  # of a length in an area, a volume or a second moment
_ALIKE = ("+", "-", "min", "max", "where", "ramp", "abs", "negate", "floor", "ceil", "round", *COMPARISONS)
"""The operations whose arguments have one unit."""

_WEIGHTS = {"*": (1, 1), "/": (1, -1), "sqrt": (1 / 2,), "cbrt": (1 / 3,)}  # of the arguments' powers of a unit
_SIGNS = {"*": (1, 1), "/": (1, -1), "abs": (1,), "negate": (1,)}
_WAY_OUT = "Give the columns one unit in [labels], and leave any conversion by hand out of the formula."


class Stated(NamedTuple):
    """A name's unit."""

    unit: str

    in_table: bool = False
    """Whether a table states it. Only such a column is converted to suit another name."""

    in_labels: bool = False

    ratio: float = 1.0
    """By which it was converted as it was read, to suit `[labels]`."""


class _Trace(NamedTuple):
    """How some names of one kind go through a formula."""

    meeting: set[str]
    """Those that take part in one value with another."""

    result: set[str]
    """Those that are part of its value, and not only of a condition."""

    power: float
    """Of their unit in its value: 0 for a ratio."""

    meets_number: bool
    """Whether a number is added to one of them, or compared with one, and so has its unit."""

    are_added: bool
    """Whether two of them are added or compared, and so are of one kind."""


def in_one_unit(formula: Formula, units: Mapping[str, Stated], values: Mapping[str, Array], wanted: str) -> Formula:
    """`formula`, with a factor on each column whose unit is not that of the others of its kind that it meets.

    That unit is `wanted`, if it is of that kind; or else one that `[labels]` gives; or else the first column's.
    """
    own = {name: stated for name, stated in units.items() if name in formula.names}
    if not own:
        return formula
    constants = (values[name] for name in formula.names if name in values and not values[name].ndim)
    numbers = [*numbers_in(formula), *map(float, constants)]
    chosen = [wanted, *(stated.unit for stated in own.values() if stated.in_labels)]
    targets = {
        name: _first_of_kind(each.unit, [*chosen, *(e.unit for e in own.values())]) for name, each in own.items()
    }
    factors, findings, reached = dict[str, float](), [], set[str]()
    for target in dict.fromkeys(targets.values()):
        trace = _traced(formula, {name for name in own if targets[name] == target})
        needs = trace.result if target == wanted and trace.power else set()
        names = needs | {name for name in trace.meeting if own[name].in_table}
        ratios = {name: ratio for name in sorted(names) if (ratio := unit_ratio(own[name].unit, target)) != 1}
        reached |= {target for name in trace.result if own[name].in_table}
        is_odd = target != wanted and not trace.are_added and any(_may_be_physics(own[n].unit, target) for n in ratios)
        if ratios and (trace.meets_number or (is_odd and wanted != RATIO) or has_factor(numbers, ratios.values())):
            findings.append("The formula may allow for that itself, so nothing was converted.")
        elif ratios:
            factors |= ratios
            if is_odd or (trace.power and target not in chosen) or _may_hide(numbers, ratios.values()):
                findings.append(f"They were converted to {target}.")
    listed = ", ".join(f"{name} in {stated.unit}" for name, stated in own.items())
    if _clash(reached):
        if set(numbers) <= _OF_BEAMS:
            raise InputError(f"{formula.text[:60]!r} has {listed}, which do not go together. {_WAY_OUT} {HINT}")
        findings.append("These units do not go together, and cannot all be converted to one.")
    elif _has_unknown(reached | {wanted}):
        findings.append("One of these units is not known, so nothing was converted.")
    if has_factor(numbers, [stated.ratio for stated in own.values() if stated.ratio != 1]):
        findings.append("Its table's values were converted to that, and the formula seems to convert them again.")
    if findings:
        needed = f", where {wanted} is needed" if wanted in targets.values() else ""
        text = f"{formula.text[:60]!r} has {listed}{needed}. {' '.join(findings)} {_WAY_OUT}"
        warn(Caution("units-differ", text, unsafe=True))
    return Formula(with_factors(formula.text, factors)) if factors else formula


def passed_on(formula: Formula, units: Mapping[str, Stated]) -> Stated | None:
    """The unit of a parameter that only repeats, adds or chooses columns of one unit."""
    stated = {units[name].unit if name in units and units[name].in_table else "" for name in formula.names}
    if len(stated) != 1 or "" in stated or numbers_in(formula) or _traced(formula, set(formula.names)).power != 1:
        return None
    return Stated(stated.pop(), in_table=True)


def _traced(formula: Formula, names: set[str]) -> _Trace:
    steps, meeting, meets_number, are_added = formula._steps, set[str](), False, False
    held: list[set[str]] = []
    powers: list[float] = []
    for operation, arguments, leaf in steps:
        parts = arguments[1:] if operation == "where" else arguments
        among = {str(leaf)} & names if operation == "name" else set[str]().union(*(held[i] for i in parts))
        own = [powers[i] for i in parts]
        if operation in _ALIKE:
            power = max(own, key=abs)
            meets_number |= bool(power) and any(steps[i].operation == "number" and steps[i].leaf for i in parts)
            are_added |= len(among) > 1 and all(own)
        elif operation == "**" and steps[parts[1]].operation == "number":
            power = own[0] * float(steps[parts[1]].leaf)
        elif operation in _WEIGHTS:
            power = float(np.dot(own, _WEIGHTS[operation]))
        else:
            power = float(operation == "name" and bool(among))
        meeting |= among if len(among) > 1 else set()
        held.append(set() if operation in COMPARISONS else among)
        powers.append(0.0 if operation in COMPARISONS else power)
    return _Trace(meeting, held[-1], powers[-1], meets_number, are_added)


def _first_of_kind(text: str, candidates: list[str]) -> str:
    if (unit := unit_of(text)) is None:
        return text
    return next(each for each in candidates if (other := unit_of(each)) and other.kind == unit.kind)


def _may_be_physics(stated: str, target: str) -> bool:
    """A force over a mass is an acceleration, and a formula with an angle may hold its own 2π."""
    first, second = (unit_of(text) or Unit(1) for text in (stated, target))
    return first.mass != second.mass or bool(first.turns or second.turns)


def _clash(texts: set[str]) -> bool:
    """Whether they mix metric and US units, as kN/m and ft do; or have a ton, of whichever size, beside a force."""
    units = [unit for text in texts if (unit := unit_of(text)) and (unit.force or unit.length)]
    return len({unit.is_imperial for unit in units}) > 1 or any(
        surely_differ(*pair) for pair in combinations(texts, 2) if all(map(_is_force, pair))
    )


def _is_force(text: str) -> bool:
    return bool((unit := unit_within(text)) and unit.kind == (1, 0, 0, 0))


def _has_unknown(texts: set[str]) -> bool:
    """Whether one that is not known, such as "1000 lb", stands beside another of its kind."""
    kinds = {text: unit.kind for text in texts if (unit := unit_within(text))}
    pairs = [pair for pair in combinations(kinds, 2) if not all(map(unit_of, pair))]
    return any(kinds[a] == kinds[b] and may_differ(a, b) for a, b in pairs)


def factors_of_product(formula: Formula, first: str, second: str) -> list[tuple[str | float, int]] | None:
    """Where the two multiply each other: the names and numbers that multiply either, with their powers. Else None."""
    held: list[set[object]] = []
    chains: list[list[tuple[str | float, int]]] = []
    is_product = False
    for operation, arguments, leaf in formula._steps:
        held.append(set[object]().union(*(held[i] for i in arguments)) if arguments else {leaf})
        signed = zip(arguments, _SIGNS.get(operation, ()), strict=False)
        chains.append([(each, sign * p) for i, sign in signed for each, p in chains[i]] if arguments else [(leaf, 1)])
        is_product |= operation == "*" and any(
            first in held[i] and second in held[j] for i, j in permutations(arguments)
        )
    factors = [each for chain in chains if {first, second} & dict(chain).keys() for each in chain]
    return factors if is_product else None


def has_factor(numbers: Iterable[float], ratios: Iterable[float], nearness: float = _BY_HAND) -> bool:
    """Whether one of `numbers` looks like a conversion by hand."""
    factors = np.array(list(ratios))[:, None] ** _POWERS
    return any(np.isclose(abs(number), factors, rtol=nearness, atol=0).any() for number in numbers)


def _may_hide(numbers: list[float], ratios: Collection[float]) -> bool:
    """A rough conversion may; and a power of ten may hide in any number, as 1000 / 250 does in 4."""
    is_decimal = any(math.log10(ratio).is_integer() for ratio in ratios)
    return bool(numbers) and (is_decimal or has_factor(numbers, ratios, ROUGHLY))
