"""From a life to β: by Turkstra's rule, by the exact pulses, or by a method that takes the life whole.

A combination gives each of its load cases as a problem. Series systems then take one path, whichever it is.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, Values, choose, take
from calibrate.contracts.life import Life
from calibrate.contracts.method import Method
from calibrate.contracts.narrowing import narrow
from calibrate.contracts.problem import Problem
from calibrate.driver.reliability.pulses import LeastMargin, combined, orders
from calibrate.driver.reliability.series import components_of, in_series, solve_components
from calibrate.driver.reliability.solve import Reliability, brief, governing, rejoined, solve, solve_life, weakest
from calibrate.errors import located
from calibrate.probability.constants import Constant
from calibrate.probability.distribution import Distribution
from calibrate.probability.pulses import Score
from calibrate.registry import find_method
from calibrate.study.limit_states import Around, SeriesSystem
from calibrate.study.load_cases import LoadCases, greatest, medians

Starts = Mapping[Any, Any]


@frozen(eq=False)
class Combination(ABC):
    life: Life

    @cached_property
    def problems(self) -> dict[str, Problem]:
        """By leading load, for checks and descriptions. Where none leads there is one, named ""."""
        return {"": narrow(greatest(self.life), without_scatter=True)}

    @abstractmethod
    def solve(self, method: Method, starts: Starts, *, nearby: bool) -> Reliability:
        """Searches start from the design points `starts`; with `nearby`, the design is all but the same."""

    def completed(self, method: Method, found: Reliability) -> Reliability:
        """`found` with what only a result needs."""
        return found


@frozen(eq=False)
class WholeLives(Combination):
    def solve(self, method: Method, starts: Starts, *, nearby: bool) -> Reliability:
        return solve_life(method, self.life, self.problems[""])


@frozen(eq=False)
class Turkstra(Combination):
    """Each load leads in turn, and the worst case counts."""

    only: str | None = None

    @cached_property
    def cases(self) -> LoadCases:
        return LoadCases(self.life)

    @cached_property
    def problems(self) -> dict[str, Problem]:
        return {case: self.cases.problem(case) for case in self.cases.written if self.only in (None, case)}

    def solve(self, method: Method, starts: Starts, *, nearby: bool) -> Reliability:
        parts = {
            case: solve_components(method, self._parts(method, case), starts.get(case, {}), nearby=nearby)
            for case in self.problems
        }
        found = {case: in_series(each) for case, each in parts.items()}
        first = next(iter(found))
        whole = found[first]
        if len(found) > 1:
            # Any component may fail in its own worst case, whichever load leads in the others'.
            whole = in_series({name: weakest({case: parts[case][name] for case in parts}) for name in parts[first]})
        if method.takes_systems and self.life.loads and self.only is None and components_of(self.problems[first]):
            apart = solve(method, _each_in_its_worst_case(self.cases), {}, nearby=False)
            whole = weakest({"": whole, "apart": evolve(apart, design_point=whole.design_point, alpha=whole.alpha)})
        if len(found) > 1:
            listed = {case: brief(each) for case, each in found.items()}
            whole = evolve(whole, details={**whole.details, "leading": governing(found), "load_cases": listed})
        return evolve(whole, starts={case: each.starts for case, each in found.items()})

    def _parts(self, method: Method, case: str) -> dict[str, Problem]:
        parts = {} if method.takes_systems else components_of(self.cases.written[case])
        return {name: self.cases.problem(case, part) for name, part in parts.items()} or {"": self.problems[case]}


@frozen(eq=False)
class ExactPulses(Combination):
    """The least g in the period takes the place of g."""

    def solve(self, method: Method, starts: Starts, *, nearby: bool) -> Reliability:
        whole = (greatest(self.life), self.life.loads, self.life.pairs, dict(starts.get("", {})))
        sets, found = orders(self.life.loads, whole[0].size), []
        for rows in sets:
            written, loads, pairs, start = take(whole, rows) if len(sets) > 1 else whole
            with located(index=written.index):
                problem = combined(written, loads, pairs)
            components = {} if method.takes_systems else components_of(problem)
            parts = {name: narrow(evolve(problem, limit_state=g)) for name, g in components.items()} or {"": problem}
            each = solve_components(method, parts, start, nearby=nearby)
            found.append(in_series({name: _with_loads(each[name], part) for name, part in parts.items()}))
        joined = rejoined(found, sets)
        return evolve(joined, starts={"": joined.starts})


@np.errstate(all="ignore")
def _with_loads(found: Reliability, problem: Problem) -> Reliability:
    """The design point with the loads' values in place of their scores; of a system, those of its weakest part."""
    margins = [
        part for part in components_of(problem).values() or [problem.limit_state] if isinstance(part, LeastMargin)
    ]
    if not margins or not found.design_point:
        return found
    x = problem.fixed | medians(problem) | dict(found.design_point)
    which = np.argmin(np.broadcast_arrays(*(margin.g(x) for margin in margins), found.beta)[:-1], axis=0)
    return evolve(
        found, design_point={**found.design_point, **choose([margin.loads_at(x) for margin in margins], which)}
    )


@frozen(eq=False)
class _InOwnCase(Around):
    """A component that reads the loads' names as normal scores, and gives them the distributions of its worst case."""

    loads: dict[str, tuple[Distribution, ...]]
    """In each case."""

    case: Values

    def g(self, x: Mapping[str, Array]) -> Array:
        loads = {
            name: np.choose(self.case, [each.from_normal(x[name]) for each in by_case])
            for name, by_case in self.loads.items()
        }
        return self.inner.g({**x, **loads})


def _each_in_its_worst_case(cases: LoadCases) -> Problem:
    """The system for a method that takes it whole."""
    first = next(iter(cases.written.values()))
    loads, parts = [name for name in cases.life.loads if name in first.variables], {}
    for name, component in components_of(first).items():
        problems = [cases.problem(case, component) for case in cases.written]
        at_rest = (evolve(each, processes={}, fixed=medians(each) | each.fixed) for each in problems)
        betas = [solve(find_method("form", search="quick"), each, {}, nearby=False).beta for each in at_rest]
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
