"""The exact combination of pulse loads (Ferry Borges and Castanheta 1971), as a problem that any method can solve.

The loads' histories matter only through the least value of g in the reference period. Given the variables that last,
that has a distribution, and its normal score takes the loads' place. So a method's work does not grow with the pulses.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, Values
from calibrate.contracts.narrowing import narrow
from calibrate.contracts.problem import LimitState, Problem
from calibrate.contracts.timing import Timed
from calibrate.driver.reliability.pulse_effect import (
    MOST_ENTRIES,
    BeyondPulsesError,
    PulseEffect,
    beyond_pulses,
    defined,
    form_of,
    lives_can_serve,
)
from calibrate.errors import InputError
from calibrate.probability.correlation import Correlation, Pairs, correlate
from calibrate.probability.interpolation import interpolate
from calibrate.probability.lattice import FINE, SMOOTH, Lattice, along, rising
from calibrate.probability.pulses import Score, Worst
from calibrate.registry import blaming
from calibrate.study.limit_states import Around, SeriesSystem
from calibrate.study.load_cases import effects, medians

_HIGH = 3.0  # the score of each load's own worst value, through which the line of the loads runs
_LINE = np.sinh(np.linspace(0, 8, 161)) / 3  # places on that line: close up to 2, and on to 500
_SLOW = 30_000  # entries of a table that each value of the least g needs anew
_KEY = "load_combination"
_NO_PROCESS = "Only Turkstra's rule can take that."


@frozen(eq=False, kw_only=True)
class LeastMargin(Around):
    """The least g in the reference period. The loads' names hold standard normal variables that give its score."""

    effect: PulseEffect

    shares: dict[str, Values]
    """A unit vector from those variables to the score. Components that share their loads then share their fate."""

    line: dict[str, tuple[Values, Values]]
    """Each load at 0 and at 1 on a line along which all grow worse together."""

    places: Values | None = None
    """The place on it that is as bad as each node's score, if the lasting variables have no say in that."""

    def g(self, x: Mapping[str, Array]) -> Array:
        lasting, score = self._parted(x)
        if self.places is None:
            return -self._at_score(self.effect.quantiles(lasting), score)
        return self.inner.g(lasting | self._on_line(self._at_score(self.places, score)))

    def is_plain(self, names: Collection[str]) -> bool:
        """A g that was plain still has no kinks or islands for a search to fear, unless a load comes and goes."""
        return self.effect.lattice.nodes.size == SMOOTH.nodes.size and self.inner.is_plain(names)

    def components(self) -> Mapping[str, LimitState]:
        """The least g of a whole system is not that of its parts."""
        return {}

    def loads_at(self, x: Mapping[str, Array]) -> dict[str, Array]:
        """Loads that give the same g as the point `x`."""
        lasting, score = self._parted(x)
        return self._on_line(self._at_score(self.places_for(lasting) if self.places is None else self.places, score))

    def places_for(self, lasting: Mapping[str, Array]) -> Array:
        effects = -self.inner.g({**lasting, **self._on_line(_LINE[:, None])})
        effects = defined(np.broadcast_to(effects, (_LINE.size, self.effect.counts.shape[-1])), 1)
        return rising(
            interpolate(self.effect.quantiles(lasting), rising(effects, effects[: _LINE.size // 3]), _LINE[:, None])
        )

    def _parted(self, x: Mapping[str, Array]) -> tuple[dict[str, Array], Array]:
        score = sum((share * x[name] for name, share in self.shares.items()), np.zeros(()))
        return {name: values for name, values in x.items() if name not in self.shares}, score

    def _at_score(self, curve: Array, score: Array) -> Array:
        return interpolate(np.asarray(score), along(self.effect.lattice.nodes, curve.ndim), curve)

    def _on_line(self, place: Array) -> dict[str, Array]:
        return {name: low + place * (high - low) for name, (low, high) in self.line.items()}


def orders(loads: Mapping[str, Timed], size: int) -> list[Array]:
    """The situations, in sets within which the loads' pulses rank alike."""
    counts = np.array([np.broadcast_to(load.repetitions, size) for load in loads.values()])
    ranks = (counts[:, None] > counts).sum(axis=1)
    which = np.unique(ranks, axis=1, return_inverse=True)[1].ravel()
    return [np.flatnonzero(which == number) for number in range(which.max() + 1)]


@np.errstate(all="ignore")
def combined(problem: Problem, loads: Mapping[str, Timed], pairs: Pairs) -> Problem:
    """`problem`, whose loads' pulses rank alike in all situations, with the least g in the period as its g."""
    require_pulses_apart(problem, loads, pairs)
    loads = {name: loads[name] for name in _slowest_first(loads) if name in problem.variables}
    require_no_drivers(problem, loads)
    with blaming(problem.limit_state):
        parts = {name: evolve(problem, limit_state=part) for name, part in problem.limit_state.components().items()}
        margins = {name: _least_margin(part, loads, pairs) for name, part in parts.items()}
        limit_state = SeriesSystem(margins) if parts else _least_margin(problem, loads, pairs)
    variables = problem.variables | dict.fromkeys(loads, Score())
    return narrow(evolve(problem, variables=variables, limit_state=limit_state), without_scatter=True)


def _slowest_first(loads: Mapping[str, Timed]) -> list[str]:
    return sorted(loads, key=lambda name: loads[name].repetitions.flat[0])


def require_pulses_apart(problem: Problem, loads: Collection[str], pairs: Pairs) -> None:
    for first, second, _ in pairs:
        if (first in loads) != (second in loads):
            cause = f"only one of {first!r} and {second!r} comes in pulses, and they are correlated."
            raise beyond_pulses(problem, cause, "Let the other come in one pulse.", "correlation.pairs")


def effect_of(problem: Problem, loads: Mapping[str, Timed], pairs: Pairs) -> PulseEffect:
    """Of `loads` that g reads, whose pulses rank alike in all situations. For one, g's form is not tried."""
    if len(loads) == 1:
        return evolve(_untried_effect(problem, loads, pairs)[0], is_sum=True)
    margin = _least_margin(problem, {name: loads[name] for name in _slowest_first(loads)}, pairs)
    assert isinstance(margin, LeastMargin)
    return margin.effect


def require_no_drivers(problem: Problem, loads: Collection[str]) -> None:
    """A process is drawn once for the whole period, so it cannot follow a load from pulse to pulse."""
    for name, process in problem.processes.items():
        for load in sorted(set(loads) & set(process.uses())):
            raise InputError(f"{load!r} comes in pulses and drives the process {name!r}. {_NO_PROCESS}", _KEY)


def lattice_for(loads: Mapping[str, Timed]) -> Lattice:
    return FINE if any(load.timing.presence is not None for load in loads.values()) else SMOOTH


def _untried_effect(problem: Problem, loads: Mapping[str, Timed], pairs: Pairs) -> tuple[PulseEffect, Array]:
    """With how far each load lowers g."""
    falls, ones = np.array(list(effects(problem, loads).values())), np.ones(problem.size)
    counts = np.array([load.repetitions * ones for load in loads.values()])
    pulses = {name: load.pulse for name, load in loads.items()}
    effect = PulseEffect(
        limit_state=problem.limit_state,
        pulses=pulses,
        counts=counts / np.array([ones, *counts[:-1]]),
        mixing=_mixing(correlate(pairs, pulses), tuple(loads), np.where(falls < 0, -1.0, 1.0), counts[:, 0]),
        lattice=lattice_for(loads),
    )
    return effect, falls


def _least_margin(problem: Problem, loads: Mapping[str, Timed], pairs: Pairs) -> LimitState:
    uses = problem.limit_state.uses()
    loads = {name: load for name, load in loads.items() if uses is None or name in uses}
    if not loads:
        return problem.limit_state
    effect, falls = _untried_effect(problem, loads, pairs)
    is_correlated = any(first in loads and second in loads for first, second, _ in pairs)
    adds, keeps_shape = form_of(problem, effect)
    most = int(np.log(MOST_ENTRIES) / np.log(effect.lattice.nodes.size))
    if not (is_sum := adds and not is_correlated) and len(loads) > most:
        cause = (
            f"'pulses' takes at most {most} loads that are correlated, or whose effects on g do not just add"
            f"{', where one has a presence' * (effect.lattice is FINE)}, and there are {len(loads)}."
        )
        raise beyond_pulses(problem, cause, "Write g as a resistance less a sum of effects, or join some loads.")
    entries = effect.lattice.size * (len(loads) - 1) if is_sum else effect.lattice.nodes.size ** len(loads)
    if not keeps_shape and entries > _SLOW and lives_can_serve(problem):
        raise BeyondPulsesError("the loads are so entangled that 'pulses' would take minutes.", "load_combination")
    if not keeps_shape and (set(problem.processes) & set(problem.processes if uses is None else uses)):
        raise InputError(f"the loads' effects vary with a process, or with each other's factors. {_NO_PROCESS}", _KEY)
    shares = np.where(falls.any(axis=0), falls, 1.0)
    margin = LeastMargin(
        problem.limit_state,
        effect=evolve(effect, is_sum=is_sum),
        shares=dict(zip(loads, shares / np.linalg.norm(shares, axis=0), strict=True)),
        line={name: ends_of(load, fall) for (name, load), fall in zip(loads.items(), falls, strict=True)},
    )
    lasting = {name: values for name, values in medians(problem).items() if name not in loads}
    return evolve(margin, places=margin.places_for(problem.fixed | lasting)) if keeps_shape else margin


def ends_of(load: Timed, fall: Array) -> tuple[Array, Array]:
    """A load that lowers g by `fall`: at its mildest, and at a high value. A rare one has such a value only far out."""
    pulse, sense = load.pulse, np.where(fall < 0, -1.0, 1.0)
    low, worst = pulse.from_normal(sense * SMOOTH.nodes[0]), Worst(pulse, load.repetitions, sense)
    high = worst.from_normal(sense * _HIGH)
    return low, np.where((high != low) & (high != 0), high, worst.from_normal(sense * 3 * _HIGH))


def _mixing(correlation: Correlation | None, names: tuple[str, ...], senses: Array, counts: Array) -> Array:
    """A pulse depends on the slower ones that hold it. Loads with the same pulses share their axes evenly."""
    mixing = np.eye(len(names))[:, :, None] * np.ones(senses.shape[-1])
    if correlation is not None:
        factor = np.moveaxis(senses[:, None] * correlation.apply(mixing, names), -1, 0)
        lower = np.linalg.cholesky(factor @ factor.mT)
        for count in np.unique(counts):
            block: Any = (slice(None), *np.ix_(counts == count, counts == count))
            sizes, directions = np.linalg.eigh(lower[block] @ lower[block].mT)
            root = directions * np.sqrt(sizes)[:, None] @ directions.mT
            lower[:, :, counts == count] = lower[:, :, counts == count] @ np.linalg.solve(lower[block], root)
        mixing = np.moveaxis(lower, 0, -1)
    return senses[:, None] * mixing
