"""Let a user's own measurements describe a variable: tests, a series, or trucks."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
from attrs import frozen

import calibrate
from calibrate.lab import amounts, factors, structures
from calibrate.lab.draft import Draft, get
from calibrate.lab.files import values_of
from calibrate.lab.formats import Table

MEASURED = "measured-traffic"
_LANE_LOADS = ("hl93", "hs20", "lm1", "cl625", "sm1600")  # Japan's are for a metre of width, which trucks are not.
_REPLACED = ("mean", "bias", "sd", "cov", "statistics")
_LEAST_RESULTS, _MOST_GROUPS = 3, 20
_NEEDS_RATIOS = "{} has a nominal value, so the results must be ratios to it. Say what to divide them by."
_RATIOS = (0.2, 5)  # between which the mean of measured over nominal values lies
_OTHER_BIAS = 2  # times the variable's earlier mean, from which results may be of another thing


@frozen(kw_only=True)
class Results:
    """What a table's columns say of a variable."""

    variable: str
    column: str

    over: str | float | None = None
    """What they are divided by: a column, or one nominal value."""

    by: str | None = None
    """The heading of their groups."""

    group_name: str | None = None
    """The study's name for that."""

    predictive: bool = False
    missing: Sequence[str] = ()

    dist: str | None = None

    unit: str = ""
    """That in which the study has the variable."""

    kind: Literal["tests", "years", "series"] = "tests"
    """Whether each is one test, a year's maximum, or a dated value of which each year's greatest counts."""

    year_starts: float | None = None

    years: float | None = None
    """The period of a study that states none."""


def testable(draft: Draft) -> list[str]:
    """The variables that results can describe."""
    return [name for name, table in draft.tables["variables"].items() if "load" not in table]


def groupings(table: Any) -> list[str]:
    """The columns of labels that part a table's rows into a few samples."""
    counts = {name: len(set(values)) for name, values in table.columns.items() if values.dtype == object}
    most = min(_MOST_GROUPS, len(table.rows) // _LEAST_RESULTS)
    return [name for name, count in counts.items() if 1 <= count <= most and all(table.columns[name])]


def with_tests(draft: Draft, source: Table, table: Any, results: Results) -> Draft:
    """`table` is that of `source`, as it was read. The situations follow its groups."""
    name, before, stated = results.variable, draft, draft.variable(results.variable)
    if "nominal" in stated and results.over is None and (results.kind != "tests" or results.column in table.units):
        raise calibrate.InputError(_NEEDS_RATIOS.format(name))
    if results.unit and results.over is None:
        draft = draft.put(("labels", name, "unit"), results.unit)
    data = {key: value for key, value in (source | _data(results, stated)).items() if value}
    keys = stated | dict.fromkeys(_REPLACED) | _timing(draft, results)
    keys |= {"dist": results.dist or stated.get("dist"), "data": data}
    keys = {key: value for key, value in keys.items() if value is not None}
    draft, told = draft.put(("variables", name), keys), ""
    if results.by is not None:
        column, entries = results.group_name or results.by, factors.entries(table.columns[results.by])
        opened = draft.opened
        if opened.get("variables", name, "data", "by") or "statistics" in stated:  # Its own may lack these groups.
            opened = opened.put(("variables", name), keys)
        draft = structures.on_situations(_on_entries(draft, column, entries), _on_entries(opened, column, entries))
        told = _on_groups(_entries(before, column), _entries(draft, column), entries)
    sample = draft.result.samples[name]
    if "nominal" in keys and not _RATIOS[0] < sample["mean"] < _RATIOS[1]:
        raise calibrate.InputError(f"The results' mean is {sample['mean']:.4g}. {_NEEDS_RATIOS.format(name)}")
    account = calibrate.Caution("table-brought", f"Your {sample['size']:,} results describe {name}.{told}")
    return draft.cautioned(f"variables.{name}", account, *_doubts(before, draft, table, results))


def _data(results: Results, stated: Table) -> Table:
    column, over, rename = results.column, results.over, {}
    if results.by and results.group_name not in (None, results.by):
        rename[results.by] = results.group_name
    if over is not None:
        pair = ((column, "_measured"), (over, "_predicted"))
        rename |= {heading: name for heading, name in pair if isinstance(heading, str) and not heading.isidentifier()}
        column = f"{rename.get(column, column)} / {rename.get(over, over) if isinstance(over, str) else over}"
    return {
        "column": column,
        "rename": rename,
        "by": results.by and (results.group_name or results.by),
        "predictive": results.predictive,
        "fit": get(stated, ("data", "fit")),
        "missing": list(map(_mark, results.missing)),
        "ratios": "nominal" in stated and over is not None,
        "annual": results.kind == "series" and "maximum",
        "year_starts": results.kind == "series" and results.year_starts,
    }


def _timing(draft: Draft, results: Results) -> Table:
    """A year's extremes are of one year, whatever period the variable described before."""
    if results.kind == "tests":
        return {}
    if draft.get("time"):
        return {"per": 1, "renewal": None}
    if not results.years:
        raise calibrate.InputError("Give the years that the study's β is for.")
    return {"periods": results.years}


def _entries(draft: Draft, column: str | None) -> list[Any]:
    """Those that the situations have in `column`, if there is one."""
    values = values_of(draft.tables, draft.folder).get(column or "")
    return [] if values is None else factors.entries(values)


def _on_groups(before: list[Any], after: list[Any], tested: list[Any]) -> str:
    lists = {
        "Each has its own sample": after,
        "Left out for lack of results": [entry for entry in before if entry not in after],
        "No situation has": [entry for entry in tested if entry not in after],
    }
    return "".join(f" {text}: {', '.join(map(factors.describe, some))}." for text, some in lists.items() if some)


def _on_entries(draft: Draft, column: str, entries: list[Any]) -> Draft:
    """An axis takes the entries that were tested. A table keeps its rows that have one."""
    if not _entries(draft, column) or draft.get("situations", "grid", column) is not None:
        return draft.put(("situations", "grid", column), entries)
    own, used = get(draft.aside, ("where",), (None, None))
    own = own if used == draft.get("situations", "where") else draft.get("situations", "where")
    where = " or ".join(f"{column} == {entry!r}" for entry in entries)
    where = f"({own}) and ({where})" if own else where
    return draft.put_aside(("where",), (own, where)).put(("situations", "where"), where)


def _doubts(before: Draft, draft: Draft, table: Any, results: Results) -> Iterator[calibrate.Caution]:
    name = results.variable
    for heading in groupings(table) if results.by is None else ():
        if (count := len(set(table.columns[heading]))) > 1:
            text = (
                f"The results are pooled over {count} entries of {heading!r}, which hides the weakest of them. "
                "Take a sample for each, unless they are of one kind."
            )
            yield calibrate.Caution("tests-pooled", text, unsafe=True)
    if results.by is None and (apart := _described_by(before, name)):
        text = f"The results stand for every situation, though the statistics of {name} differed between them: {apart}."
        yield calibrate.Caution("tests-pooled", text, unsafe=True)
    if (stated := table.units.get(results.column)) and results.over is None and not draft.get("labels", name, "unit"):
        yield structures.unit_unknown(results.column, stated)
    try:
        old, new = (_size(each, name) for each in (before, draft))
    except calibrate.CalibrateError:
        return
    if not np.min(abs(old)) / _OTHER_BIAS <= np.median(abs(new)) <= np.max(abs(old)) * _OTHER_BIAS:
        text = (
            f"The results give {name} a {'bias' if draft.get('variables', name, 'nominal') else 'mean'} of "
            f"{amounts.extent(new)}, where the study had {amounts.extent(old)}. Check their unit and their period."
        )
        yield calibrate.Caution("size-differs", text, unsafe=True)


def _described_by(draft: Draft, name: str) -> str:
    """In brief, the columns that give a variable other statistics in some situations."""
    table, columns = draft.get("variables", name), values_of(draft.tables, draft.folder)
    names = structures.words_in([*(table.get(key) for key in ("dist", *_REPLACED)), get(table, ("data", "by"))])
    differing = [each for each in columns if each in names and len(factors.entries(columns[each])) > 1]
    return "; ".join(f"{each} is {amounts.extent(columns[each])}" for each in differing)


def _size(draft: Draft, name: str) -> Any:
    found = draft.result.situations
    if draft.get("variables", name, "nominal") is None:
        return found.mean[name]
    is_there = found.nominal[name] != 0
    return found.mean[name][is_there] / found.nominal[name][is_there]


def _mark(text: str) -> float | str:
    try:
        return float(text.replace(",", ".")) if any(map(str.isdigit, text)) else text
    except ValueError:
        return text


def traffic(draft: Draft) -> list[str]:
    """The variables that trucks can describe: those that are measured already, or else the design loads."""
    loads = {name: str(table.get("load")).lower() for name, table in draft.tables["variables"].items()}
    measured = [name for name, load in loads.items() if load == MEASURED]
    return measured or [name for name, load in loads.items() if load in _LANE_LOADS]


def distribution_of(table: Table) -> str:
    return table.get("dist", "gumbel" if str(table.get("load")).lower() == MEASURED else "normal")


def with_trucks(draft: Draft, file: str, variables: Sequence[str], options: Table) -> Draft:
    """A design load stays as the nominal value, and the trucks replace its bias. `options` are `measured-traffic`'s.

    The load keeps its distribution, unless they give another.
    """
    if not variables:
        raise calibrate.InputError("Choose at least one load for the trucks to describe.")
    for name in variables:
        table = draft.get("variables", name)
        table = table | {"dist": distribution_of(table), "file": file}
        dropped = {"columns", "file_units", "decimal"}  # They described another file.
        if table["load"].lower() != MEASURED:
            table, dropped = table | {"load": MEASURED, "nominal": table["load"]}, {"bias", "periods", "per", "renewal"}
        table = {key: value for key, value in table.items() if key not in dropped}
        table |= {key: value for key, value in options.items() if value}
        account = calibrate.Caution("table-brought", f"Your trucks give {name} its mean, and add to its scatter.")
        draft = draft.put(("variables", name), table).cautioned(f"variables.{name}", account)
    return draft
