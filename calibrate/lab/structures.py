"""Put a user's own table of situations into a study."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from attrs import evolve, frozen

import calibrate
from calibrate.lab import amounts, factors
from calibrate.lab.amounts import ROW_WEIGHT, Number, extent
from calibrate.lab.draft import Draft, get
from calibrate.lab.files import columns_of, sources_of, values_of
from calibrate.lab.formats import Table
from calibrate.units import unit_of

FAR = 3
"""How many times beyond all of the study's own values a table's median lies, when its unit is in doubt."""

LEFT_OUT = " (left out)"
"""After a heading, so that no formula can name the column."""

_KEY = "situations.tables"


@frozen(kw_only=True)
class Use:
    """What becomes of one column."""

    heading: str
    role: Number | Literal["kept", "weight", "left out"]

    name: str = ""
    """For the column, unless it stands for a number that has one."""

    stated: str = ""
    """Its unit in the file."""

    unit: str = ""
    """That in which the study is to have it."""

    @property
    def column(self) -> str:
        if isinstance(self.role, Number):
            return self.name if self.role.key else self.role.name
        return {"kept": self.name, "weight": ROW_WEIGHT, "left out": self.heading + LEFT_OUT}[self.role]


def taken_names(draft: Draft, numbers: Sequence[Number]) -> set[str]:
    named = {number.name for number in numbers if not number.key}
    return {*named, *draft.tables["variables"], draft.get("design", "solve", default=""), ROW_WEIGHT, "pi", "age"}


def with_situations(draft: Draft, source: Table, uses: Sequence[Use]) -> Draft:
    """The table replaces each table, axis and parameter of which it gives a name, and is crossed with the rest.

    The study as it was opened gets the same situations, so that the material is compared like with like.
    """
    _require_names(draft, uses)
    rename = {use.heading: use.column for use in uses if use.heading != use.column}
    source = source | ({"rename": rename} if rename else {})
    named = [(use.role, use.column) for use in uses if isinstance(use.role, Number)]
    before, opened = (_labelled(amounts.with_names(each, named), uses) for each in (draft, draft.opened))
    brought = on_situations(_replaced(before, source, uses), _replaced(opened, source, uses))
    columns = values_of(brought.tables, brought.folder)
    doubts = [doubt for use in uses for doubt in _doubts(use, before, brought, columns)]
    return brought.cautioned(_KEY, _account(before, brought, uses, columns), *doubts)


def on_situations(draft: Draft, opened: Draft) -> Draft:
    """Both have new situations. `opened` becomes what the draft is compared with."""
    columns = values_of(draft.tables, draft.folder)
    return evolve(factors.covering(draft, columns), opened=evolve(factors.covering(opened, columns), opened=None))


def _require_names(draft: Draft, uses: Sequence[Use]) -> None:
    if not any(isinstance(use.role, Number) for use in uses):
        raise calibrate.InputError("Let at least one column stand for a number of the study.")
    taken = taken_names(draft, amounts.numbers_of(draft))
    for use in uses:
        is_new = use.role == "kept" or (isinstance(use.role, Number) and use.role.key)
        if is_new and (use.name in taken or not use.name.isidentifier()):
            cause = "is a name of the study already" if use.name in taken else "needs to be letters, digits and _"
            raise calibrate.InputError(f"The name {use.name!r} {cause}. Give the column {use.heading!r} another.")
        if [other.column for other in uses].count(use.column) > 1:
            raise calibrate.InputError(f"Two columns would both be {use.column!r}. Change one of them.")


def _labelled(draft: Draft, uses: Sequence[Use]) -> Draft:
    """calibrate converts a column to the unit of its label."""
    for use in uses:
        if use.unit:
            draft = draft.put(("labels", use.column, "unit"), use.unit)
    return draft


def _replaced(draft: Draft, source: Table, uses: Sequence[Use]) -> Draft:
    """A parameter or an axis that a table replaces is kept aside, and returns when that table goes."""
    names = {use.column for use in uses}
    headed = [(each, columns_of(each, draft.folder).keys()) for each in sources_of(draft.tables)]
    kept = [each for each, has in headed if not has & {use.column for use in uses if isinstance(use.role, Number)}]
    gone = [name for each, has in headed if each not in kept for name in has if name not in names]
    draft = draft.put(("situations", "tables"), [source, *kept])
    for table in (("parameters",), ("situations", "grid")):
        for name in names & draft.get(*table, default={}).keys():
            draft = draft.put_aside((*table, name), draft.get(*table, name)).put((*table, name), None)
        for name in get(draft.aside, table, {}).keys() & set(gone):
            draft = draft.put((*table, name), get(draft.aside, (*table, name)))
            gone.remove(name)
        draft = draft.put(table, draft.get(*table) or None)
    weight = str(draft.get("situations", "weight", default="1"))
    if ROW_WEIGHT in {*gone, *names} and weight.startswith(f"{ROW_WEIGHT} * ("):
        weight = weight.removeprefix(f"{ROW_WEIGHT} * ")[1:-1]
    weight = f"{ROW_WEIGHT} * ({weight})" if ROW_WEIGHT in names else weight
    draft = draft.put(("situations", "weight"), None if weight == "1" else weight)
    if needed := [name for name in gone if name in words_in(draft.tables | {"labels": None})]:
        cause = f"The table that this one replaces also gave {', '.join(needed)}. Let a column stand for each."
        raise calibrate.InputError(cause)
    return draft


def words_in(value: Any) -> set[str]:
    """Those of a study's formulas."""
    if isinstance(value, dict):
        return words_in([item for key, item in value.items() if key not in ("title", "tables", "data", "code", "file")])
    if isinstance(value, list):
        return set().union(*map(words_in, value))
    return set(re.findall(r"\w+", value)) if isinstance(value, str) else set()


def _doubts(use: Use, before: Draft, brought: Draft, columns: Mapping[str, Any]) -> Iterator[calibrate.Caution]:
    if not isinstance(use.role, Number) or (new := columns[use.column]).dtype == object:
        return
    if use.stated and not use.unit:
        yield unit_unknown(use.heading, use.stated)
    old = values_of(before.tables, before.folder)[use.column]
    if (formula := before.get("parameters", use.column)) is not None:
        with suppress(calibrate.InputError):  # It is of another size in the new situations.
            old = values_of(brought.put(("parameters", "_was"), formula).tables, brought.folder)["_was"]
    if old.dtype != object and is_far(new, old):
        text = (
            f"{use.heading!r} is {extent(new)}, where the study had {extent(old)}. "
            "Check its unit, and what it stands for."
        )
        yield calibrate.Caution("size-differs", text, unsafe=True)


def unit_unknown(heading: str, stated: str) -> calibrate.Caution:
    text = f"{heading!r} is in {stated}, and the study's unit for it is not known. Give that, to be sure."
    return calibrate.Caution("size-differs", text, unsafe=True)


def is_far(new: Any, old: Any) -> bool:
    """Whether the values `new` are of another size or sign than the `old`."""
    middle, low, high = np.median(new), np.min(old), np.max(old)
    return bool(np.any(old) and not min(low * FAR, low / FAR) <= middle <= max(high * FAR, high / FAR))


def _account(before: Draft, brought: Draft, uses: Sequence[Use], columns: Mapping[str, Any]) -> calibrate.Caution:
    given = [use for use in uses if isinstance(use.role, Number)]
    told = [f"{use.column} ({use.stated} to {use.unit})" if _is_converted(use) else use.column for use in given]
    sentences = [f"Your table gives {', '.join(told)}, in {len(columns[given[0].column]):,} situations."]
    if left := [use.heading for use in uses if use.role == "left out"]:
        sentences.append(f"Left out: {', '.join(left)}.")
    if unused := [use.column for use in uses if use.role == "kept" and columns[use.column].dtype != object]:
        sentences.append(f"Shown, but without effect on β: {', '.join(unused)}.")
    if back := sorted(brought.get("parameters", default={}).keys() - before.get("parameters", default={}).keys()):
        sentences.append(f"The study's own again: {', '.join(back)}.")
    return calibrate.Caution("table-brought", " ".join(sentences))


def _is_converted(use: Use) -> bool:
    stated, wanted = unit_of(use.stated), unit_of(use.unit)
    return bool(stated and wanted) and stated != wanted
