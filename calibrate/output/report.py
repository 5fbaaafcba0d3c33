"""The report: one self-contained page that leads with the answer, and a shorter form for notebooks."""

import base64
import platform
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

from calibrate.contracts.grouping import GroupedFactor, describe_group
from calibrate.outcome import Outcome, Outcomes, singles
from calibrate.output import views
from calibrate.output.cells import View
from calibrate.output.data import input_name, plain, version
from calibrate.output.terminal import printable

_LISTED = 100  # situations


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("calibrate.output")
    return jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )


def fragment(result: Outcome | Outcomes) -> str:
    """The answer and the warnings, for a notebook."""
    context = {"subtitle": views.subtitle(result), "answer": views.headline(result), "warnings": result.warnings}
    return printable(_templates().get_template("notebook.html").render(title=result.title, **context))


def page(
    title: str,
    subtitle: str,
    answer: Sequence[View],
    warnings: Sequence[str],
    figures: Sequence[tuple[str, bytes]],
    sections: Mapping[str, Sequence[View | str]],
) -> str:
    """`figures` are titles with SVG images. A section holds tables, and text to show as it stands."""
    images = [(caption, base64.b64encode(svg).decode()) for caption, svg in figures]
    context = {"answer": answer, "warnings": warnings, "figures": images, "sections": sections}
    return printable(_templates().get_template("report.html").render(title=title, subtitle=subtitle, **context))


def sections(result: Outcome | Outcomes) -> dict[str, list[View | str]]:
    """What follows the figures."""
    outcomes = singles(result)
    first = outcomes[0]
    details: list[View | str] = list(views.further(result))
    if isinstance(result, Outcome) and result.before is not None and result.situations.beta.size > 1:
        details.append(views.situations(result, _LISTED))
    codes = {tomli_w.dumps(code.to_table()): each for each in outcomes if (code := each._provenance.design_format)}
    study = _without_blanks({key: table for key, table in plain(first._provenance.study).items() if table})
    inputs = {input_name(each, path): digest for each in outcomes for path, digest in each._provenance.inputs.items()}
    facts = {"command": result.command}
    facts |= {key: str(value) for key, value in plain(first._provenance.settings).items()}
    if isinstance(result, Outcomes):
        facts[result.varied] = ", ".join(map(str, result.values))
    return {
        "Details": details,
        "Design equations": [view for each in codes.values() for view in _equations(each)],
        "Inputs": [_variables(study), tomli_w.dumps({"format": 1} | study)],
        "To repeat this run": repeat(facts, inputs),
    }


def repeat(facts: Mapping[str, str], inputs: Mapping[str, str]) -> list[View | str]:
    versions = {"calibrate": version(), "Python": platform.python_version(), "NumPy": version("numpy")}
    settings = {**facts, **versions, "SciPy": version("scipy")}
    return [
        View("Settings and versions", [{"": key, "value": value[:200]} for key, value in settings.items()]),
        View("Input files", [{"file": Path(name).as_posix(), "SHA-256": digest} for name, digest in inputs.items()]),
    ]


def _without_blanks(value: Any) -> Any:
    """`value` without what TOML cannot hold or need not say, and with very long lists cut short."""
    if isinstance(value, dict):
        return {key: _without_blanks(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return ["inf" if item is None else _without_blanks(item) for item in value[:200]] + ["…"] * (len(value) > 200)
    return value


def _variables(study: Mapping[str, Any]) -> View:
    main = ("dist", "mean", "nominal", "bias", "sd", "cov")
    rows = [
        {"variable": name}
        | {key: str(table.get(key, "")) for key in main}
        | {"other keys": ", ".join(f"{key} = {value}" for key, value in table.items() if key not in main)[:300]}
        for name, table in study["variables"].items()
    ]
    return View("Variables", rows)


def _equations(result: Outcome) -> list[View]:
    code, replaced = result._provenance.design_format, result._provenance.replaced
    assert code is not None

    def shown(factor: float | GroupedFactor) -> str:
        if not isinstance(factor, GroupedFactor):
            return f"{factor:.4g}"
        pairs = list(zip(factor.labels, factor.values, strict=True))
        listed = "; ".join(
            f"{value:.4g} for {factor.by} {describe_group(group)}" for group, value in pairs[: views.ROWS]
        )
        return listed + "; …" * (len(pairs) > views.ROWS)

    checks = [
        {"combination": name, "check": f"{code.capacity.text} ≥ {f.text}"} for name, f in code.combinations.items()
    ]
    values = {name: shown(factor) for name, factor in code.factors.items()}
    values |= {name: f"from the study: {text}" for name, text in replaced.items() if name not in result.factors}
    return [View(code.name, checks, code.source), View("", [{"factor": k, "value": v} for k, v in values.items()])]
