"""What went into a result, as typeset tables: the format's equations, the limit state and the variables."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from markupsafe import Markup

from calibrate.contracts.grouping import GroupedFactor
from calibrate.errors import InputError
from calibrate.formulas.formula import Formula
from calibrate.formulas.trees import Tree, tree_of
from calibrate.outcome import Outcome
from calibrate.output import typeset
from calibrate.output.cells import Cell, Number, View
from calibrate.output.notation import Labels, Phrase, named
from calibrate.output.views import ROWS, group_phrase

_MAIN_KEYS = ("dist", "mean", "nominal", "bias", "sd", "cov")


def equations(result: Outcome) -> Iterator[View]:
    """The combinations that govern, and the factors in them."""
    code, trees, labels = result._provenance.design_format, result._provenance.equations, result._provenance.labels
    assert code is not None
    checks: list[dict[str, Cell]] = [
        {
            "combination": name,
            "check": typeset.equation(tree, labels),
            "governs": Number(result.summary.combinations.get(name, 0) if len(trees) > 1 else None, ".0%"),
        }
        for name, tree in trees.items()
    ]
    others = len(code.combinations) - len(trees)
    note = f" Left out: {others} other combination{'s' * (others > 1)} that never govern{'s' * (others == 1)}."
    words = (named(word) if word in code.factor_names else word for word in re.split(r"(\w+)", code.source))
    yield View(code.name, checks, Phrase(*words, note * bool(others)))
    used, rows = {name for tree in trees.values() for name in _names(tree)}, list[dict[str, Cell]]()
    for name in (name for name in code.factor_names if name in used):
        factor = code.factors.get(name)
        if name in result._provenance.replaced and name not in result.factors:
            rows.append({"factor": named(name), "from the study": _formula(result._provenance.replaced[name], labels)})
        elif isinstance(factor, GroupedFactor):
            rows += [
                {"factor": named(name), "for": group_phrase(factor.by, group), "value": Number(value, "factor")}
                for group, value in list(zip(factor.labels, factor.values, strict=True))[: 2 * ROWS]
            ]
        else:
            rows.append({"factor": named(name), "value": Number(factor, "factor")})
    order = ("factor", "for", "value", "from the study")
    yield View(Phrase("The factors of ", code.name), [{key: row.get(key, "") for key in order} for row in rows])


def _names(tree: Tree) -> set[str]:
    if not isinstance(tree, tuple):
        return {tree} if isinstance(tree, str) else set()
    return set(Formula(tree[1]).names) if tree[0] == "text" else set().union(*map(_names, tree[1:]))


def model(study: Mapping[str, Any], labels: Labels) -> Iterator[View]:
    """`study` holds plain values."""
    limit_state, design = study.get("limit_state", {}), study.get("design", {})
    margins = limit_state.get("components", limit_state) if isinstance(limit_state, dict) else {"g": limit_state}
    formulas = {name: g for name, g in margins.items() if "name" not in margins and name != "difference_step"}
    groups = {"limit state": formulas, "resistance": {"R": design["resistance"]} if "resistance" in design else {}}
    groups |= {"load": design.get("loads", {}), "parameter": study.get("parameters", {})}
    definitions: list[dict[str, Cell]] = [
        {"": kind, "definition": typeset.text(Phrase(named(name), " = "), labels) + _formula(value, labels)}
        for kind, own in groups.items()
        for name, value in list(own.items())[:ROWS]
        if value != name
    ]
    yield View(
        "The model", definitions, "Failure is g ≤ 0. The resistance and the loads are at nominal values." * bool(design)
    )
    variables: list[dict[str, Cell]] = [
        {
            "variable": named(name, "heading"),
            "is": labels[name].description if name in labels else "",
            "dist": str(table.get("dist", "")),
            **{key: _cell(table.get(key, ""), labels) for key in _MAIN_KEYS[1:]},
            "other keys": _others({key: value for key, value in table.items() if key not in _MAIN_KEYS})[:300],
        }
        for name, table in study.get("variables", {}).items()
    ]
    yield View("Variables", variables)
    notation: list[dict[str, Cell]] = [
        {"symbol": named(name), "is": label.description, "unit": label.unit, "in the study": name}
        for name, label in labels.items()
        if name not in study.get("variables", ())
    ]
    yield View("Notation", notation)


def _cell(value: Any, labels: Labels) -> Cell:
    return Number(value, "size") if isinstance(value, int | float) else _formula(value, labels)


def _others(table: Mapping[str, Any]) -> str:
    return ", ".join(f"{k} = {{{_others(v)}}}" if isinstance(v, dict) else f"{k} = {v}" for k, v in table.items())


def _formula(value: Any, labels: Labels) -> Markup:
    try:
        return typeset.equation(tree_of(Formula(str(value))), labels)
    except InputError:  # A function or an array, from Python.
        return typeset.text(str(value)[:200], labels)
