"""What the formulas and paths of a study can refer to."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from attrs import Factory, frozen

from calibrate.batch import Array, Batch
from calibrate.cautions import Caution, warn
from calibrate.errors import InputError, require, unknown
from calibrate.formulas.conversion import Stated, in_one_unit
from calibrate.formulas.formula import Formula, label_tests

_AS_TYPED = str.maketrans(
    {"\\": "/"} | {c: f"/{letter}" for c, letter in zip("\a\b\x1b\f\n\r\t\v", "abefnrtv", strict=True)}
)


def portable(path: str) -> str:
    r"""A study's path, with backslashes too. In quotes, the \t of "data\tests.csv" has become a tab."""
    return path.translate(_AS_TYPED)


def is_path(choice: Any) -> bool:
    """Whether a study's choice of a format names a file, and not one that is installed."""
    return isinstance(choice, str) and bool(re.search(r"[/\\]|\.toml$", choice.lower()))


class AwaitsDesignError(InputError):
    """A formula needs the design parameter. Where that is allowed, it is worked out anew for each design."""


class AwaitsVariablesError(InputError):
    """A formula needs other variables' nominal values. It is worked out once those are built."""


@frozen(eq=False, kw_only=True)
class Scope(Batch):
    values: dict[str, Array] = Factory(dict)
    """Columns and parameters, and the comparisons with labels that formulas make. Text has the dtype object."""

    faults: dict[str, InputError] = Factory(dict)
    """Why a table's column cannot serve as numbers."""

    doubts: dict[tuple[str, str], Caution] = Factory(dict)
    """What to warn of where a column is used, by its name and by its use: as "numbers" or as "labels"."""

    units: dict[str, Stated] = Factory(dict)
    """Those that tables and `[labels]` state."""

    unit: str = ""
    """The one that is needed here, if that is known."""

    system: str = ""
    """The choice of `units` in the table whose options are being read."""

    entries: dict[str, frozenset[str]] = Factory(dict)
    """Of each column of labels, before `where` left any out."""

    misnamed: list[str] = Factory(list)
    """The columns whose headings a formula cannot use."""

    pending: frozenset[str] = frozenset()
    """The design parameter and the parameters that depend on it, while it has no value."""

    variables: frozenset[str] = frozenset()

    years: Array | None = None
    """The reference period, if the study states one."""

    nominal: dict[str, Array] = Factory(dict)
    """Of the random variables that depend on neither the design nor each other."""

    groups: dict[str, Array] = Factory(dict)
    """For each variable with `data`, the number of each situation's group of results."""

    size: int = 0
    """How many situations the study has."""

    rows: Array | None = None
    """Which of them these are."""

    folder: Path = Path()

    inputs: list[Path] = Factory(list)
    """Every file referred to so far."""

    def formula(self, text: str, *, variables: bool = True) -> Formula:
        """Compile `text`, and check that every name in it stands for numbers."""
        if text in self.misnamed and not set(re.findall(r"[^\W\d]\w*", text)) <= {
            *self.values,
            *self.variables,
            *self.pending,
        }:
            raise InputError(
                f"a formula cannot name that column. Give its table {{rename = {{ {text!r} = 'a_name' }}}}."
            )
        formula = Formula(text)
        if "pi" in {*self.values, *self.variables} and "pi" in re.findall(r"'[^']*'|\w+", text):
            raise InputError(
                "'pi' is 3.14159 in a formula, but it is also a name here. Rename that; for a table's column, give "
                "{file = …, rename = { pi = 'PI' }}."
            )
        for name in sorted(formula.names, key=lambda name: (name in self.values, name)):  # An unknown one tells most.
            if test := label_tests(formula).get(name):
                if self.rows is not None or test[0] not in self.variables:  # A format has its columns only by name.
                    self.values[name] = self._has_label(*test)
            elif name in self.variables:
                if not variables:
                    raise InputError(f"{name!r} is a variable, which only g and [design] can use. Use a parameter.")
            elif name not in self.pending:
                self.numbers(name)
        return in_one_unit(formula, self.units, self.values, self.unit) if self.units else formula

    def _has_label(self, name: str, label: str) -> Array:
        holds = self.has_label(name, label)
        if label not in (entries := self.entries.get(name, {label})):
            text = f"No row has {name} == {label!r}: {unknown('label', label, sorted(entries))}"
            warn(Caution("label-not-found", text, unsafe=True))
        return holds

    def has_label(self, name: str, label: str) -> Array:
        """1 where the column `name` holds `label`, and else 0."""
        if name in self.variables | self.pending or (values := self.column(name)).dtype != object:
            raise InputError(f"{name!r} holds numbers, and no labels. Compare it with a number, without quotes.")
        return np.asarray(values == label, dtype=float)

    @property
    def named(self) -> dict[str, Array]:
        """The columns and parameters alone."""
        return {name: values for name, values in self.values.items() if not re.fullmatch(r"\w+ == ['\"].*", name)}

    def column(self, name: str, use: str = "labels") -> Array:
        """The column or parameter `name`, as numbers or as text."""
        if doubt := self.doubts.get((name, use)):
            warn(doubt)
        if name not in self.values:
            if name == "e":
                raise InputError("unknown name 'e'. For a power of Euler's number, write exp(x).")
            if name == "age":
                raise InputError(
                    "unknown name 'age'. Only g can use it, in a study with [time]. Let a load grow or a strength fall "
                    "there, as in R * (1 - loss * age)."
                )
            cause = unknown("name", name, [*self.values, *sorted(self.pending | self.variables)])
            alike = (each for each in self.misnamed if repr(each) in cause or re.split(r"\s*[(\[]", each)[0] == name)
            if heading := next(alike, None):
                cause += f" Give that column a name in its table: {{file = …, rename = {{ {heading!r} = {name!r} }}}}."
            raise InputError(cause)
        values = self.values[name]
        if name in self.faults and not all(values):  # Cells that could not be read are None.
            raise self.faults[name]
        return values

    def numbers(self, name: str) -> Array:
        """The column or parameter `name`, as numbers."""
        if (values := self.column(name, "numbers")).dtype == object:
            cause = f"{name!r} holds labels, and numbers are needed here. Compare it with one, as in {name} == 'a'."
            raise self.faults.get(name, InputError(cause))
        return values

    def evaluate(self, value: Any) -> Array:
        """A number, or the values of a formula."""
        if value is self.years:
            return np.asarray(value)
        if isinstance(value, np.ndarray) and value.ndim:
            return self._by_situation(value)
        if not isinstance(value, str):
            if not abs(value.item() if isinstance(value, np.generic) else value) < 1e308:
                raise InputError(f"must be a finite number, not {value!s:.20}.")
            return np.asarray(value, dtype=float)
        return self.at_nominal_values(self.formula(value, variables=False))

    def _by_situation(self, values: Array) -> Array:
        if self.rows is None or values.shape != (self.size,) or values.dtype.kind not in "fiub":
            count = (
                "one number" if self.rows is None else f"one number, or one for each of the {self.size:,} situations"
            )
            raise InputError(f"must be {count}, not an array of {values.dtype} with the shape {values.shape}.")
        require(np.isfinite(values), "must be a finite number, not {}.", value=values)
        return values.astype(float)[self.rows]

    def at_nominal_values(self, formula: Formula) -> Array:
        """The values of a formula, where any variables in it have their nominal values."""
        for name in sorted(formula.names & self.variables - self.nominal.keys()):
            cause = f"can use only random variables that depend on neither the design nor another, unlike {name!r}."
            raise AwaitsVariablesError(cause)
        if formula.names & self.pending:
            raise AwaitsDesignError("cannot depend on the design parameter. Use columns and parameters.")
        return finite(formula, self.values | self.nominal)

    def file(self, name: str) -> Path:
        """The file `name`, relative to the study."""
        path = self.folder / portable(name)
        try:
            found = path.is_file()
        except (OSError, ValueError):
            found = False
        if not found:
            raise InputError(
                f"there is no file {str(path)!r:.200}. Check the name; a study's paths start at its folder."
            )
        if path not in self.inputs:
            self.inputs.append(path)
        return path

    def files(self, name: str) -> Array:
        """The files that the column `name` lists, or else the one file `name`."""
        names = self.column(name) if name in self.values else np.array(name)
        distinct, which = np.unique(names.astype(str), return_inverse=True)
        return np.asarray(np.array([self.file(str(entry)) for entry in distinct], dtype=object)[which])


def finite(formula: Formula, values: dict[str, Array]) -> Array:
    """The value of `formula`, which must be finite in every situation."""
    result = np.asarray(formula(values))
    if not np.isfinite(result).all():
        shown = repr(formula.text[:80])
        require(~np.isnan(result), f"{shown} is undefined. Look for 0 / 0, or a root or logarithm of less than zero.")
        require(np.isfinite(result), f"{shown} overflows or divides by zero. Check the values that it uses.")
    return result
