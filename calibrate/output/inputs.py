"""What went into a result, as typeset tables: the format's equations, the limit state and the variables."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve
from markupsafe import Markup

from calibrate.contracts.code_format import Code
from calibrate.contracts.grouping import GroupedFactor
from calibrate.errors import InputError
from calibrate.formulas.formula import Formula
from calibrate.formulas.trees import Tree, tree_of
from calibrate.outcome import Outcome, Outcomes, singles
from calibrate.output import typeset
from calibrate.output.cells import ROWS, Cell, Number, View
from calibrate.output.data import plain
from calibrate.output.groups import group_phrase
from calibrate.output.listing import other_index
from calibrate.output.notation import Labels, Phrase, named
from calibrate.registry import registry

_LISTED = 100  # rows of a table
_LONGEST = 500  # characters
_SIZES = ("mean", "nominal", "bias", "sd", "cov")


def formats(result: Outcome | Outcomes) -> Iterator[View]:
    """Each format once. The values that a sweep fitted are in its own table."""
    seen: list[object] = []
    for each in singles(result):
        if code := each._provenance.design_format:
            is_swept = isinstance(result, Outcomes) and result.varied != "code"
            own = {name: value for name, value in code.factors.items() if not (is_swept and name in each.factors)}
            if (key := (code.name, own, each._provenance.equations, each._provenance.roles)) not in seen and len(
                seen
            ) < ROWS:
                seen.append(key)
                yield from _equations(each, evolve(code, factors=own))


def _equations(result: Outcome, code: Code) -> Iterator[View]:
    """The combinations that govern, and the factors in them."""
    trees, labels = result._provenance.equations, result._provenance.labels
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
    source = code.source
    if (replaced := result._provenance.replaced) and not result.factors:  # A fit's source says so itself.
        source = f"The study replaces {', '.join(replaced)}, for which the following does not hold. {source}"
    words = (named(word) if word in code.factor_names else word for word in re.split(r"(\w+)", source))
    yield View(code.name, checks, Phrase(*words, note * bool(others)))
    roles: list[dict[str, Cell]] = [
        {"in the format": named(role), "in the study, at nominal values": _formula(text, labels)}
        for role, text in result._provenance.roles.items()
    ]
    yield View("That format's resistance and loads", roles)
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
    yield View("That format's factors", [{key: row.get(key, "") for key in order} for row in rows])


def _names(tree: Tree) -> set[str]:
    if not isinstance(tree, tuple):
        return {tree} if isinstance(tree, str) else set()
    return set(Formula(tree[1]).names) if tree[0] == "text" else set().union(*map(_names, tree[1:]))


def model(study: Mapping[str, Any], labels: Labels) -> Iterator[View]:
    """`study` holds plain values."""
    limit_state = study.get("limit_state", {})
    margins = limit_state.get("components", limit_state) if isinstance(limit_state, dict) else {"g": limit_state}
    formulas = {
        name: g for name, g in margins.items() if "name" not in margins and name not in ("difference_step", "given")
    }
    evidence = limit_state.get("given", ()) if isinstance(limit_state, dict) else ()
    parameters = dict(list(study.get("parameters", {}).items())[:ROWS])
    definitions: list[dict[str, Cell]] = [
        {"": Phrase(kind, " ", named(name)), "is": _formula(value, labels)}
        for kind, own in (("limit state", formulas), ("parameter", parameters))
        for name, value in list(own.items())[:ROWS]
        if value != name
    ]
    if "name" in margins:  # a plugin's, with its options
        definitions[:0] = [
            {"": "limit state" if key == "name" else key, "is": _shortened(_written(value))}
            for key, value in margins.items()
            if key != "given"
        ]
    definitions += [{"": "known to be above 0", "is": _formula(each, labels)} for each in np.ravel(evidence).tolist()]
    yield View("The model", definitions, "Failure is g ≤ 0.")
    variables: list[dict[str, Cell]] = [
        {
            "variable": named(name, "heading"),
            "is": labels[name].description if name in labels else "",
            "dist": str(table.get("dist", "")),
            "load": str(table.get("load", "")),
            **{key: _cell(table[key], labels) if _is_size(key, table.get(key, [])) else "" for key in _SIZES},
        }
        for name, table in study.get("variables", {}).items()
    ]
    yield View("Variables", variables)
    further: list[dict[str, Cell]] = [
        {"variable": named(name), "keys": _shortened(_written(others)[1:-1])}
        for name, table in study.get("variables", {}).items()
        if (others := {key: it for key, it in table.items() if key not in ("dist", "load") and not _is_size(key, it)})
    ]
    yield View("Further keys of the variables", further)
    notation: list[dict[str, Cell]] = [
        {"symbol": named(name), "is": label.description, "unit": label.unit, "in the study": name}
        for name, label in labels.items()
        if name not in study.get("variables", ())
    ]
    yield View("Notation", notation)


def situations(result: Outcome) -> Iterator[View]:
    """The study's tables as they were used, each row with the weight of its situations; then the grid."""
    found, table = result.situations, result._provenance.study["situations"]
    for title, names in result._provenance.headings.items():
        rows: dict[tuple[Any, ...], float] = {}
        for *row, weight in zip(
            *(found.parameters[name].tolist() for name in names), found.weight.tolist(), strict=True
        ):
            rows[tuple(row)] = rows.get(tuple(row), 0.0) + weight
        cells: list[dict[str, Cell]] = [
            {named(name, "heading"): _in_full(value) for name, value in zip(names, row, strict=True)}
            | {"share of weight": Number(weight, ".1%")}
            for row, weight in list(rows.items())[:_LISTED]
        ]
        note = f"The first {_LISTED} of {len(rows):,} rows. situations.csv has them all." if len(rows) > _LISTED else ""
        yield View(f"Situations: {title}", cells, note)
    keys = {f"grid.{name}": axis for name, axis in table.get("grid", {}).items()}
    keys |= {key: table[key] for key in ("where", "weight") if key in table}
    listed: list[dict[str, Cell]] = [{"": key, "is": _shortened(_written(plain(value)))} for key, value in keys.items()]
    yield View("Situations: the grid and the weights", listed, "" if "weight" in keys else "All weigh the same.")


def _in_full(value: str | float | None) -> Cell:
    return Number(value, ".10g") if isinstance(value, float) else value or ""


def terms(result: Outcome) -> View:
    """What the words in the answer's headings mean."""
    study = result._provenance.study
    choice = study.get("calibration", {}).get("objective", "squared-beta")
    choice = choice.get("name") if isinstance(choice, Mapping) else choice
    objective = registry().find("objective", choice).item if isinstance(choice, str) else type(choice)
    term = " ".join((objective.__doc__ or "").split("\n\n")[0].split())
    material = study.get("design", {}).get("material")
    meanings = {
        "β": "The reliability index, −Φ⁻¹(Pf). Its mean and sd are weighted by the situations' weights.",
        "worst year": bool(other_index(result))
        and "The age at which a structure that has stood until then is likeliest to fail. Its β is for that one year, "
        "and the lifetime β for the whole period.",
        "α²": bool(result.summary.importance) and "A variable's share of the scatter that decides failure.",
        "below target": result.summary.below_target is not None
        and "The share of the weight whose β is below the target.",
        "objective": result.summary.objective is not None
        and f"What a fit makes least: the weighted sum of a term for each situation. {term}",
        "material": result.summary.relative_material is not None
        and (
            f"The weighted mean of {material}, over that before the fit or under the first format."
            if material
            else "The weighted mean of each design, over its own before the fit or under the first format."
        ),
    }
    return View("Terms", [{"term": word, "means": text} for word, text in meanings.items() if text])


def statistics(result: Outcome | Outcomes) -> Iterator[View]:
    """Every catalogue's entry that was used, and where each comes from."""
    cited = {(c.variable, c.entry): c for each in singles(result) for c in each._provenance.citations}.values()
    rows: list[dict[str, Cell]] = [
        {
            "variable": named(each.variable),
            "entry": each.entry,
            "is": each.description,
            "its keys": _written(dict(each.keys))[1:-1],
            "nominal value": each.nominal_value,
            "changed by the study": ", ".join(each.changed),
        }
        for each in cited
    ]
    yield View("Named statistics", rows)
    by_source: dict[tuple[str, str], dict[str, None]] = {}
    for each in cited:
        by_source.setdefault((each.source, each.note), {})[each.entry] = None
    sources: list[dict[str, Cell]] = [
        {"entries": ", ".join(names), "source": source, "note": note} for (source, note), names in by_source.items()
    ]
    yield View("Their sources", sources)


def _cell(value: Any, labels: Labels) -> Cell:
    return _in_full(float(value)) if isinstance(value, int | float) else _formula(value, labels)


def _is_size(key: str, value: Any) -> bool:
    """A load model's `nominal` may be a table of vehicles."""
    return key in _SIZES and not isinstance(value, dict | list)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST else text[:_LONGEST] + " … (the study's text below has the rest)"


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_written, value)) + "]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _formula(value: Any, labels: Labels) -> Markup:
    try:
        return typeset.equation(tree_of(Formula(str(value))), labels)
    except InputError:  # A function or an array, from Python.
        return typeset.text(str(value)[:200], labels)
