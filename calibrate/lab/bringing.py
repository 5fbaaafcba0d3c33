"""Put a user's own table into a study: of situations, of tests or of trucks."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import evolve

import calibrate
from calibrate.lab.draft import Draft
from calibrate.lab.factors import FIT
from calibrate.lab.files import columns_of, sources_of
from calibrate.lab.formats import Table

MEASURED = "measured-traffic"
_LANE_LOADS = ("hl93", "hs20", "lm1", "cl625", "sm1600")  # Japan's are for a metre of width, which trucks are not.
_WEIGHT = "row_weight"


def situation_names(draft: Draft) -> list[str]:
    """What a table of situations can give: the present columns, and the parameters."""
    columns = [name for source in sources_of(draft.tables) for name in columns_of(source, draft.folder)]
    parameters = [name for name in draft.get("parameters", default={}) if name != draft.get("design", "solve")]
    return [name for name in (*columns, *draft.get("situations", "grid", default={}), *parameters) if name != _WEIGHT]


def with_situations(draft: Draft, source: Table, headings: Mapping[str, str], weight: str | None = None) -> Draft:
    """The table replaces each table, axis and parameter of which it gives a name, and is crossed with the rest.

    `headings` has the table's heading for each of those names, and `weight` that of its rows' weights. The study as it
    was opened gets the same situations, so that the material is compared like with like.
    """
    if not headings:
        raise calibrate.InputError("choose the column that gives at least one of the study's names.")
    chosen = {**headings, **({_WEIGHT: weight} if weight else {})}
    if len(set(chosen.values())) < len(chosen):
        raise calibrate.InputError("one column of the file is chosen twice. Choose each once.")
    rename = {heading: name for name, heading in chosen.items() if heading != name}
    source = source | ({"rename": rename} if rename else {})
    columns = columns_of(source, draft.folder)
    opened = evolve(_on(draft.opened, source, columns, set(chosen)), opened=None)
    return evolve(_on(draft, source, columns, set(chosen)), opened=opened)


def _on(draft: Draft, source: Table, columns: Mapping[str, list[Any]], names: set[str]) -> Draft:
    def others(table: Table) -> Table | None:
        return {name: value for name, value in table.items() if name not in names} or None

    headed = [(each, columns_of(each, draft.folder).keys()) for each in sources_of(draft.tables)]
    kept = [(each, has) for each, has in headed if not names & has]
    weight = str(draft.get("situations", "weight", default="1"))
    weight = weight.removeprefix(f"{_WEIGHT} * ") if not any(_WEIGHT in has for _, has in kept) else weight
    weight = f"{_WEIGHT} * ({weight})" if _WEIGHT in names else weight
    draft = draft.put(("situations", "weight"), None if weight.strip("()") == "1" else weight)
    draft = draft.put(("situations", "tables"), [source, *(each for each, _ in kept)])
    draft = draft.put(("situations", "grid"), others(draft.get("situations", "grid", default={})))
    draft = draft.put(("parameters",), others(draft.get("parameters", default={})))
    for name, free in draft.get(*FIT, default={}).items():
        values = columns.get(free.get("by"), [None])
        if "edges" in free and all(isinstance(value, float) for value in values):
            draft = draft.put((*FIT, name, "edges"), _covering(free["edges"], values))
    return draft


def _covering(edges: Sequence[float], values: Sequence[float]) -> list[float]:
    """Edges for a fit: from the least of `values` to the greatest, without the ranges that would be empty."""
    kept = [min(values)]
    for edge in edges[1:-1]:
        if edge <= max(values) and any(kept[-1] <= value < edge for value in values):
            kept.append(edge)
    return [*kept, max(values)]


def testable(draft: Draft) -> list[str]:
    """The variables that results can describe."""
    return [name for name, table in draft.tables["variables"].items() if "load" not in table]


def with_tests(
    draft: Draft,
    source: Table,
    variable: str,
    column: str,
    *,
    over: str | None = None,
    by: tuple[str, str] | None = None,
    predictive: bool = False,
    missing: Sequence[str] = (),
) -> Draft:
    """The results are `column`, divided by any column `over`. `by` is a heading, with the study's name for it."""
    rename = {} if by is None or by[0] == by[1] else {by[0]: by[1]}
    if over is not None:
        pair = ((column, "_measured"), (over, "_predicted"))
        rename |= {heading: name for heading, name in pair if not heading.isidentifier()}
        column = f"{rename.get(column, column)} / {rename.get(over, over)}"
    data = source | {"column": column, "rename": rename, "by": by and by[1], "predictive": predictive}
    data |= {"fit": draft.get("variables", variable, "data", "fit"), "missing": list(map(_mark, missing))}
    table = draft.get("variables", variable)
    kept = {key: value for key, value in table.items() if key not in ("mean", "bias", "sd", "cov")}
    return draft.put(("variables", variable), kept | {"data": {key: value for key, value in data.items() if value}})


def _mark(text: str) -> float | str:
    try:
        return float(text) if any(map(str.isdigit, text)) else text
    except ValueError:
        return text


def traffic(draft: Draft) -> list[str]:
    """The variables that trucks can describe: those that are measured already, or else the design loads."""
    loads = {name: str(table.get("load")).lower() for name, table in draft.tables["variables"].items()}
    measured = [name for name, load in loads.items() if load == MEASURED]
    return measured or [name for name, load in loads.items() if load in _LANE_LOADS]


def with_trucks(draft: Draft, file: str, variables: Sequence[str], options: Table) -> Draft:
    """A design load stays as the nominal value, and the trucks replace its bias. `options` are `measured-traffic`'s."""
    if not variables:
        raise calibrate.InputError("choose at least one load for the trucks to describe.")
    for name in variables:
        table = draft.get("variables", name)
        dropped = {"columns", "file_units"}  # They described another file.
        if table["load"].lower() != MEASURED:
            table, dropped = table | {"load": MEASURED, "nominal": table["load"]}, {"bias", "dist"}
        kept = {key: value for key, value in table.items() if key not in dropped}
        draft = draft.put(("variables", name), kept | {"file": file} | {k: v for k, v in options.items() if v})
    return draft
