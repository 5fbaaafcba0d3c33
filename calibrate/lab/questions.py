"""What a user is asked about each kind of table. Each part lays out its fields, and gives what reads them."""

import calendar
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from nicegui import ui

import calibrate
from calibrate.contracts.options import spelling
from calibrate.lab import amounts, bringing, choices, structures, widgets
from calibrate.lab.amounts import Number
from calibrate.lab.dialog import Making
from calibrate.lab.draft import Draft
from calibrate.lab.formats import Table
from calibrate.lab.structures import Use
from calibrate.lab.widgets import box, hint

_OTHER_ROLES = {
    "left out": "Nothing: leave it out",
    "kept": "Nothing: keep it to group by",
    "weight": "The row's weight",
}
_KINDS = {
    "tests": "one test",
    "years": "the maximum of one year",
    "series": "a dated value: take each year's maximum",
}
_UNITS = {
    "Loads in": ("kN", "kg", "t", "kip", "lb"),
    "Spacings in": ("m", "dm", "cm", "mm", "ft", "in"),
    "Speeds in": ("km/h", "m/s", "mph"),
}
_TRUCKS_A_DAY, _BRIDGE_YEARS = 1000, 75


def of_situations(draft: Draft, source: Table, table: Any, numbers: Sequence[Number]) -> Callable[[], Making]:
    def leave_out() -> None:
        for row in rows:
            row.role.value = "left out" if row.role.value is None else row.role.value

    hint(
        "Say what each column stands for. The table replaces the study's tables and axes that have those numbers, and "
        "is crossed with the others. A unit that the file states is converted to the study's."
    )
    taken = structures.taken_names(draft, numbers)
    rows = [_Column(heading, table, numbers, taken) for heading in table.columns]
    widgets.button("Leave out the rest", leave_out).props("dense flat")
    return lambda: partial(structures.with_situations, draft, source, [row.use() for row in rows])


class _Column:
    """A column of numbers that the study does not name gets no role until the user gives it one."""

    def __init__(self, heading: str, table: Any, numbers: Sequence[Number], taken: set[str]) -> None:
        self.heading, self.numbers, self.taken = heading, numbers, taken
        self.stated, values = table.units.get(heading, ""), table.columns[heading]
        options = _OTHER_ROLES | {place: number.label for place, number in enumerate(numbers)}
        names = [number.name for number in numbers]
        alike = _like(heading, [number.name for number in numbers if not number.part])
        has_words = 2 * sum(bool(re.search(r"[^\W\d]", each)) for each in values if isinstance(each, str)) > len(values)
        with box("pairing") as row:
            row.props["data-heading"] = heading
            with box(""):
                ui.label(heading).classes("name")
                unit = "" if has_words else self.stated or "(no unit stated)"
                hint(f"{amounts.extent(values)} {unit}")
            role = names.index(alike) if alike else "kept" if has_words else None
            self.role = widgets.select("Stands for", options, role, with_input=True, on_change=self._chosen)
            self.name, self.unit = widgets.text("Named"), widgets.text("The study's unit")
        self._chosen()

    def _chosen(self) -> None:
        role = self.role.value
        number = self.numbers[role] if isinstance(role, int) else None
        self.name.visible = role == "kept" or bool(number and number.key)
        name = number.name if number else _as_name(self.heading)
        self.name.value = amounts.unused(name, self.taken)
        self.unit.visible, self.unit.value = number is not None, number.unit if number else ""
        self.unit.enabled = not self.unit.value
        if number and not number.unit and self.stated == "%":
            self.unit.value = "fraction"

    def use(self) -> Use:
        if (role := self.role.value) is None:
            raise calibrate.InputError(f"Say what the column {self.heading!r} stands for, or leave it out.")
        role = self.numbers[role] if isinstance(role, int) else role
        name, unit = self.name.value.strip(), self.unit.value.strip()
        return Use(heading=self.heading, role=role, name=name, stated=self.stated, unit=unit)


class Tests:
    """Only a strength's results are taken for tests unasked: a load's may be of a year or of a day."""

    def __init__(self, draft: Draft, source: Table, table: Any, numbers: Sequence[Number]) -> None:
        self.draft, self.source, self.table = draft, source, table
        self.names = [number.name for number in numbers if not number.key]
        variables = bringing.testable(draft)
        first = next((name for name in variables if draft.get("variables", name, "data")), variables[0])
        headings = {each: f"{each}: {amounts.extent(values)}" for each, values in table.columns.items()}
        numeric = [each for each in headings if table.columns[each].dtype != object]
        measured, _, predicted = str(draft.get("variables", first, "data", "column", default="")).partition(" / ")
        groups = [each for each in bringing.groupings(table) if _like(each, self.names)]
        groups += [each for each in bringing.groupings(table) if len(set(table.columns[each])) > 1]
        with box("fields"):
            self.variable = widgets.select("Variable", variables, first, on_change=self._on_variable)
            self.column = widgets.select("Results", headings, _like(measured, numeric))
            if len(numeric) == 1 and not _like(predicted, numeric):
                self.column.value = numeric[0]
            self.kind = widgets.select("Each result is", _KINDS, on_change=self._on_kind)
            self.over = widgets.select("Divided by", headings, _like(predicted, numeric), clearable=True)
            self.nominal = widgets.Number("or by one nominal value", None)
            self.unit = widgets.text("The study's unit")
            self.dist = widgets.select("Distribution", [])
            self.group = widgets.select("A sample for each", list(headings), next(iter(groups), None), clearable=True)
            self.called = widgets.select("which the study calls", self.names, clearable=True)
            self.missing = widgets.text("Marks of a missing value", "-99; NA")
            self.years = widgets.Number("Years that β is for", None)
            self.month = widgets.select("A year starts in", dict(enumerate(calendar.month_name[1:], 1)), 1)
        self.group.on_value_change(self._on_group)
        self.told = ui.label().classes("remark")
        self.predictive = ui.checkbox("Allow for how few the results are", value=True).props("dense")
        self._on_variable()

    def _on_variable(self) -> None:
        draft, name = self.draft, self.variable.value
        stated, unit = draft.variable(name), draft.get("labels", name, "unit", default="")
        self.unit.visible, self.unit.value, self.unit.enabled = "nominal" not in stated, unit, not unit
        self.told.text = f"The results must be values of {name} itself, in the study's unit unless the file states one."
        if "nominal" in stated:
            self.told.text = f"{name} has a nominal value, so the results must be ratios to it: measured / predicted."
        is_strength = name in re.findall(r"\w+", draft.get("design", "resistance", default=""))
        self.kind.value = "tests" if is_strength else None
        family = stated.get("dist", None if "statistics" in stated else "normal")
        families = [family] if isinstance(family, str) else []
        self.dist.set_options(list(dict.fromkeys([*families, *choices.OF_LOADS])), value=next(iter(families), None))
        self.years.show(stated["periods"] if isinstance(stated.get("periods"), int) else None)
        self._on_kind()
        self._on_group()

    def _on_kind(self) -> None:
        self.years.visible = self.kind.value in ("years", "series") and not self.draft.get("time")
        self.month.visible = self.kind.value == "series"

    def _on_group(self) -> None:
        own = self.draft.get("variables", self.variable.value, "data", "by")
        self.called.value = self.group.value and (_like(self.group.value, self.names) or _like(own or "", self.names))

    def __call__(self) -> Making:
        if None in (self.column.value, self.kind.value, self.dist.value):
            raise calibrate.InputError("Choose the column of the results, what each of them is, and a distribution.")
        if self.over.value and self.nominal.number:
            raise calibrate.InputError("Divide the results by a column or by one value, and not by both.")
        results = bringing.Results(
            variable=self.variable.value,
            column=self.column.value,
            over=self.over.value or self.nominal.number,
            by=self.group.value,
            group_name=self.group.value and (self.called.value or _as_name(self.group.value)),
            predictive=self.predictive.value,
            missing=[mark.strip() for mark in self.missing.value.split(";")] if self.missing.value else [],
            dist=self.dist.value,
            unit=self.unit.value.strip(),
            kind=self.kind.value,
            year_starts=self.month.value,
            years=self.years.number,
        )
        return partial(bringing.with_tests, self.draft, self.source, self.table, results)


def of_trucks(draft: Draft, file: str) -> Callable[[], Making]:
    def answers() -> Making:
        options = {key: field.value for key, field in chosen.items()}
        options |= {key: field.number for key, field in typed.items()} | {"decimal": decimal.value}
        options["file_units"] = [unit.value for unit in units if unit.value]
        options["columns"] = {role: field.value for role, field in roles.items() if field.value}
        return partial(bringing.with_trucks, draft, file, loads.value, options)

    names = bringing.traffic(draft)
    table = draft.get("variables", names[0])
    is_measured = "trucks_per_day" in table
    loads = widgets.select("Loads", names, names if is_measured else names[:1], multiple=True).props("use-chips")
    with box("fields"):
        typed = {"trucks_per_day": widgets.Number("Trucks a day in one lane", None if is_measured else _TRUCKS_A_DAY)}
        typed["trucks_per_day"].usual = _TRUCKS_A_DAY
        if not draft.get("time"):
            typed["years"] = widgets.Number("Years", None if is_measured else _BRIDGE_YEARS)
        asked = {
            "events": ("They cross", choices.CROSSINGS, "flow"),
            "extrapolation": ("Extrapolation", choices.TAILS, "pareto"),
            "dist": ("Distribution", choices.OF_LOADS, bringing.distribution_of(table)),
        }
        chosen = {
            key: widgets.select(label, {value: value} | options, None if is_measured else value, clearable=is_measured)
            for key, (label, options, value) in asked.items()
        }
    ui.label(
        "What is left empty stays as the study has it."
        if is_measured
        else "The design load stays as the nominal value. The load's cov and distribution stay as those of the error "
        "that the trucks cannot show, and it multiplies their own maximum. So the load gets a longer tail than it had, "
        "which lowers β and raises the load factor."
    ).classes("remark")
    with ui.expansion("How to read the file").props("dense"):
        hint("Only for a table whose headings do not tell. In a heading, # stands for the axle's number.")
        with box("fields"):
            units = [widgets.select(label, each, clearable=True) for label, each in _UNITS.items()]
            roles = {
                "load": widgets.text("Headings of the loads", "Axle #"),
                "spacing": widgets.text("Headings of the spacings", "Gap #"),
            }
            decimal = decimal_mark()
    return answers


def decimal_mark() -> ui.select:
    return widgets.select("Decimal mark", {".": "point", ",": "comma"}, clearable=True)


def _bare(heading: str) -> str:
    """Without a unit in brackets."""
    return re.split(r"[(\[]", heading)[0].strip() or heading


def _as_name(heading: str) -> str:
    return re.sub(r"^(?=\d)|\W+", "_", _bare(heading)).rstrip("_") or "column"


def _like(name: str, names: Sequence[str]) -> str | None:
    """The one that is `name`, but for its spelling and its unit."""
    alike = [each for each in names if spelling(_bare(name)) == spelling(_bare(each))]
    return name if name in names else alike[0] if len(alike) == 1 else None
