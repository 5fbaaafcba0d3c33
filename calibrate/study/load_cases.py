"""The load cases of Turkstra's rule: each variable load leads in turn, with the others as its companions."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.contracts.limit_state import LimitState
from calibrate.contracts.problem import Problem
from calibrate.errors import InputError
from calibrate.probability.correlation import Pairs
from calibrate.probability.distribution import Distribution
from calibrate.probability.pulses import Worst
from calibrate.registry import blaming
from calibrate.study.narrowing import narrow
from calibrate.study.quantities import Quantity

_PROBE = 2.0  # the normal score of its maximum, up to which a load's effect on g is measured


@frozen(eq=False)
class LoadCases:
    loads: dict[str, Quantity]
    """Those that take turns."""

    pairs: Pairs

    written: dict[str, Problem]
    """By leading load, as if every load strained. Without turns, or with exact pulses, there is one, named ""."""

    are_exact: bool

    @classmethod
    def of(
        cls,
        quantities: Mapping[str, Quantity],
        pairs: Pairs,
        problem_of: Callable[[dict[str, Distribution], Pairs], Problem],
        *,
        exactly: bool,
    ) -> "LoadCases":
        random = {name: q.model for name, q in quantities.items() if isinstance(q.model, Distribution)}
        loads = {name: quantity for name, quantity in quantities.items() if quantity.takes_turns}
        if not loads or exactly:
            for first, second, _ in pairs:
                if (first in loads) != (second in loads):
                    cause = f"only one of {first!r} and {second!r} comes in pulses. Give the other repetitions = 1."
                    raise InputError(cause, "correlation.pairs")
            lasting = tuple(pair for pair in pairs if not loads.keys() & pair[:2])
            return cls(loads, pairs, {"": problem_of(random, lasting)}, exactly and bool(loads))
        cases = {
            leader: random | {name: _beside(loads, name, leader) for name in loads if name != leader}
            for leader in loads
        }
        return cls(loads, pairs, {leader: problem_of(variables, pairs) for leader, variables in cases.items()}, False)

    @cached_property
    def problems(self) -> dict[str, Problem]:
        return {case: self.problem(case) for case in self.written}

    def problem(self, case: str, component: LimitState | None = None) -> Problem:
        """Of one case, for g or for one of its components. A load that relieves is at its least, not its greatest."""
        problem = self.written[case] if component is None else evolve(self.written[case], limit_state=component)
        pulsed = [
            name for name, load in self.loads.items() if load.repetitions is not None and name in problem.variables
        ]
        if case and pulsed:
            senses = {name: np.where(effect < 0, -1.0, 1.0) for name, effect in effects(problem, pulsed).items()}
            least = {name: self._worst(name, case, sense) for name, sense in senses.items() if (sense < 0).any()}
            if least := {name: worst for name, worst in least.items() if worst is not None}:
                problem = problem.with_variables(problem.variables | least)
        return narrow(problem, without_scatter=True)

    def _worst(self, name: str, leader: str, sense: Array) -> Distribution | None:
        load, parts = self.loads[name], np.ones(()) if name == leader else self.loads[leader].repetitions
        if load.repetitions is None or parts is None or (load.companion is not None and name != leader):
            return None
        return Worst(load.within(load.repetitions), load.repetitions / np.minimum(load.repetitions, parts), sense)


def _beside(loads: Mapping[str, Quantity], name: str, leader: str) -> Distribution:
    """The distribution of a load while `leader` has its maximum.

    From repetitions (Ferry Borges and Castanheta 1971), it is the maximum within one of the leader's pulses, or within
    one of its own if those are longer.
    """
    load, parts = loads[name], loads[leader].repetitions
    if load.companion is not None:
        return load.companion
    if parts is None or load.repetitions is None:
        cause = "a companion follows from repetitions only if every other varying load has them too."
        raise InputError(cause, f"variables.{name}")
    return load.within(np.minimum(load.repetitions, parts))


def medians(problem: Problem) -> dict[str, Array]:
    """Every variable at its median, and every process at its mean."""
    static = {name: process.mean for name, process in problem.processes.items()}
    return {name: each.from_normal(np.zeros(())) for name, each in problem.variables.items()} | static


@np.errstate(all="ignore")
def effects(problem: Problem, loads: Collection[str]) -> dict[str, Array]:
    """By how much g falls as each load rises from its median to a high value. It is negative for one that relieves."""
    uses, point = problem.limit_state.uses(), medians(problem)
    used = [name for name in loads if uses is None or name in uses]
    with blaming(problem.limit_state):
        g = problem.g_at(point) if used else np.zeros(())
        high = {name: _high(problem.variables[name], point[name]) for name in used}
        falls = {name: np.nan_to_num(g - problem.g_at(point | {name: value})) for name, value in high.items()}
    return {name: falls.get(name, np.zeros(problem.size)) for name in loads}


def _high(load: Distribution, median: Array) -> Array:
    """A load that is nearly always absent shows itself only further out."""
    value = load.from_normal(np.array(_PROBE))
    return value if (value > median).all() else np.where(value > median, value, load.from_normal(np.array(3 * _PROBE)))
