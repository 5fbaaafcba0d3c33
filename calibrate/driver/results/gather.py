"""Gather a study's designs and their reliability into an outcome."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from attrs import asdict, evolve, has
from scipy import special

from calibrate.batch import Array, take
from calibrate.cautions import Caution, placed
from calibrate.contracts.charts import Chart
from calibrate.driver.design.by_format import Designer
from calibrate.driver.reliability.solve import Reliability
from calibrate.driver.results.cautions import on_model, on_status, on_weights
from calibrate.driver.results.format_cautions import on_format, on_formats_together, on_target
from calibrate.driver.results.periods import beta_by_year, on_period, period_in_words
from calibrate.driver.results.processes import add_conventional_factors
from calibrate.driver.results.sample_cautions import on_samples
from calibrate.driver.results.summary import importance, spread, summarise, with_groups
from calibrate.driver.results.verify import checked_by
from calibrate.errors import located
from calibrate.formulas.trees import Tree, tree_of
from calibrate.outcome import Outcome, Provenance, Situations
from calibrate.registry import blaming, create, registry
from calibrate.study.compile import Compiled
from calibrate.study.model import Model
from calibrate.study.quantities import Quantity, loads_among

_STATUS = np.array(["ok", "not-converged", "cannot-fail"], dtype=object)


def gather(
    command: str,
    study: Compiled,
    design: Array | None,
    found: Reliability,
    *,
    target: Array | None,
    objective: float | None = None,
    designer: Designer | None = None,
    verify: Any = None,
) -> Outcome:
    """`found` must be described. `designer` made the designs, if a format did."""
    outcome = _plain(command, study, design, found, target, objective)
    if designer is not None and design is not None:
        outcome = _under_format(outcome, designer, design)
    outcome = with_groups(outcome, study)
    outcome = extended(outcome, placed(dict([*on_target(study), *on_formats_together(study)]), study.model.size))
    return outcome if verify is None else _verified(outcome, study, found, verify)


def extended(outcome: Outcome, cautions: Iterable[Caution], **details: Any) -> Outcome:
    """`outcome` with more cautions, and more keys for its situations."""
    situations = evolve(outcome.situations, details={**outcome.situations.details, **details})
    return evolve(outcome, situations=situations, cautions=(*outcome.cautions, *cautions))


def _plain(
    command: str,
    study: Compiled,
    design: Array | None,
    found: Reliability,
    target: Array | None,
    objective: float | None,
) -> Outcome:
    model, beta = study.model, found.beta
    usable = np.isfinite(beta)
    alpha = _masked(found.alpha, usable)
    quantities = model.quantities(model.scope_at(design))
    concerns = dict([*on_status(beta).items(), *found.warnings.items(), *on_model(model, design, quantities, alpha)])
    concerns |= dict(on_weights(model.weight, beta))
    cautions = [*registry().cautions, *study.cautions, *placed(concerns, model.size)]
    cautions += [*on_samples(study, design, found), *on_period(study, design, found)]
    summary = evolve(summarise(model, design, beta, target, objective), importance=importance(alpha, model.weight))
    situations = Situations(
        parameters={
            name: np.broadcast_to(values, model.size)
            for name, values in model.scope_at(design).named.items()
            if name != model.design.solve
        },
        weight=model.weight,
        design=design,
        beta=beta,
        pf=special.ndtr(-beta),
        status=_STATUS[np.isnan(beta) + 2 * (beta == np.inf)],
        target=target,
        standard_error=None if found.standard_error is None else np.where(usable, found.standard_error, np.nan),
        design_point=_masked(found.design_point, usable),
        alpha=alpha,
        combination=None,
        nominal={name: np.broadcast_to(quantity.nominal, model.size) for name, quantity in quantities.items()},
        mean={name: np.broadcast_to(quantity.mean(), model.size) for name, quantity in quantities.items()},
        details=dict(found.details),
    )
    return Outcome(
        command=command,
        title=study.tables["title"],
        method=registry().offer_of(model.method).name,
        code=None,
        period=period_in_words(model.period),
        converged=not np.isnan(beta).any(),
        cautions=tuple(cautions),
        notes=(*_on_loads(model, quantities), *(note for sample in study.samples for note in sample.notes)),
        summary=summary,
        situations=situations,
        samples={sample.name: sample.statistics for sample in study.samples},
        provenance=Provenance(
            study=study.tables,
            path=study.path,
            inputs=study.hashes | registry().files,
            settings=_settings("method", model.method),
            min_beta=study.calibration.min_beta,
            columns=study.columns,
            design_name=model.design.solve,
            design_format=None,
            replaced=study.replaced_factors(),
            labels=study.labels,
            citations=study.citations,
            headings=study.headings,
            material=abs(design) if design is not None and model.design.material is None else None,
            charts=(
                partial(beta_by_year, model, design, beta),
                partial(_plugin_charts, model, design),
                partial(_load_charts, model, design),
                *(sample.charts for sample in study.samples),
            ),
        ),
    )


def _on_loads(model: Model, quantities: Mapping[str, Quantity]) -> Iterator[str]:
    timings = [load.timing for load in loads_among(quantities).values()]
    if model.method.takes_lives and any(timing.repetitions is None for timing in timings):
        yield "The loads have companions and no pulses, so the stated load cases were sampled, and not whole lives."


def _under_format(outcome: Outcome, designer: Designer, design: Array) -> Outcome:
    code, found = designer.code, outcome.situations
    combination = designer.governing(design)
    shares = {name: float(found.weight[combination == name].sum()) for name in code.combinations}
    roles = {"R": designer.model.design.resistance, **designer.model.design.loads}
    texts = {role: formula.text for role, formula in roles.items() if formula}
    if "loads" in found.details:
        add_conventional_factors(found.details["loads"], designer, design)
    outcome = evolve(
        outcome,
        code=code.name,
        summary=evolve(outcome.summary, combinations={name: share for name, share in shares.items() if share}),
        situations=evolve(found, combination=combination),
        provenance=evolve(
            outcome._provenance, design_format=code, equations=_equations(designer, design, combination), roles=texts
        ),
    )
    return extended(outcome, placed(dict(on_format(designer, design, _clear_alpha(found))), design.size))


def _clear_alpha(found: Situations) -> dict[str, Array]:
    """Zero where sampling leaves its sign in doubt. Its error is at most about Pf's cov."""
    with np.errstate(all="ignore"):
        noise = 0 if found.standard_error is None else 2 * np.nan_to_num(found.standard_error / found.pf)
    return {name: np.where(abs(values) > noise, values, 0) for name, values in found.alpha.items()}


def _equations(designer: Designer, design: Array, combination: Array) -> dict[str, Tree]:
    code, values, equations = designer.code, designer.values(design, {}), dict[str, Tree]()
    idle = [role for role in code.loads if not np.any(values[role])]
    for name, demand in code.combinations.items():
        if (rows := combination == name).any():
            own = take(values, rows)
            equations[name] = (">=", tree_of(code.capacity, own), tree_of(demand, own, idle))
    return equations


def _verified(outcome: Outcome, study: Compiled, found: Reliability, choice: Any) -> Outcome:
    with located("--verify"):
        method = create("method", choice, study.model.scope)
    check, cautions = checked_by(study.model, outcome.situations.design, found, method)
    difference = spread(check["difference"], study.model.weight)["beta_mean"]
    settings = {**outcome._provenance.settings, **_settings("verify", method)}
    outcome = evolve(
        outcome,
        summary=evolve(outcome.summary, verify_difference=difference),
        provenance=evolve(outcome._provenance, settings=settings),
    )
    return extended(outcome, cautions, verify=check)


def _settings(key: str, method: Any) -> dict[str, Any]:
    options = asdict(method, recurse=False) if has(type(method)) else {}
    return {key: registry().offer_of(method).name} | {f"{key}.{name}": value for name, value in options.items()}


def _masked(values: Mapping[str, Array], usable: Array) -> dict[str, Array]:
    return dict(values) if usable.all() else {name: np.where(usable, value, np.nan) for name, value in values.items()}


def _plugin_charts(model: Model, design: Array | None) -> list[Any]:
    """What the method and the processes draw of the first situation."""
    first = model.take(slice(1))
    problem = next(iter(first.problems(None if design is None else design[:1]).values()))
    charts = []
    for name, process in problem.processes.items():
        with blaming(process), np.errstate(all="ignore"):
            charts += _of_variable(name, process.charts())
    with blaming(first.method), np.errstate(all="ignore"):
        charts += first.method.charts(problem)
    return [evolve(chart, title=f"{chart.title} (situation 1)") for chart in charts] if model.size > 1 else charts


def _load_charts(model: Model, design: Array | None) -> list[Chart]:
    quantities = model.quantities(model.scope_at(design))
    return [chart for name, quantity in quantities.items() for chart in _of_variable(name, quantity.source.charts())]


def _of_variable(name: str, charts: Iterable[Chart]) -> list[Chart]:
    return [evolve(chart, name=f"{chart.name}-{name}", title=f"{name}: {chart.title}") for chart in charts]
