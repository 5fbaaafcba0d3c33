"""What a reader should see of a result, as small tables. The terminal, the report and the workbook all show these."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from calibrate.batch import Array
from calibrate.contracts.command import Findings
from calibrate.contracts.grouping import Group, Grouping, describe_group
from calibrate.contracts.options import spelling
from calibrate.outcome import Outcome, Outcomes, Summary, singles
from calibrate.output.cells import Cell, Number, View
from calibrate.output.data import flattened
from calibrate.output.notation import Phrase, named

ROWS = 30
"""A longer table is summarised."""

SLIGHT = 0.005
"""A variable with less of α² is not shown."""

_WIDEST = 8  # columns

PF = named("P_f", plain="Pf")


def subtitle(result: Outcome | Outcomes) -> str:
    """What was run, in a line."""
    first, *others = map(_facts, singles(result))
    return " · ".join(fact for fact in first if all(fact in other for other in others))


def _facts(result: Outcome) -> list[str]:
    size = result.situations.beta.size
    facts = [result.code, f"{size:,} situation{'s' * (size > 1)}", f"method {result.method}"]
    facts.append(result.rule and f"rule {result.rule}")
    if spelling(result._provenance.study["load_combination"]) == "pulses":
        facts.append("pulses combined exactly")
    elif "load_combination" in result.situations.details.get("verify", {}):
        facts.append("checked with the pulses combined exactly")
    for words, values in (("target β", result.situations.target), ("least β allowed", result._provenance.min_beta)):
        if values is not None:
            facts.append(f"{words} {' to '.join(dict.fromkeys(f'{end:.3g}' for end in (values.min(), values.max())))}")
    return [fact for fact in facts if fact]


def headline(result: Outcome | Outcomes) -> list[View]:
    """The answer."""
    if isinstance(result, Outcomes):
        views = list(_side_by_side(result))
    elif result.before is not None:
        stages = [{"": "before"} | _summary(result.before), {"": "after"} | _summary(result.summary)]
        views = [_fitted(result), View("All situations", stages), _ranges(result)]
    else:
        views = [View("Summary", [_summary(result.summary)] * (result.situations.beta.size > 1))]
    if isinstance(result, Outcome) and (result.before is None or result.situations.beta.size == 1):
        views.insert(0 if result.before is None else 1, situations(result))
    return [view for view in views if view.rows and view.headings]


def further(result: Outcome | Outcomes) -> list[View]:
    """What explains the answer."""
    if isinstance(result, Outcomes):
        return list(_formats_by_column(result)) if result.command == "compare" else []
    shares = list(result.summary.importance.items())[:10]
    importance: dict[str, Cell] = {named(name): Number(share, ".0%") for name, share in shares if share >= SLIGHT}
    governing: list[dict[str, Cell]] = [
        {"combination": k, "share of weight": Number(v, ".0%")} for k, v in result.summary.combinations.items()
    ]
    samples: list[dict[str, Cell]] = [
        {
            "variable": name,
            "results": Number(s["size"], ".0f"),
            "mean": _size(s["mean"]),
            "cov": Number(s["cov"], ".3f"),
        }
        for variable, whole in result.samples.items()
        for name, s in (
            {f"{variable} ({k})": own for k, own in whole.get("groups", {}).items()} or {variable: whole}
        ).items()
    ]
    views = [
        *_by_column(result),
        View("Which variables dominate (mean α²)", [importance] * bool(importance)),
        View("Governing combinations", governing * (len(governing) > 1)),
        View("Test results", samples),
        *_details(result),
    ]
    return [view for view in views if view.rows and view.headings]


def grouping_columns(result: Outcome) -> list[str]:
    """The columns of `summary.by` that gather several situations under each of several entries. Ranges are left out."""
    code, size = result._provenance.design_format, result.situations.beta.size
    ranged = (
        {factor.by for factor in code.factors.values() if isinstance(factor, Grouping) and factor.edges} if code else ()
    )
    return [name for name, entries in result.summary.by.items() if 1 < len(entries) < size and name not in ranged]


def _by_column(result: Outcome) -> Iterable[View]:
    for name in grouping_columns(result):
        before = result.before.by.get(name, {}) if result.before else {}
        rows: list[dict[str, Cell]] = [
            {
                named(name, "heading"): entry,
                "weight": Number(own["weight"], ".0%"),
                "β mean before": _beta(before.get(entry, {}).get("beta_mean")),
                **_group_figures(own),
            }
            for entry, own in result.summary.by[name].items()
        ]
        yield View(Phrase("β by ", named(name)), rows)


def _formats_by_column(result: Outcomes) -> Iterable[View]:
    flat = result.flatten()
    for name in grouping_columns(flat[0][1]):
        rows: list[dict[str, Cell]] = [
            {named(name, "heading"): entry, result.heading: label, **_group_figures(each.summary.by[name][entry])}
            for entry in flat[0][1].summary.by[name]
            for label, each in flat
            if entry in each.summary.by.get(name, ())
        ]
        yield View(Phrase("β by ", named(name)), rows)


def _group_figures(own: Mapping[str, float | None]) -> dict[str, Cell]:
    return {
        "β mean": _beta(own["beta_mean"]),
        "β least": _beta(own["beta_min"]),
        "β greatest": _beta(own["beta_max"]),
        "below target": Number(own["below_target"], ".0%"),
    }


def group_phrase(by: str | None, group: Group) -> str:
    """Such as "span 10 to 30", with the unit in a report."""
    if group is None or not by:
        return "" if group is None else describe_group(group)
    return Phrase(named(by), " ", describe_group(group), named(by, "unit"))


def findings(found: Findings) -> list[View]:
    rows: list[dict[str, Cell]] = [
        {
            "": key,
            "value": value if isinstance(value, str) else Number(float(value), ".7g"),
            "unit": (found.units or {}).get(key, ""),
        }
        for key, value in found.values.items()
        if isinstance(value, str | int | float | np.number)
    ]
    tables = [View(title, _by_row(columns)) for title, columns in found.tables.items()]
    return [view for view in (View("", rows), *tables) if view.rows]


def _by_row(columns: Mapping[str, Any]) -> list[dict[str, Cell]]:
    return [dict(zip(columns, map(_size, row), strict=True)) for row in zip(*columns.values(), strict=True)]


def _size(value: Any) -> Cell:
    return "" if value is None else value if isinstance(value, str) else Number(float(value), "size")


def _beta(value: float | None) -> Number:
    return Number(value, ".3f")


def _summary(summary: Summary) -> dict[str, Cell]:
    return {
        "β mean": _beta(summary.beta_mean),
        "β sd": _beta(summary.beta_sd),
        "β least": _beta(summary.beta_min),
        "β greatest": _beta(summary.beta_max),
        "below target": Number(summary.below_target, ".0%"),
        "objective": Number(summary.objective, ".4g"),
        "material": Number(summary.relative_material, ".3f"),
        "β − check": Number(summary.verify_difference, "+.3f"),
    }


def _fitted(result: Outcome) -> View:
    rows: list[dict[str, Cell]] = []
    code, notes = result._provenance.design_format, []
    for name, values in result.factors.items():
        by = getattr(code.factors[name], "by", None) if code else ""
        if len(values) > ROWS:
            fitted = [entry.value for entry in values]
            notes.append(f"{name} has {len(values):,} values, from {min(fitted):.3f} to {max(fitted):.3f}.")
        rows += [
            {
                "factor": named(name),
                "for": group_phrase(by, entry.group),
                "before": Number(entry.before, "factor"),
                "after": Number(entry.value, "factor"),
                "unrounded": Number(
                    entry.unrounded if entry.unrounded != entry.value else None,
                    ".3f" if abs(entry.unrounded) >= 0.1 else ".3g",
                ),
                "90 % interval": " to ".join(f"{end:.3f}" for end in entry.interval or ()),
                "β mean": _beta(entry.beta_mean),
                "β least": _beta(entry.beta_min),
                "β greatest": _beta(entry.beta_max),
            }
            for entry in (values if len(values) <= ROWS else values[:: math.ceil(len(values) / 10)])
        ]
    return View("Factors", rows, " ".join([*notes, "--json and --out give them all."] if notes else []))


def _ranges(result: Outcome) -> View:
    first = result.ranges[0].objective if result.ranges else 0
    rows: list[dict[str, Cell]] = [
        {
            "ranges": Number(option.count, "d"),
            "edges": ", ".join(f"{edge:g}" for edge in option.edges),
            "objective": Number(option.objective, ".4g"),
            "gain": Number(1 - option.objective / first if first else None, ".0%"),
            "β least": _beta(option.beta_min),
            "β greatest": _beta(option.beta_max),
        }
        for option in result.ranges
    ]
    return View("What each number of ranges gives", rows)


def labelling_columns(result: Outcome) -> dict[str, Array]:
    """The fewest columns that tell the situations apart: labels first, then grid axes, then a table's numbers."""
    parameters, grid = result.situations.parameters, result._provenance.study["situations"].get("grid", {})
    order = sorted(result._provenance.columns, key=lambda name: (parameters[name].dtype != object, name not in grid))
    chosen, groups = dict[str, Array](), np.zeros(result.situations.beta.size, dtype=int)
    for name in order:
        if groups.max() + 1 == groups.size or len(chosen) == 4:
            break
        values = parameters[name]
        own = np.unique(values.astype(str) if values.dtype == object else values, return_inverse=True)[1]
        finer = np.unique(groups * groups.size + own, return_inverse=True)[1]
        if finer.max() > groups.max():
            chosen[name], groups = values, finer
    return chosen


def _shown(result: Outcome, limit: int) -> tuple[Array, str]:
    """The situations to list: all, or those with the least and the greatest β."""
    size = result.situations.beta.size
    if size <= limit:
        return np.arange(size), ""
    if result.command == "factors":
        return np.linspace(0, size - 1, 10).astype(int), f"10 of {size:,} situations. --json and --out give them all."
    order = np.argsort(np.nan_to_num(result.situations.beta, nan=-np.inf), kind="stable")
    note = f"The 5 least and the 5 greatest β of {size:,} situations. --json and --out give them all."
    return np.concatenate([order[:5], order[-5:]]), note


def _labelled(result: Outcome, limit: int, columns: Mapping[str, tuple[Array, str]], title: str) -> View:
    """A row for each situation shown, with its labels and `columns`, given as values and their style."""
    shown, note = _shown(result, limit)
    labels: dict[str, tuple[Array, str]] = {
        named(name, "heading"): (values, "size") for name, values in labelling_columns(result).items()
    }
    if result.situations.beta.size > 1:
        labels = {"#": (np.arange(1, result.situations.beta.size + 1), "d")} | labels
    rows = [
        {
            name: _size(values[i]) if values.dtype == object else Number(values[i].item(), style)
            for name, (values, style) in (labels | dict(columns)).items()
        }
        for i in shown
    ]
    return View(title, rows, note)


def situations(result: Outcome, limit: int = ROWS) -> View:
    found, details = result.situations, result.situations.details
    columns: dict[str, tuple[Any, str]] = {
        named(result._provenance.design_name or "design", "heading"): (found.design, "size")
    }
    columns |= {name: (v, ".3f") for name, v in (own_factors(result) if result.command == "factors" else {}).items()}
    columns |= {"β before": (details.get("beta_before"), ".3f"), "β": (found.beta, ".3f"), PF: (found.pf, ".2e")}
    columns |= {
        Phrase("± ", PF): (found.standard_error, ".1e"),
        "β check": (details.get("verify", {}).get("beta"), ".3f"),
    }
    columns["leading"] = (details.get("leading"), "")
    code = result._provenance.design_format
    columns["combination"] = (found.combination if code and len(code.combinations) > 1 else None, "")
    columns["status"] = (found.status if (found.status != "ok").any() else None, "")
    present = {name: column for name, column in columns.items() if column[0] is not None}
    return _labelled(result, limit, present, "Situations")


def printed_factors(result: Outcome) -> tuple[dict[str, Array], bool]:
    """Each situation's own factors, with every variable load's as it leads; and whether they are by role.

    A series system's are by variable, since its weakest component may lack a role's variables.
    """
    details, roles = result.situations.details, result._provenance.roles_of_leaders
    leading = details.get("leading_factors", {})
    if "role_factors" in details and "components" not in details and (roles or not leading):
        return {**details["role_factors"], **{roles[load]: values for load, values in leading.items()}}, True
    return {**result.situations.factors, **leading}, False


def own_factors(result: Outcome) -> dict[str, Array]:
    factors, by_role = printed_factors(result)
    roles, psi = result._provenance.roles_of_leaders, result.situations.details.get("psi", {})
    if by_role:
        own = {"φ" if role == "R" else _indexed("γ", role): values for role, values in factors.items()}
    else:
        own = {
            Phrase("on ", named(name)): values
            for i, (name, values) in enumerate(factors.items())
            if i < 12 or name in psi
        }
    return own | {_indexed("ψ", roles.get(name, name)): values for name, values in psi.items()}


def _indexed(letter: str, load: str) -> Phrase:
    return named(f"{letter}_{load}", plain=f"{letter} {load}")


def _details(result: Outcome) -> Iterable[View]:
    """What plugins add to each situation."""
    details = dict(result.situations.details)
    for key in ("beta_before", "verify", "leading", "role_factors", "leading_factors", "psi", "load_cases"):
        details.pop(key, None)
    if components := details.pop("components", None):
        weakest = _shown(result, 0)[0][0] if result.command != "factors" else 0
        order = sorted(components.items(), key=lambda item: np.nan_to_num(item[1]["beta"][weakest], nan=-np.inf))
        rows: list[dict[str, Cell]] = [
            {"component": name, "β": _beta(part["beta"][weakest]), PF: Number(part["pf"][weakest], ".2e")}
            for name, part in order[:ROWS]
        ]
        yield View(f"Components in situation {weakest + 1}, weakest first", rows)
    tables: dict[str, Any] = {Phrase("Load ", named(name)): load for name, load in details.pop("loads", {}).items()}
    tables |= {
        key.replace("_", " ").capitalize(): value for key, value in details.items() if isinstance(value, Mapping)
    }
    tables["Further results"] = {key: value for key, value in details.items() if not isinstance(value, Mapping)}
    for title, tree in tables.items():
        columns = {name.replace(".", " ").replace("_", " "): (values, "size") for name, values in flattened(tree)}
        columns = {name: column for name, column in columns.items() if not name.rsplit(" ", 1)[-1].isdigit()}
        # Lists, such as the modes' frequencies, are left to the files.
        for first in range(0, min(len(columns), 3 * _WIDEST), _WIDEST):
            part = dict(list(columns.items())[first : first + _WIDEST])
            yield _labelled(result, 12, part, Phrase(title, ", continued" * bool(first)))


def _side_by_side(result: Outcomes) -> Iterable[View]:
    flat, key = result.flatten(), result.heading
    if all(each.situations.beta.size == 1 for _, each in flat):
        rows = [{key: label} | dict(situations(each).rows[0]) | _material(each) for label, each in flat]
    else:
        rows = [{key: label} | _summary(each.summary) for label, each in flat]
    yield View("Side by side", rows)
    fitted: list[dict[str, Cell]] = [
        {key: label, "factor": named(name), "for": describe_group(v.group) if v.group is not None else ""}
        | {"before": Number(v.before, "factor"), "after": Number(v.value, "factor")}
        for label, each in flat
        for name, values in each.factors.items()
        for v in values[:ROWS]
    ]
    yield View("Fitted factors", fitted)
    means: list[dict[str, Cell]] = [
        {key: label}
        | {name: _beta(float(each.situations.weight @ values)) for name, values in own_factors(each).items()}
        for label, each in flat
        if each.command == "factors" and each.situations.beta.size > 1
    ]
    yield View("Mean factors", means)
    governing: list[dict[str, Cell]] = [
        {key: label, "combinations": ", ".join(f"{name} ({share:.0%})" for name, share in shares.items())}
        for label, each in flat
        if (shares := each.summary.combinations) and result.command == "compare"
    ]
    yield View("Governing combinations, by share of weight", governing)


def _material(result: Outcome) -> dict[str, Cell]:
    return {"material": Number(result.summary.relative_material, ".3f")}
