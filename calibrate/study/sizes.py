"""Variables that meet in g with their sizes in different stated units."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np

from calibrate.cautions import Caution, warn
from calibrate.contracts.load_model import Process
from calibrate.errors import InputError
from calibrate.formulas.conversion import ROUGHLY, factors_of_product, has_factor
from calibrate.formulas.formula import Formula, numbers_in
from calibrate.formulas.scope import Scope
from calibrate.registry import blaming
from calibrate.study.quantities import Quantity
from calibrate.units import unit_of, unit_ratio, unit_within

_WORD = r"\b[^\W\d]\w*"


def on_sizes(tables: Mapping[str, Any], scope: Scope, of_data: Mapping[str, str]) -> Iterator[Caution]:
    """No formula holds both their columns, so nothing converts them. `of_data` are the units of variables' results."""
    if len({*of_data.values(), *(each.unit for each in scope.units.values() if each.in_table)}) < 2:
        return
    g = _texts(tables["limit_state"], tables["parameters"])
    units, texts = dict(of_data), list(g)
    for name, table in tables["variables"].items():
        own = _texts([table.get("mean"), table.get("nominal")], tables["parameters"])
        stated = {scope.units[word].unit for word in _words(own) if word in scope.units and scope.units[word].in_table}
        if len(stated) == 1 and name not in scope.units:
            units[name], texts = stated.pop(), texts + own
    units |= {name: each.unit for name, each in scope.units.items() if each.in_table}
    numbers = [number for text in texts for number in numbers_in(Formula(text))]
    used = {name: (text, unit) for name, text in units.items() if name in _words(g) and (unit := unit_of(text))}
    for (first, (a, one)), (second, (b, other)) in combinations(used.items(), 2):
        is_left = not {first, second}.isdisjoint(tables["variables"]) and one.kind == other.kind
        if is_left and (ratio := unit_ratio(a, b)) != 1 and not has_factor(numbers, [ratio]):
            text = (
                f"g has {first} in {a} and {second} in {b}, and nothing converts them. "
                "Give their columns one unit in [labels]."
            )
            yield Caution("units-differ", text, key="limit_state", unsafe=True)


def require_like_units(quantities: Mapping[str, Quantity], tables: Mapping[str, Any], scope: Scope) -> None:
    """A load's unit must be its label's. The response to one g or to one m/s² must meet a variable in that unit."""
    units = {name: scope.units[name].unit for name in tables["variables"] if name in scope.units}
    responses, certain = {}, set()
    for name, quantity in quantities.items():
        with blaming(load := quantity.source.load_model):
            own = load.stated_unit() if load else ""
        if own and isinstance(quantity.model, Process):
            responses[name] = own
        elif own:
            label, units[name] = units.get(name, own), own
            certain.add(name)
            if unit_of(label) and unit_of(own) and unit_of(label) != unit_of(own):
                cause = f"is in {own}, and [labels] says {label}. Convert the load, or correct the label."
                raise InputError(cause, f"variables.{name}")
    for (process, wanted), (name, text) in product(responses.items(), units.items()):
        one, other = unit_within(text), unit_within(wanted)
        ratio = one.size / other.size if one and other and one.kind == other.kind else 1
        if ratio == 1 or all(_is_converted(g, process, name, ratio, scope) for g in _in_full(tables)):
            continue
        cause = (
            f"is the response to 1 {wanted}, but multiplies {name}, which is in {text}. "
            f"Put the factor {ratio:.6g} in that product, or give them one unit."
        )
        if name in certain:  # Its load model says so, and not only a label.
            raise InputError(cause, f"variables.{process}")
        warn(Caution("units-differ", f"{process} {cause}", key=f"variables.{process}", unsafe=True))


def _is_converted(g: Formula, first: str, second: str, ratio: float, scope: Scope) -> bool:
    """Whether `g` has `ratio` in the product of the two, or has no such product."""
    if (factors := factors_of_product(g, first, second)) is None:
        return True
    values = ((scope.values.get(each, np.nan) if isinstance(each, str) else each, power) for each, power in factors)
    return any(np.allclose(value, ratio**power, rtol=ROUGHLY, atol=0) for value, power in values)


def _in_full(tables: Mapping[str, Any]) -> list[Formula]:
    """The formulas of the limit state, with those of the parameters written into them."""
    known = tables["parameters"]

    def in_full(word: re.Match[str]) -> str:
        return f"({re.sub(_WORD, in_full, str(known[word[0]]))})" if word[0] in known else word[0]

    return [Formula(re.sub(_WORD, in_full, text)) for text in _texts(tables["limit_state"], {})]


def _texts(value: Any, parameters: Mapping[str, Any]) -> list[str]:
    """The formulas within `value`, and those of the parameters that they use. A plugin's options are not looked at."""
    if isinstance(value, Mapping):
        value = [] if "name" in value else list(value.values())
    if isinstance(value, list):
        return [text for item in value for text in _texts(item, parameters)]
    if not isinstance(value, str | float | int):
        return []
    named = _words([str(value)]) & parameters.keys()
    return [
        str(value),
        *_texts([parameters[name] for name in named], {k: parameters[k] for k in parameters.keys() - named}),
    ]


def _words(texts: Collection[str]) -> set[str]:
    return {word for text in texts for word in re.findall(_WORD, text)}
