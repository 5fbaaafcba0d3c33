"""The probability that a Gaussian response passes a barrier within its duration, from rates of crossing."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, get_args

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.plugin import Array, Chart, Estimate, Method, Problem, Series, require
from calibrate_vibration.barriers import Ray, find_barriers, is_one_sum
from calibrate_vibration.cautions import cautions
from calibrate_vibration.likeliest import design_point
from calibrate_vibration.processes import StationaryProcess
from calibrate_vibration.rates import Crossing
from calibrate_vibration.responses import Response, are_stationary, longest_duration, processes_of
from calibrate_vibration.stationary import Storms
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
_SUMMED = "The components feel different sums of the processes, so Pf is the sum of theirs, which is an upper bound."
_UNSTEADY = (
    "the random variables change the mix of wind effects in g too much for 'first-passage' to follow with quadratic "
    "drag. Choose 'first-passage-sampling'."
)
_HORIZON = 37.0  # the β beyond which Pf is too small for a float
_SAME_SUM = 0.9  # the least correlation between two sums that may be given one shape
_NO_POINT = "The search for a design point did not settle, so there are no partial factors. β does not depend on it."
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
        return self.with_design_point(problem, self.solve_nearby(problem))

    @np.errstate(all="ignore")
    def solve_nearby(self, problem: Problem) -> Estimate:
        """β is an integral, so a fit's slopes need no design point."""
        crossing, summed = self._crossing_for(problem), ~is_one_sum(problem)
        require(~summed | bool(problem.limit_state.components()), NOT_ONE_SUM, "limit_state")
        beta, rough = np.empty(problem.size), np.empty(problem.size, dtype=bool)
        for rows, find in ((~summed, self._of_one_sum), (summed, self._sum_of_components)):
            if rows.any():
                beta[rows], rough[rows] = find(problem if rows.all() else problem.take(rows), crossing)
        warnings = self._warnings(problem, crossing) | {_ROUGH: rough, _SUMMED: summed, UNDEFINED: np.isnan(beta)}
        return Estimate(beta=beta, converged=~np.isnan(beta), warnings=warnings)

    def with_design_point(self, problem: Problem, estimate: Estimate) -> Estimate:
        """`estimate` with the design point and α, and with the warnings that both methods give."""
        found, matters = design_point(problem, self._crossing_for(problem)), abs(estimate.beta) < _HORIZON
        values, alpha = ({name: np.where(matters, array, np.nan) for name, array in part.items()} for part in found)
        lost = matters & np.isnan(next(iter(alpha.values())))
        warnings = {**estimate.warnings, **cautions(problem, values), _NO_POINT: lost}
        return evolve(estimate, design_point=values, alpha=alpha, warnings=warnings)

    def _warnings(self, problem: Problem, crossing: Crossing) -> dict[str, Any]:
        replaced = f"A process has no bandwidth, so crossing = 'poisson' stands in for {self.crossing!r}."
        return {
            **{_UNSAFE[choice]: True for choice in (crossing, self.strength) if choice in _UNSAFE},
            f"{replaced} It errs on the safe side.": crossing != self.crossing,
            _TRANSIENT: crossing == "vanmarcke" and not are_stationary(processes_of(problem)),
        }

    def _crossing_for(self, problem: Problem) -> Crossing:
        unknown = any(isinstance(p, StationaryProcess) and p.bandwidth is None for p in processes_of(problem))
        return "poisson" if unknown else self.crossing

    def _of_one_sum(self, problem: Problem, crossing: Crossing) -> tuple[Array, Array]:
        _require_steady_shapes(problem)
        return self.reliability(problem, crossing)

    def reliability(self, problem: Problem, crossing: Crossing) -> tuple[Array, Array]:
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
        betas, rough = np.array([self._of_one_sum(part, crossing) for part in parts]).swapaxes(0, 1)
        return -special.ndtri_exp(np.minimum(np.logaddexp.reduce(special.log_ndtr(-betas)), 0)), rough.any(axis=0)

    @np.errstate(all="ignore")
    def describe(self, problem: Problem) -> Mapping[str, Any]:
        if not problem.processes:
            return {}
        details = self.components(problem)
        if len(problem.names) == 1:
            details["characteristic_strength"] = np.where(is_one_sum(problem), characteristic_strength(problem), np.nan)
        return details

    @np.errstate(all="ignore")
    def components(self, problem: Problem) -> dict[str, Any]:
        """β and Pf of each component of a series system, on its own."""
        crossing, parts = self._crossing_for(problem), problem.limit_state.components()
        betas = {name: self.reliability(evolve(problem, limit_state=part), crossing)[0] for name, part in parts.items()}
        listed = {name: {"beta": beta, "pf": special.ndtr(-beta)} for name, beta in betas.items()}
        return {"components": listed} if listed else {}

    @np.errstate(all="ignore")
    def charts(self, problem: Problem) -> Sequence[Chart]:
        """Pf against the strength and, for stationary processes, against the duration."""
        processes, charts = processes_of(problem), []
        passage = Passage.of(problem, "poisson")
        barriers = find_barriers(problem, np.zeros((len(problem.names), 1, 1)))
        level = Response.standardised(passage.response, barriers).levels.min()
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
        curves = {crossing: evolve(self, crossing=crossing).solve_nearby(varied).pf for crossing in crossings}
        return tuple(Series(name, x[pf > 0], pf[pf > 0]) for name, pf in curves.items() if (pf > 0).any())


def _require_steady_shapes(problem: Problem) -> None:
    """A sum with squares is given the shape that it has at the medians, so it must be much the same sum elsewhere."""
    if len(problem.processes) == 1 or not problem.names or not (storms := Storms.of(problem)).shapes:
        return
    axes = np.eye(len(problem.names))
    ray = Ray.at(problem, 3 * np.hstack([axes, -axes])[..., None])
    for leader in storms.shapes:
        correlation = storms.part(ray.processes, ray.direction, leader)[1]
        require((abs(correlation) > _SAME_SUM).all(axis=0), _UNSTEADY, "method.name")
