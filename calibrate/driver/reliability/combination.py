"""The reliability under several variable loads: in the worst of Turkstra's load cases, or for the pulses exactly."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, Values, choose, join, take
from calibrate.contracts.limit_state import LimitState
from calibrate.contracts.method import Method
from calibrate.contracts.problem import Problem
from calibrate.driver.reliability.planes import RoughSearch
from calibrate.driver.reliability.pulses import LeastMargin, combined, orders
from calibrate.driver.reliability.series import in_series, solve_components, solve_whole
from calibrate.driver.reliability.solve import Reliability, brief, governing, solve, weakest
from calibrate.errors import located
from calibrate.probability.constants import Constant
from calibrate.probability.distribution import Distribution
from calibrate.probability.pulses import Score
from calibrate.registry import blaming
from calibrate.study.limit_states import SeriesSystem
from calibrate.study.load_cases import LoadCases, medians
from calibrate.study.narrowing import narrow

Starts = Mapping[Any, Any]


def solve_cases(
    method: Method, cases: LoadCases, starts: Starts, *, only: str | None = None, nearby: bool = False
) -> Reliability:
    """In every load case, or in the one named `only`."""
    if cases.are_exact:
        return _by_pulses(method, cases, starts.get("", {}), nearby)
    names = [case for case in cases.written if only in (None, case)]
    components = _components(cases.written[names[0]])
    if components and not method.takes_systems:
        parts = {}
        for case in names:
            problems = {name: cases.problem(case, part) for name, part in _components(cases.written[case]).items()}
            parts[case] = solve_components(method, problems, starts.get(case, {}), nearby=nearby)
        found = {case: in_series(each) for case, each in parts.items()}
        # Any component may fail in its own worst case, whichever load leads in the others'.
        each_at_worst = {name: weakest({case: parts[case][name] for case in names}) for name in components}
        whole = in_series(each_at_worst) if len(names) > 1 else found[names[0]]
    else:
        found = {case: solve_whole(method, cases.problems[case], starts.get(case, {}), nearby=nearby) for case in names}
        whole = weakest(found)
        if components and cases.loads and only is None:
            apart = solve_whole(method, _each_in_its_worst_case(cases), {}, nearby=False)
            whole = weakest({"": whole, "apart": evolve(apart, design_point=whole.design_point, alpha=whole.alpha)})
    if len(found) > 1:
        listed = {case: brief(each) for case, each in found.items()}
        whole = evolve(whole, details={**whole.details, "leading": governing(found), "load_cases": listed})
    return evolve(whole, starts={case: each.starts for case, each in found.items()})


def _components(problem: Problem) -> Mapping[str, LimitState]:
    with blaming(problem.limit_state):
        return problem.limit_state.components()


def _by_pulses(method: Method, cases: LoadCases, starts: Starts, nearby: bool) -> Reliability:
    whole = (cases.written[""], cases.loads, cases.pairs, dict(starts))
    sets, found = orders(cases.loads, whole[0].size), []
    for rows in sets:
        written, loads, pairs, start = take(whole, rows) if len(sets) > 1 else whole
        with located(index=written.index):
            problem = combined(written, loads, pairs)
        parts = {name: narrow(evolve(problem, limit_state=part)) for name, part in _components(problem).items()}
        if parts and not method.takes_systems:
            each = solve_components(method, parts, start, nearby=nearby)
            found.append(in_series({name: _with_loads(each[name], part) for name, part in parts.items()}))
        else:
            found.append(_with_loads(solve_whole(method, problem, start, nearby=nearby), problem))
    joined = Reliability(**join([each.tree() for each in found], [rows.size for rows in sets]))
    joined = joined.take(np.argsort(np.concatenate(sets)))
    return evolve(joined, starts={"": joined.starts})


@np.errstate(all="ignore")
def _with_loads(found: Reliability, problem: Problem) -> Reliability:
    """The design point with the loads' values in place of their scores; of a system, those of its weakest part."""
    margins = [part for part in _components(problem).values() or [problem.limit_state] if isinstance(part, LeastMargin)]
    if not margins or not found.design_point:
        return found
    x = problem.fixed | medians(problem) | dict(found.design_point)
    which = np.argmin(np.broadcast_arrays(*(margin.g(x) for margin in margins), found.beta)[:-1], axis=0)
    return evolve(
        found, design_point={**found.design_point, **choose([margin.loads_at(x) for margin in margins], which)}
    )


@frozen(eq=False)
class _InOwnCase(LimitState):
    """A component that reads the loads' names as normal scores, and gives them the distributions of its worst case."""

    component: LimitState
    loads: dict[str, tuple[Distribution, ...]]
    """In each case."""

    case: Values

    def g(self, x: Mapping[str, Array]) -> Array:
        loads = {
            name: np.choose(self.case, [each.from_normal(x[name]) for each in by_case])
            for name, by_case in self.loads.items()
        }
        return self.component.g({**x, **loads})

    def uses(self) -> Collection[str] | None:
        return self.component.uses()

    def is_plain(self, names: Collection[str]) -> bool:
        return self.component.is_plain(names)


def _each_in_its_worst_case(cases: LoadCases) -> Problem:
    """The system for a method that takes it whole."""
    first = next(iter(cases.written.values()))
    loads, parts = [name for name in cases.loads if name in first.variables], {}
    for name, component in _components(first).items():
        problems = [cases.problem(case, component) for case in cases.written]
        at_rest = (evolve(each, processes={}, fixed=medians(each) | each.fixed) for each in problems)
        betas = [solve(RoughSearch(), each, {}, nearby=False).beta for each in at_rest]
        by_case = {
            load: tuple(
                each.variables[load] if load in each.variables else Constant(each.fixed[load]) for each in problems
            )
            for load in loads
        }
        parts[name] = _InOwnCase(component, by_case, np.argmin(np.nan_to_num(betas, nan=np.inf), axis=0))
    scored = evolve(
        first, variables=first.variables | dict.fromkeys(loads, Score()), limit_state=SeriesSystem(dict(parts))
    )
    return narrow(scored, without_scatter=True)
