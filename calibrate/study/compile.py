"""Check a study's tables, read the files that they name, and assemble its model."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen

from calibrate import limits
from calibrate.batch import Values
from calibrate.cautions import Caution, collect_cautions, warn
from calibrate.contracts.code_format import Code
from calibrate.contracts.method import Method
from calibrate.contracts.objective import RELIABILITY_NAMES, Objective
from calibrate.contracts.options import build, convert, match
from calibrate.contracts.problem import LimitState
from calibrate.contracts.timing import AGE, Period
from calibrate.errors import InputError, located, require, unknown
from calibrate.evaluations.fingerprint import file_digest
from calibrate.formulas.conversion import Stated
from calibrate.formulas.formula import Formula
from calibrate.formulas.scope import AwaitsVariablesError, Scope
from calibrate.outcome import Citation, Label
from calibrate.probability.distribution import Distribution
from calibrate.registry import create, options_of, registry
from calibrate.study.arrays import check_parts
from calibrate.study.catalogues import read_catalogue
from calibrate.study.limit_states import FormulaLimitState, FunctionLimitState, SeriesSystem
from calibrate.study.load_cases import require_pulses
from calibrate.study.model import Model, Part
from calibrate.study.named import with_statistics
from calibrate.study.quantities import Quantity, build_quantity, loads_among
from calibrate.study.samples import Sample
from calibrate.study.settings import Calibration, Correlations, Design, load_code
from calibrate.study.situations import add_parameters, check_name, cross, mentions, weights
from calibrate.study.sizes import on_sizes, require_like_units
from calibrate.study.target_classes import yearly_target
from calibrate.study.time import check_pulses, check_target, combination_named, read_evidence, read_period
from calibrate.units import unit_in


@frozen(eq=False, kw_only=True)
class Compiled:
    """All that the driver needs of a study."""

    tables: Mapping[str, Any]
    path: Path | None
    model: Model
    code: Code | None
    target_code: Code | None
    calibration: Calibration
    objective: Objective
    columns: tuple[str, ...]

    headings: dict[str, tuple[str, ...]]
    """Of each table of situations."""

    samples: tuple[Sample, ...]
    citations: tuple[Citation, ...]
    labels: dict[str, Label]
    hashes: dict[Path, str]
    cautions: tuple[Caution, ...] = ()

    accept: frozenset[str]
    """The codes of the cautions that have been weighed."""

    beside: tuple[Code, ...] = ()
    """The other formats that the same run designs by."""

    def replaced_factors(self) -> dict[str, Any]:
        """The format's factors that the study replaces, as it writes them."""
        if self.code is None:
            return {}
        table, design = self.tables["design"], self.model.design
        own = {
            name: table["formats"][design.key_of(self.code)]["factors"][name]
            for name in design.stated_for(self.code).factors
        }
        written = {**(table.get("factors") or {}), **own}
        return {
            name: value for name, value in written.items() if name in self.code.factor_names and name in design.factors
        }

    def with_cautions(self, *cautions: Caution) -> "Compiled":
        return evolve(self, cautions=(*self.cautions, *cautions))

    def with_sample(self, sample: Sample) -> "Compiled":
        """The same study with other results, or another fit, for one variable."""
        table = {**self.tables["variables"][sample.name], "data": sample}
        part = _variable(sample.name, table, self.model.scope)
        if part.built and (first := self.model.variables[sample.name].built):  # The design value was fitted once.
            part = evolve(part, built=evolve(part.built, nominal=first.nominal))
        model = evolve(self.model, variables=self.model.variables | {sample.name: part})
        return evolve(self, model=model, samples=tuple(sample if s.name == sample.name else s for s in self.samples))

    def under(self, choice: Any) -> "Compiled":
        """The same study under another format, whose path is relative to the working folder."""
        scope = Scope()
        with located("code"):
            code = load_code(choice, scope)
        return evolve(self, code=code, model=self.model.under(code), hashes=self.hashes | hash_files(scope.inputs))


def hash_files(paths: list[Path]) -> dict[Path, str]:
    """The SHA-256 of each file, by its full path."""
    return {path.resolve(): file_digest(path) for path in filter(Path.is_file, paths)}


def compile_study(tables: Mapping[str, Any], path: Path | None, notes: tuple[Caution, ...]) -> Compiled:
    """`notes` are the cautions on its file, and on the changes to it."""
    with collect_cautions() as cautions:
        compiled = _compiled(tables, path)
    for column in compiled.columns if "weight" not in tables["situations"] else ():
        if column.lower() in ("weight", "weights", "weighting") and not mentions(tables, column):
            text = f"The column {column!r} is not used. To weight the situations, set situations.weight to it."
            cautions.append(Caution("weights-unused", text, key="situations.weight"))
    return compiled.with_cautions(*notes, *cautions)


def _accepted(codes: Any) -> frozenset[str]:
    with located("accept"):
        codes = convert(tuple[str, ...], [codes] if isinstance(codes, str) else codes, Scope())
        known = registry().explanations() if codes else {}
        return frozenset(match("caution", code, known) for code in codes)


def _compiled(tables: Mapping[str, Any], path: Path | None) -> Compiled:
    for key in ("time", "situations", "parameters", "variables", "correlation", "design", "calibration", "labels"):
        if not isinstance(tables[key], Mapping):
            raise InputError(f"must be a table, [{key}].", key)
    variables = {name: _as_table(entry) for name, entry in tables["variables"].items()}
    parameters = dict(tables["parameters"])
    if not 0 < len(variables) <= limits.VARIABLES:
        cause = (
            f"there are {len(variables):,} variables. A study needs at least 1, and the limit is {limits.VARIABLES:,}."
        )
        raise InputError(cause, "variables")
    with located("labels"):
        labels = convert(dict[str, Label], tables["labels"], Scope())
    units = {name: Stated(label.unit, in_labels=True) for name, label in labels.items() if label.unit.strip("-–— ")}
    scope = Scope(folder=path.parent if path else Path(), inputs=[path] if path else [], units=units)
    with located("situations"):
        size, headings = _cross(tables["situations"], parameters, scope, len(variables) + len(parameters))
    columns, index = tuple(scope.values), np.arange(size)
    with located(index=index):
        with located("design.solve"):
            if (solve := tables["design"].get("solve")) is not None:
                check_name(convert(str, solve, scope), scope.values)
        for name in variables:
            with located(f"variables.{name}"):
                check_name(name, {solve, *columns, *parameters})
        given = parameters.pop(solve, None)
        scope = evolve(
            scope, size=size, rows=index, pending=frozenset([solve] if solve else []), variables=frozenset(variables)
        )
        with located("parameters"):
            scope, late = add_parameters(parameters, scope)
        period = read_period(tables["time"], scope)
        scope = evolve(scope, years=period.years) if period else scope
        with located("catalogue"):
            if (catalogue := tables["catalogue"]) is not None:
                read_catalogue(catalogue if isinstance(catalogue, Path) else convert(str, catalogue, Scope()), scope)
        samples, citations = [], list[Citation]()
        for name, table in variables.items():
            with located(f"variables.{name}"):
                if isinstance(table, Mapping) and "statistics" in table and not _has_option(table, "statistics"):
                    table, cited = with_statistics(name, table, catalogue, scope)
                    variables[name], citations = table, [*citations, *cited]
                if isinstance(table, Mapping) and "data" in table and "load" not in table:
                    samples.append(Sample.read(name, table, scope))
                    variables[name] = {**table, "data": samples[-1]}
        parts = _variables(variables, scope)
        with located("situations.weight"):
            weight = weights(convert(Values, tables["situations"].get("weight", 1), scope), size)
        with located(f"parameters.{solve}"):
            given = None if given is None else convert(Values, given, scope)
        with located("correlation"):
            pairs = build(Correlations, tables["correlation"], scope).pairs
            for name in (name for pair in pairs for name in pair[:2] if name not in variables):
                raise InputError(unknown("variable", name, variables), "pairs")
        changing = _changing(parts, period)
        choice, step = _with_step(tables["limit_state"], scope)
        choice, evidence = _with_evidence(choice, scope, changing)
        limit_state = Part.of("limit_state", partial(_limit_state, choice), scope)
        method = Part.of("method", partial(_method, tables["method"]), scope)
        with located("design"):
            design = build(Design, tables["design"], scope)
        _require_nominal_values(citations, variables, design)
        with located("calibration"):
            calibration = build(Calibration, tables["calibration"], scope)
        check_target(calibration.target, period)
        with located("calibration"):
            calibration = _with_class_target(calibration, scope)
        objective = _objective(calibration.objective, scope)
    with located("code"):
        code = None if tables["code"] is None else load_code(tables["code"], scope)
    with located("calibration.target.code"):
        target = calibration.target
        target_code = load_code(target.code, scope) if target and target.code is not None else None
    model = Model(
        index=index,
        weight=weight,
        scope=scope,
        late_parameters=late,
        variables=parts,
        pairs=pairs,
        limit_state=limit_state,
        method=method.get(scope),
        design=design.under(code),
        given=given,
        difference_step=step,
        combines_pulses=_combines_pulses(combination_named(tables), parts, period),
        period=period,
        evidence=evidence,
    )
    check_parts(model, method)
    for sample in samples if model.method.is_second_moment else ():
        sample.require_variance()
    with located("notes"):
        convert(tuple[str, ...] | str, tables["notes"], Scope())
    with located("check"):
        convert(bool, tables["check"], scope)
    require_like_units({name: part.built for name, part in parts.items() if part.built}, tables, scope)
    warn(*on_sizes({**tables, "variables": variables}, scope, {each.name: each.unit for each in samples if each.unit}))
    return Compiled(
        tables={**tables, "variables": {name: _as_table(entry) for name, entry in tables["variables"].items()}},
        path=path,
        model=model,
        code=code,
        target_code=target_code,
        calibration=calibration,
        objective=objective,
        columns=columns,
        headings=headings,
        samples=tuple(samples),
        citations=tuple(citations),
        labels=_with_units(labels, scope),
        accept=_accepted(tables["accept"]),
        hashes=hash_files(scope.inputs),
    )


def _has_option(table: Mapping[str, Any], key: str) -> bool:
    """Whether the variable's load model has an option of that name, which then stays its own."""
    with located("load"):
        return isinstance(table.get("load"), str) and key in options_of("load model", table["load"])


def _require_nominal_values(citations: list[Citation], variables: Mapping[str, Any], design: Design) -> None:
    """An entry that leaves the nominal value to the study would otherwise be designed for at its mean."""
    designed = {
        name for roles in (design, *design.formats.values()) for each in roles.loads.values() for name in each.names
    }
    for each in (each for each in citations if each.variable in designed):
        if not variables[each.variable].keys() & {"nominal", "bias", "fractile", "return_period", "load"}:
            cause = f"is missing. {each.entry} has its own size, but no nominal value to design for."
            raise InputError(cause, f"variables.{each.variable}.nominal")


def _cross(
    table: Mapping[str, Any], parameters: Mapping[str, Any], scope: Scope, others: int
) -> tuple[int, dict[str, tuple[str, ...]]]:
    """Cross the situations. The grid's own formulas may use the parameters that depend on no column."""
    constants, waiting, known = Scope(), dict(parameters), -1
    while known < len(constants.values):
        known = len(constants.values)
        for name, value in list(waiting.items()):
            with suppress(InputError), collect_cautions():  # A fault is reported in its turn.
                if not isinstance(value, str) or Formula(value).names <= constants.values.keys():
                    constants.values[name] = convert(Values, waiting.pop(name), constants)
    size, columns, headings = cross(table, parameters, evolve(scope, values=constants.values), others)
    scope.values.update(columns)
    return size, headings


def _with_units(labels: dict[str, Label], scope: Scope) -> dict[str, Label]:
    """A column's unit may also come from its table, unless its heading shows that already."""
    stated = {name: each.unit for name, each in scope.units.items() if not (name.endswith((")", "]")) or unit_in(name))}
    return labels | {name: evolve(labels.get(name, Label()), unit=unit) for name, unit in stated.items()}


def _as_table(entry: Any) -> Any:
    """A distribution of SciPy's may stand for a whole variable."""
    return {"dist": entry} if type(entry).__module__.startswith("scipy.stats") else entry


def _variable(name: str, table: Any, scope: Scope) -> Part[Quantity]:
    unit = scope.units[name].unit if name in scope.units else ""
    return Part.of(f"variables.{name}", partial(build_quantity, table, unit), scope)


def _variables(tables: Mapping[str, Any], scope: Scope) -> dict[str, Part[Quantity]]:
    """Those that use other variables are built after them."""
    first = {}
    for name in tables:
        with suppress(AwaitsVariablesError):
            first[name] = _variable(name, tables[name], scope)
    for name, quantity in ((name, each.built) for name, each in first.items()):
        if quantity is not None and isinstance(quantity.model, Distribution):
            scope.nominal[name] = quantity.nominal
    return {name: first.get(name) or _variable(name, tables[name], scope) for name in tables}


def _changing(variables: Mapping[str, Part[Quantity]], period: Period | None) -> list[str]:
    """The variables that are known not to last."""
    names = []
    for name, quantity in ((name, part.built) for name, part in variables.items() if part.built):
        if quantity.varies:
            names.append(name)
        if period and (timed := quantity.timed) and timed.takes_turns:
            with located(f"variables.{name}"):
                check_pulses(timed, period)
    return names


def _combines_pulses(choice: Any, variables: Mapping[str, Part[Quantity]], period: Period | None) -> bool:
    with located("load_combination"):
        if match("combination", convert(str, choice, Scope()), ("turkstra", "pulses")) == "turkstra":
            return False
    if period:
        return True
    built = {name: part.built for name, part in variables.items() if part.built is not None}
    if len(built) == len(variables):  # Otherwise the first design will tell.
        require_pulses(loads_among(built))
    return True


def _with_class_target(calibration: Calibration, scope: Scope) -> Calibration:
    if (target := calibration.target) is None or target.consequence is None:
        return calibration
    with located("target"):
        beta = yearly_target(target.consequence, target.safety_cost, scope)
    return evolve(calibration, target=evolve(target, beta=beta, consequence=None, safety_cost=None))


def _method(choice: Any, scope: Scope) -> Method:
    return create("method", {"name": "form", **choice} if isinstance(choice, Mapping) else choice, scope)


def _objective(choice: Any, scope: Scope) -> Objective:
    """Its formulas may use each situation's reliability too."""
    with located("calibration.objective"):
        return create("objective", choice, evolve(scope, variables=scope.variables | set(RELIABILITY_NAMES)))


def _with_step(choice: Any, scope: Scope) -> tuple[Any, float | None]:
    """`[limit_state]` without its step of finite differences, and that step."""
    if not isinstance(choice, Mapping) or (step := choice.get("difference_step")) is None:
        return choice, None
    with located("limit_state.difference_step"):
        step = convert(float, step, scope)
        require(0 < step <= 1, "is in standard deviations, and must lie above 0 and up to 1, not {}.", value=step)
    return {key: value for key, value in choice.items() if key != "difference_step"}, step


def _with_evidence(choice: Any, scope: Scope, changing: list[str]) -> tuple[Any, tuple[Formula, ...]]:
    """`[limit_state]` without `given`, and those formulas. A plugin's own option of that name stays its own."""
    if not isinstance(choice, Mapping) or "given" not in choice:
        return choice, ()
    with located("limit_state.name"):
        if isinstance(choice.get("name"), str) and "given" in options_of("limit state", choice["name"]):
            return choice, ()
    rest = {key: value for key, value in choice.items() if key != "given"}
    return rest, read_evidence(choice["given"], scope, changing)


def _limit_state(choice: Any, scope: Scope) -> LimitState:
    scope = scope if scope.years is None else evolve(scope, variables=scope.variables | {AGE})
    if isinstance(choice, LimitState) or (isinstance(choice, Mapping) and "name" in choice):
        return create("limit state", choice, scope)
    if not isinstance(choice, Mapping):
        return _margin(choice, scope)
    for key in choice:
        if key not in (known := ("g", "components", "name", "given", "difference_step")):
            raise InputError(unknown("key", str(key), known), str(key))
    if len(choice) != 1:
        raise InputError("give one of: g, a formula; components, a table of formulas; or the name of a limit state.")
    if "g" in choice:
        return _margin(choice["g"], scope, "g")
    with located("components"):
        if not (parts := convert(dict[str, Any], choice["components"], scope)):
            raise InputError("is empty. Give a formula for each way to fail.")
        return SeriesSystem({name: _margin(part, scope, name) for name, part in parts.items()})


def _margin(g: Any, scope: Scope, key: str = "") -> LimitState:
    if isinstance(g, LimitState):
        return g
    with located(key):
        return FunctionLimitState.of(g, scope) if callable(g) else FormulaLimitState(convert(Formula, g, scope))
