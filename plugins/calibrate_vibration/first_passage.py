"""The probability that a Gaussian response passes a barrier within its duration, from rates of crossing."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, ClassVar, get_args

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.plugin import Array, Chart, Estimate, Method, Problem, Series, require
from calibrate_vibration.barriers import Ray, is_one_sum
from calibrate_vibration.processes import StationaryProcess
from calibrate_vibration.rates import Crossing
from calibrate_vibration.responses import are_stationary, longest_duration, processes_of
from calibrate_vibration.sources import leaders
from calibrate_vibration.strength import Passage, Strength, characteristic_strength, reliability

NOT_ONE_SUM = (
    "first passage needs the processes to enter g through one weighted sum, as in R - abs(X + 2 * Y). "
    "Rewrite g so, or give each sum its own entry of `components` and use 'first-passage'."
)
UNDEFINED = (
    "g is undefined at points that matter, so there is no Pf. Look for a root or a logarithm of less than zero, "
    "and bound the variable or rewrite g."
)
_ROUGH = "g is strongly curved in its random variables, so Pf may be off by 10 % or more. Check it by sampling."
_UNEQUAL = "The processes differ in duration. They start together, and a stationary one acts until the last has ended."
_SUMMED = "The components feel different sums of the processes, so Pf is the sum of theirs, which is an upper bound."
_UNCOMBINED = (
    "{} and {} seem to come from one storm or earthquake, but they describe it differently, so they are added as "
    "independent. That is unsafe: the standard deviation of their sum may be up to {:.0f} % higher. Give both the "
    "same wind, or the same ground motion and bands."
)
_SIZES = np.array([10, 25, 42])  # in %, few so that situations share a warning. The last is √2 − 1.
_TRANSIENT = (
    "For a non-stationary process, crossing = 'vanmarcke' can be unsafe: Pf is often 10 to 40 % too low. "
    "Check it with --verify first-passage-sampling."
)
_UNSAFE = {
    "envelope": "crossing = 'envelope' can be unsafe: for a lightly damped oscillator Pf is up to 3 times too low.",
    "survival": "strength = 'survival' is unsafe: it conditions on survival twice, so Pf is too low. Use 'exact'.",
}


@frozen(kw_only=True)
class FirstPassage(Method):
    """First passage of a Gaussian process, from rates of crossing.

    g sets one barrier, as in R - (D + W), or two, as in R - abs(W). `crossing` is the rate at each: `vanmarcke` allows
    for crossings that come in clumps, `poisson` takes them as independent and errs on the safe side, and `envelope`
    counts the envelope's and can be unsafe. `strength` is how the random variables enter: `exact` averages the
    probability, `averaged` averages the rate and errs on the safe side, and `survival` is unsafe. The last two are
    Nakayama's (1985) levels I and II.
    """

    takes_processes: ClassVar[bool] = True
    takes_systems: ClassVar[bool] = True
    batch_size: ClassVar[int] = 4096

    crossing: Crossing = "vanmarcke"
    strength: Strength = "exact"

    @np.errstate(all="ignore")
    def solve(self, problem: Problem) -> Estimate:
        crossing = self._crossing_for(problem)
        beta, rough = self._reliability(problem, crossing)
        if (summed := ~is_one_sum(problem)).any():
            require(~summed | bool(problem.limit_state.components()), NOT_ONE_SUM, "limit_state")
            beta[summed], rough[summed] = self._sum_of_components(problem.take(summed), crossing)
        warnings = self._warnings(problem, crossing) | {_ROUGH: rough, _SUMMED: summed, UNDEFINED: np.isnan(beta)}
        return Estimate(beta=beta, converged=~np.isnan(beta), warnings=warnings)

    def _warnings(self, problem: Problem, crossing: Crossing) -> dict[str, Any]:
        replaced = f"A process has no bandwidth, so crossing = 'poisson' stands in for {self.crossing!r}."
        return {
            **{_UNSAFE[choice]: True for choice in (crossing, self.strength) if choice in _UNSAFE},
            f"{replaced} It errs on the safe side.": crossing != self.crossing,
            _TRANSIENT: crossing == "vanmarcke" and not are_stationary(processes_of(problem)),
            **sum_warnings(problem),
        }

    def _crossing_for(self, problem: Problem) -> Crossing:
        unknown = any(isinstance(p, StationaryProcess) and p.bandwidth is None for p in processes_of(problem))
        return "poisson" if unknown else self.crossing

    def _reliability(self, problem: Problem, crossing: Crossing) -> tuple[Array, Array]:
        """Where g is undefined, β stands only if it hardly matters whether those points fail."""
        passage = Passage.of(problem, crossing)
        beta, rough = reliability(passage, self.strength)
        if (open_ := np.isnan(beta)).any():
            low, rough[open_] = reliability(evolve(passage.take(open_), undefined="fails"), self.strength)
            high, _ = reliability(evolve(passage.take(open_), undefined="holds"), self.strength)
            beta[open_] = np.where(np.isclose(low, high, rtol=0, atol=0.005), low, np.nan)
        return beta, rough

    def _sum_of_components(self, problem: Problem, crossing: Crossing) -> tuple[Array, Array]:
        parts = [evolve(problem, limit_state=part) for part in problem.limit_state.components().values()]
        require(all(is_one_sum(part).all() for part in parts), NOT_ONE_SUM, "limit_state.components")
        betas, rough = np.array([self._reliability(part, crossing) for part in parts]).swapaxes(0, 1)
        return -special.ndtri_exp(np.minimum(np.logaddexp.reduce(special.log_ndtr(-betas)), 0)), rough.any(axis=0)

    @np.errstate(all="ignore")
    def describe(self, problem: Problem) -> Mapping[str, Any]:
        if len(problem.names) != 1 or not problem.processes:
            return {}
        return {"characteristic_strength": np.where(is_one_sum(problem), characteristic_strength(problem), np.nan)}

    @np.errstate(all="ignore")
    def charts(self, problem: Problem) -> Sequence[Chart]:
        """Pf against the strength and, for stationary processes, against the duration."""
        processes, charts = processes_of(problem), []
        level = Passage.of(problem, "poisson").at_medians().levels.min()
        if 0 < level < np.inf:
            ratios = np.linspace(0.5, 1.5, 15)
            chart = Chart(
                name="pf-strength",
                title="Probability of first passage against strength",
                x_label="Median strength above the static load, in standard deviations of the response",
                y_label="Pf",
                series=self._curves(problem, level * ratios, [{"sd": p.sd / ratios} for p in processes]),
                log_y=True,
                x_marks=(level,),
            )
            charts.append(chart)
        if are_stationary(processes):
            duration = longest_duration(processes).item()
            durations = duration * np.geomspace(0.01, 100, 15)
            chart = Chart(
                name="pf-duration",
                title="Probability of first passage against duration",
                x_label="Duration (s)",
                y_label="Pf",
                series=self._curves(problem, durations, [{"duration": durations}] * len(processes)),
                log_x=True,
                log_y=True,
                x_marks=(duration,),
            )
            charts.append(chart)
        return [chart for chart in charts if chart.series]

    def _curves(self, problem: Problem, x: Array, changes: list[dict[str, Any]]) -> tuple[Series, ...]:
        """Pf by each rate of crossing, when each process has its `changes`, which hold a value for each `x`."""
        copies = problem.take(np.zeros(x.size, dtype=int))
        changed = zip(copies.processes, processes_of(copies), changes, strict=True)
        varied = evolve(copies, processes={name: evolve(process, **change) for name, process, change in changed})
        crossings = dict.fromkeys(evolve(self, crossing=choice)._crossing_for(problem) for choice in get_args(Crossing))
        curves = {crossing: evolve(self, crossing=crossing).solve(varied).pf for crossing in crossings}
        return tuple(Series(name, x[pf > 0], pf[pf > 0]) for name, pf in curves.items() if (pf > 0).any())


def sum_warnings(problem: Problem) -> dict[str, Array]:
    """What is assumed in adding up the processes."""
    processes = processes_of(problem)
    longest = longest_duration(processes)
    short = [p.duration < 0.999 * longest for p in processes if isinstance(p, StationaryProcess)]
    return {_UNEQUAL: np.any(np.broadcast_arrays(False, *short), axis=0), **_uncombined(problem)}


def _uncombined(problem: Problem) -> dict[str, Array]:
    """Where processes of one event have to be taken as independent, and how much larger their sum could be."""
    processes, names = processes_of(problem), list(problem.processes)
    source, event = leaders(processes), leaders(processes, by_event=True)
    if (source == event).all():
        return {}
    weights = abs(Ray.at(problem, np.zeros((len(problem.names), 1, 1))).direction[:, 0])
    warnings = {}
    for i, j in combinations(range(len(names)), 2):
        excess = np.nan_to_num((weights[i] + weights[j]) / np.hypot(weights[i], weights[j]) - 1)
        apart = (event[i] == event[j]) & (source[i] != source[j]) & (excess > 0.01)
        percent = np.where(apart, _SIZES[np.searchsorted(_SIZES, 100 * excess)], 0)
        for size in np.unique(percent[percent > 0]):
            warnings[_UNCOMBINED.format(names[i], names[j], size)] = percent == size
    return warnings
