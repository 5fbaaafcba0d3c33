"""What a reader should see of a result, as small tables. The terminal, the report and the workbook all show these."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from calibrate.contracts.command import Findings
from calibrate.contracts.grouping import describe_group
from calibrate.contracts.options import spelling
from calibrate.outcome import Outcome, Outcomes, Summary, singles
from calibrate.output.cells import ROWS, Cell, Number, View, beta_cell, size_cell
from calibrate.output.groups import by_column, formats_by_column, group_phrase
from calibrate.output.listing import details_of, other_index, own_factors, situations
from calibrate.output.notation import named

SLIGHT = 0.005
"""A variable with less of α² is not shown."""


def subtitle(result: Outcome | Outcomes) -> str:
    """What was run, in a line."""
    first, *others = map(_facts, singles(result))
    return " · ".join(fact for fact in first if all(fact in other for other in others))


def _facts(result: Outcome) -> list[str]:
    size = result.situations.beta.size
    facts = [result.code, f"{size:,} situation{'s' * (size > 1)}", f"method {result.method}"]
    facts.insert(2, result.period or "period not stated")
    facts.append(result.rule and f"rule {result.rule}")
    is_exact = spelling(result._provenance.study["load_combination"]) == "pulses"
    if is_exact and result.method != "lives" and not result.period:  # With a period, that goes without saying.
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
    *others, last = (view for view in views if view.rows and view.headings)
    return [*others, evolve(last, note="\n".join(filter(None, [last.note, _other_index(result), *verdict(result)])))]


def _other_index(result: Outcome | Outcomes) -> str:
    """Where the situations are too many to list."""
    if isinstance(result, Outcomes) or result.situations.beta.size == 1:
        return ""
    ranges = [(heading, beta[np.isfinite(beta)]) for heading, beta in other_index(result).items()]
    return "".join(f"The {heading} is {beta.min():.2f} to {beta.max():.2f}." for heading, beta in ranges if beta.size)


def verdict(result: Outcome | Outcomes) -> list[str]:
    """How far β is from simulation, and the notes."""
    notes = list(dict.fromkeys(note for each in singles(result) for note in each.notes))
    if not (checks := [each.check for each in singles(result) if each.check]):
        return notes
    worst, count = max(checks, key=lambda each: abs(each.difference)), sum(len(each.situations) for each in checks)
    size, error = abs(worst.difference), max(worst.standard_error, 0.01)
    extent = f" in {count} situations, β is at most" if count > 1 else ", β is"
    if count == 1 and any(each.situations.beta.size > 1 for each in singles(result)):
        extent = f" in situation {worst.situations[0]} alone, β is"
    side = "too high" if worst.difference > 0 else "too low"
    finding = f"{extent} {size:.2f} {side}" if size >= 0.005 else f"{extent.removesuffix(' at most')} the same"
    return [f"Checked by simulation{finding} (± {error:.2f}).", *notes]


def notes(result: Outcome | Outcomes) -> list[View]:
    """The study's own."""
    stated = singles(result)[0]._provenance.study.get("notes", ())
    rows: list[dict[str, Cell]] = [{"note": text} for text in ([stated] if isinstance(stated, str) else stated)]
    return [View("What the study says of itself", rows)] if rows else []


def accepted(result: Outcome | Outcomes) -> list[View]:
    """The cautions that the study has weighed. A reader of its report must still see them."""
    rows: list[dict[str, Cell]] = [{"code": each.code, "caution": each.text} for each in result.accepted]
    return [View("Cautions that the study accepts", rows)] if rows else []


def further(result: Outcome | Outcomes) -> list[View]:
    """What explains the answer."""
    if isinstance(result, Outcomes):
        return list(formats_by_column(result)) if result.command == "compare" else []
    shares = list(result.summary.importance.items())[:10]
    importance: dict[str, Cell] = {named(name): Number(share, ".0%") for name, share in shares if share >= SLIGHT}
    governing: list[dict[str, Cell]] = [
        {"combination": k, "share of weight": Number(v, ".0%")} for k, v in result.summary.combinations.items()
    ]
    samples: list[dict[str, Cell]] = [
        {
            "variable": name,
            "results": Number(s["size"], ".0f"),
            "mean": size_cell(s["mean"]),
            "cov": Number(s["cov"], ".3f"),
        }
        for variable, whole in result.samples.items()
        for name, s in (
            {f"{variable} ({k})": own for k, own in whole.get("groups", {}).items()} or {variable: whole}
        ).items()
    ]
    views = [
        *by_column(result),
        View("Which variables dominate (mean α²)", [importance] * bool(importance)),
        View("Governing combinations", governing * (len(governing) > 1)),
        View("Test results", samples),
        *details_of(result),
    ]
    return [view for view in views if view.rows and view.headings]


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
    return [dict(zip(columns, map(size_cell, row), strict=True)) for row in zip(*columns.values(), strict=True)]


def _summary(summary: Summary) -> dict[str, Cell]:
    return {
        "β mean": beta_cell(summary.beta_mean),
        "β sd": beta_cell(summary.beta_sd),
        "β least": beta_cell(summary.beta_min),
        "β greatest": beta_cell(summary.beta_max),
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
                "β mean": beta_cell(entry.beta_mean),
                "β least": beta_cell(entry.beta_min),
                "β greatest": beta_cell(entry.beta_max),
            }
            for entry in (values if len(values) <= ROWS else values[:: math.ceil(len(values) / 10)])
        ]
    return View("Factors", rows, " ".join([*notes, "The result's files have them all."] if notes else []))


def _ranges(result: Outcome) -> View:
    first = result.ranges[0].objective if result.ranges else 0
    rows: list[dict[str, Cell]] = [
        {
            "ranges": Number(option.count, "d"),
            "edges": ", ".join(f"{edge:g}" for edge in option.edges),
            "objective": Number(option.objective, ".4g"),
            "gain": Number(1 - option.objective / first if first else None, ".0%"),
            "β least": beta_cell(option.beta_min),
            "β greatest": beta_cell(option.beta_max),
        }
        for option in result.ranges
    ]
    return View("What each number of ranges gives", rows)


def _side_by_side(result: Outcomes) -> Iterable[View]:
    flat, key = result.flatten(), result.heading
    if all(each.situations.beta.size == 1 for _, each in flat):
        rows = [{key: label} | dict(situations(each).rows[0]) | _material(each) for label, each in flat]
    else:
        rows = [{key: label} | _before(each) | _summary(each.summary) for label, each in flat]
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
        | {name: beta_cell(float(each.situations.weight @ values)) for name, values in own_factors(each).items()}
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


def _before(result: Outcome) -> dict[str, Cell]:
    before = result.before or Summary(beta_mean=None, beta_sd=None, beta_min=None, beta_max=None)
    return {"β mean before": beta_cell(before.beta_mean), "β least before": beta_cell(before.beta_min)}


def _material(result: Outcome) -> dict[str, Cell]:
    return {"material": Number(result.summary.relative_material, ".3f")}
