"""Other views of a life: held still at one age, and with the errors that last taken out of its loads."""

from collections.abc import Collection, Mapping

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.contracts.life import Life
from calibrate.contracts.narrowing import names_used
from calibrate.contracts.problem import Problem
from calibrate.contracts.timing import AGE, Timed
from calibrate.study.limit_states import Around
from calibrate.study.load_cases import LoadCases, greatest, medians


def ages(life: Life) -> bool:
    """Whether g may read the age."""
    return life.period is not None and AGE in life.problem.fixed


def acting(life: Life) -> dict[str, Timed]:
    """The loads that g may read."""
    uses = names_used(life.problem.limit_state, life.problem.processes)
    return {name: load for name, load in life.loads.items() if uses is None or name in uses}


def has_process(life: Life) -> bool:
    uses = life.problem.limit_state.uses()
    return any(uses is None or name in uses for name in life.problem.processes)


def severity(problem: Problem, x: dict[str, Array], count: int) -> Array:
    """−g at `x` in each of the first `count` years, (years, situations)."""
    return np.nan_to_num(-problem.g_at(x | {AGE: np.arange(1.0, count + 1)[:, None]}), nan=np.inf)


def severest_year(life: Life) -> Array:
    """The last of the period's years in which g is least, with the variables at their medians."""
    if life.period is None or not ages(life):
        return life.period.last_year if life.period else np.ones(())
    problem, count = greatest(life), int(life.period.last_year.max())
    x = medians(problem) | {name: each.mean + each.sd for name, each in problem.processes.items()}
    years = np.arange(1, count + 1)[:, None]
    is_within = (years > life.period.survived) & (years <= life.period.last_year)
    return count - np.where(is_within, severity(problem, x, count), -np.inf)[::-1].argmax(axis=0).astype(float)


def cases_of(life: Life) -> list[Life]:
    """Each of Turkstra's load cases as a life in which all lasts."""
    if not life.loads:
        return [life]
    cases, lives = LoadCases(life), []
    for case in cases.written:
        loads = {name: each for name, each in cases.problem(case).variables.items() if name in life.loads}
        lives.append(evolve(life, loads={}, problem=evolve(life.problem, variables=life.problem.variables | loads)))
    return lives


def held(life: Life, years: Array, age: Array) -> Life:
    """The first `years` of `life`, all at one `age`, and without evidence. It is a life as a study without time has."""
    loads = {name: load.over(years) for name, load in acting(life).items()}
    variables = life.problem.variables | {name: load.greatest for name, load in loads.items()}
    fixed = life.problem.fixed | ({AGE: age} if ages(life) else {})
    return Life(problem=evolve(life.problem, variables=variables, fixed=fixed), loads=loads, pairs=life.pairs)


def for_load_cases(life: Life) -> Life:
    """What a format's factors and load cases refer to. Within a single year, no load could be said to lead."""
    if (period := life.period) is None:
        return evolve(life, given=())
    is_yearly = period.index == "annual" and len(acting(life)) < 2
    return held(life, np.minimum(period.years, 1.0) if is_yearly else period.years, severest_year(life))


def error_of(load: str) -> str:
    return f"{load} error"


def with_errors_apart(life: Life) -> Life:
    """Each load whose distribution holds an error that lasts becomes two variables, which g sees as their product."""
    parted = {name: parts for name, load in acting(life).items() if life.period and (parts := load.described.split())}
    if not parted:
        return life
    loads = life.loads | {name: evolve(life.loads[name], described=rest) for name, (_, rest) in parted.items()}
    variables = life.problem.variables | {name: loads[name].greatest for name in parted}
    variables |= {error_of(name): error for name, (error, _) in parted.items()}
    limit_state = _WithErrors(life.problem.limit_state, tuple(parted))
    return evolve(life, loads=loads, problem=evolve(life.problem, variables=variables, limit_state=limit_state))


@frozen(eq=False)
class _WithErrors(Around):
    loads: tuple[str, ...]

    def g(self, x: Mapping[str, Array]) -> Array:
        return self.inner.g({**x, **{name: x[name] * x[error_of(name)] for name in self.loads}})

    def uses(self) -> Collection[str] | None:
        return None if (uses := self.inner.uses()) is None else {*uses, *map(error_of, set(uses) & set(self.loads))}

    def prepare(self, problem: Problem) -> Problem:
        prepared = self.inner.prepare(evolve(problem, limit_state=self.inner))
        return evolve(prepared, limit_state=evolve(self, inner=prepared.limit_state))
