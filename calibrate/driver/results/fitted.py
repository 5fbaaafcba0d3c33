"""Describe a finished fit: its factors before and after, the fitted format, and what to beware of."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from calibrate.batch import Array
from calibrate.cautions import Caution, placed
from calibrate.driver.fitting.identifiability import undetermined
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.passes import Trial, try_factors
from calibrate.driver.fitting.solution import Solution
from calibrate.driver.reliability.batches import reliability_of
from calibrate.driver.reliability.solve import BEYOND_HORIZON, Reliability
from calibrate.driver.results.fitted_code import fitted_code
from calibrate.driver.results.gather import extended, gather
from calibrate.driver.results.summary import by_group, relative_material, spread, summarise, with_groups
from calibrate.outcome import FittedValue, Outcome, RangeOption
from calibrate.study.compile import Compiled

_LOW = 0.9  # of a load factor. Only products are determined, so a little below 1 is common beside a high γM.
_BINDS = 0.002  # of β
_MISSED = 0.05  # of β


def describe_fit(study: Compiled, solution: Solution, before: Trial, ranges: list[RangeOption], verify: Any) -> Outcome:
    model, surface, layout, chosen = study.model, solution.surface, solution.layout, solution.rounded
    factors, target = chosen.x[layout.entries], surface.goal.target
    is_capped = (chosen.found.beta == BEYOND_HORIZON).any()
    found = reliability_of(model, chosen.design, None if is_capped else chosen.found, describe=True)
    outcome = gather(
        "fit",
        study,
        chosen.design,
        found,
        target=target,
        objective=surface.goal.value(factors, chosen.design, found.beta),
        designer=surface.designer.with_factors(surface.named(factors)),
        verify=verify,
    )
    provenance = evolve(
        outcome._provenance, design_format=fitted_code(study, solution), own_factors=_own_factors(solution, target)
    )
    outcome = with_groups(evolve(outcome, provenance=provenance), study)
    if weightless := _on_weightless(solution):  # It says more than that their β is the least.
        outcome = evolve(
            outcome, cautions=(*(c for c in outcome.cautions if c.code != weightless[0].code), *weightless)
        )
    value = surface.goal.value(before.x, before.design, before.found.beta)
    earlier = summarise(model, before.design, before.found.beta, target, value)
    was = earlier.material
    details = {**outcome.situations.details, "beta_before": before.found.beta}
    return evolve(
        outcome,
        converged=outcome.converged and chosen.converged,
        cautions=(
            *outcome.cautions,
            *_on_factors(solution),
            *_on_low_factors(solution, before),
            *_on_floor(solution, outcome),
        ),
        summary=evolve(outcome.summary, relative_material=relative_material(outcome, was, abs(before.design))),
        situations=evolve(outcome.situations, factors=surface.named(factors), details=details),
        factors=_fitted_values(solution, layout.mean(before.x), found.beta, model.weight),
        before=evolve(earlier, relative_material=1.0 if was else None, by=by_group(outcome, before.found.beta)),
        ranges=tuple(ranges),
    )


def with_intervals(outcome: Outcome, layout: Layout, ends: Array, cautions: list[Caution]) -> Outcome:
    """`ends` are shaped (2, entries), and NaN where there is no interval."""
    pairs = iter(None if np.isnan(low) else (low, high) for low, high in np.clip(ends, *layout.bounds).T.tolist())
    factors = {name: tuple(evolve(v, interval=next(pairs)) for v in values) for name, values in outcome.factors.items()}
    return extended(evolve(outcome, factors=factors), cautions)


def _fitted_values(solution: Solution, before: Array, beta: Array, weight: Array) -> dict[str, tuple[FittedValue, ...]]:
    layout = solution.layout
    flat = layout.entries.ravel()
    members = np.split(np.argsort(flat, kind="stable") % beta.size, np.cumsum(np.bincount(flat))[:-1])
    values: dict[str, list[FittedValue]] = {name: [] for name in layout.groupings}
    for entry, ((name, group), rows) in enumerate(zip(layout.labels, members, strict=True)):
        figures: dict[str, Any] = spread(beta[rows], weight[rows])
        del figures["beta_sd"]
        value, unrounded = float(solution.rounded.x[entry]), float(solution.best.x[entry])
        values[name].append(
            FittedValue(
                group=group, value=value, unrounded=unrounded, before=round(float(before[entry]), 10), **figures
            )
        )
    return {name: tuple(entries) for name, entries in values.items()}


def _own_factors(solution: Solution, target: Array | None) -> dict[str, Array]:
    surface = solution.surface
    if surface.goal.own_factors:
        return dict(surface.goal.own_factors)
    if target is None or not solution.best.converged:
        return {}
    groupings = enumerate(solution.layout.groupings.items())
    return {name: solution.own_values(number) for number, (name, grouping) in groupings if grouping.edges}


def _on_floor(solution: Solution, outcome: Outcome) -> list[Caution]:
    """Where min_beta holds for the situations and the method, but not just beside them or by the check."""
    surface, layout, chosen = solution.surface, solution.layout, solution.rounded
    if surface.goal.min_beta is None or not solution.best.converged:
        return []
    warnings, model, entries = dict[str, Array](), surface.designer.model, layout.entries.copy()
    if check := outcome.situations.details.get("verify"):
        checked = Reliability(beta=check["beta"], standard_error=check["standard_error"])
        if (short := checked.shortfall(surface.goal.min_beta) > 0).any():
            text = f"By the check, β falls below min_beta, to {checked.beta[short].min():.3f}. Fit by that method."
            warnings[Caution("below-min-beta", text, key="calibration.min_beta", unsafe=True)] = short
    for row, grouping in zip(entries, layout.groupings.values(), strict=True):
        if grouping.edges:
            row -= np.isin(model.scope.numbers(grouping.columns[0]), grouping.edges[1:-1])
    if (entries != layout.entries).any():  # Give each situation on an edge the factors of the range below it.
        found = try_factors(surface, evolve(layout, entries=entries), chosen.x, chosen.found).found
        if (short := found.shortfall(surface.goal.min_beta) > 0).any():
            text = (
                f"min_beta holds in the situations, but not between them: just below an edge β is "
                f"{found.beta[short].min():.3f}. Add situations just below those on the edges."
            )
            warnings[Caution("below-min-beta", text, key="calibration.min_beta", unsafe=True)] = short
    return placed(warnings)


def _on_factors(solution: Solution) -> Iterator[Caution]:
    surface, layout, x = solution.surface, solution.layout, solution.best.x
    if not solution.best.converged:
        text = "The fit did not converge. The factors shown are the last that were tried: do not use them."
        yield Caution("fit-not-converged", text, key="calibration.fit", unsafe=True)
        return

    def key(entries: Array) -> str:
        return f"calibration.fit.{layout.labels[entries[0]][0]}"

    yield from undetermined(surface, layout, x)
    yield from placed(surface.goal.warnings)
    yield from _unmet_own_factors(solution)
    for side, bounds in zip(("lower", "upper"), layout.bounds, strict=True):
        if (entries := np.flatnonzero(abs(x - bounds) <= 1e-6)).size:
            text = (
                f"{layout.describe(entries)} sits on its {side} bound of {bounds[entries[0]]:g}, "
                "so the best value may lie beyond it. Widen the bounds to see."
            )
            yield Caution("factor-on-bound", text, key=key(entries))
    dynamic = np.array([name == surface.designer.code.dynamic_factor for name in surface.goal.free])[layout.owner]
    if (entries := np.flatnonzero(dynamic & (solution.rounded.x < 1))).size:
        text = (
            f"{layout.describe(entries)} is below 1: the other factors already cover the dynamic response. "
            "It is not clipped, unless it has bounds."
        )
        yield Caution("dynamic-factor-below-1", text, key=key(entries))
    for name in surface.goal.free:
        if name in surface.designer.model.design.common.factors:
            text = f"design.factors.{name} served only as the start of the fit. Remove it to use the fitted format."
            yield Caution("factor-only-a-start", text, key=f"design.factors.{name}")


def _on_low_factors(solution: Solution, before: Trial) -> Iterator[Caution]:
    """A load factor that was 1 or more, and now lessens a load that strains."""
    surface, layout, x = solution.surface, solution.layout, solution.rounded.x
    code, factors = surface.designer.code, x[layout.entries]
    is_of_load = np.array([name not in {*code.capacity.names, code.dynamic_factor} for name in surface.goal.free])
    is_low = is_of_load[layout.owner] & (layout.mean(before.x) >= 1) & (x < _LOW)
    if not (is_low.any() and solution.best.converged):
        return
    raised = [surface.design(factors * (1 + 0.01 * unit[:, None])) for unit in np.eye(len(factors))]
    strains = layout.total(np.nan_to_num(np.array(raised) / surface.design(factors) - 1)) > 0
    if (entries := np.flatnonzero(is_low & strains)).size:
        text = (
            f"{layout.describe(entries)} is fitted as low as {x[entries].min():.2f}, so the design takes less than the "
            "nominal load, and other factors make up for it. That holds only for these situations. Give it bounds."
        )
        yield Caution("load-factor-below-1", text, key=f"calibration.fit.{layout.labels[entries[0]][0]}.bounds")


def _on_weightless(solution: Solution) -> list[Caution]:
    goal = solution.surface.goal
    if goal.min_beta is None or not solution.best.converged:
        return []
    binds = solution.best.found.beta - goal.min_beta < _BINDS + 2 * solution.best.found.noise
    text = "min_beta binds in situations of no weight, which so decide the factors. situations.where leaves them out."
    return placed({Caution("no-weight-decides", text, key="situations.weight"): binds & (goal.model.weight == 0)})


def _unmet_own_factors(solution: Solution) -> list[Caution]:
    """An objective that keeps the factors beyond every situation's own seems to promise the target."""
    goal, found = solution.surface.goal, solution.rounded.found
    if not goal.own_factors or goal.target is None or not np.isfinite(goal.factor_bounds()).any():
        return []
    text = (
        f"β falls to {found.beta.min():.2f}, below the target, where the free factors have no effect or the rule "
        "misses it. Set min_beta, or free the other factors."
    )
    caution = Caution("target-missed", text, key="calibration.objective", unsafe=True)
    return placed({caution: found.shortfall(goal.target) > _MISSED})
