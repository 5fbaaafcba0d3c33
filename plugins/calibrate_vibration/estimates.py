"""The probability that a response passes a barrier within its duration, from rates of crossing."""

from typing import Any

import numpy as np
from attrs import evolve
from scipy import special

from calibrate.plugin import HORIZON, Array, Caution, Estimate, Problem, require
from calibrate_vibration.barriers import Ray, is_one_sum, parts_of
from calibrate_vibration.cautions import cautions
from calibrate_vibration.likeliest import design_point
from calibrate_vibration.processes import StationaryProcess
from calibrate_vibration.rates import Crossing, Strength
from calibrate_vibration.responses import are_stationary, processes_of
from calibrate_vibration.stationary import Storms
from calibrate_vibration.strength import Passage, characteristic_strength, reliability

_REMOTE = 10.0  # the β beyond which nobody misses a design point
_SAME_BETA = 0.005  # half of the last digit of β that is shown
_SAME_SUM = 0.9  # the least correlation between two sums that may be given one shape

NOT_ONE_SUM = (
    "first passage needs the processes to enter g through one weighted sum, as in R - abs(X + 2 * Y). "
    "Rewrite g so, or give each sum its own entry of `components` and use 'first-passage'."
)
_UNSTEADY = (
    "the random variables change the mix of wind effects in g too much for 'first-passage' to follow with quadratic "
    "drag. Choose 'first-passage-sampling'."
)

_VERIFY = "Verify it with the method 'first-passage-sampling'."
UNDEFINED = Caution(
    "undefined-g",
    "g is undefined at points that matter, so there is no Pf. Look for a root or a logarithm of less than zero, "
    "and bound the variable or rewrite g.",
    key="limit_state",
)
_ROUGH = Caution(
    "rough-integral",
    f"g is strongly curved in its random variables, so Pf may be off by 10 % or more. {_VERIFY}",
    unsafe=True,
)
_SUMMED = Caution(
    "components-summed",
    "The components feel different sums of the processes, so Pf is the sum of theirs, which is an upper bound. "
    "The greatest of theirs is a lower one.",
    key="limit_state.components",
)
_NO_POINT = Caution(
    "no-design-point",
    "The search for a design point did not settle, so there are no partial factors. β does not depend on it.",
)
_TRANSIENT = Caution(
    "crossing-rate-low",
    f"For a non-stationary process, crossing = 'vanmarcke' can be unsafe: Pf is often 10 to 40 % too low. {_VERIFY}",
    key="method.crossing",
    unsafe=True,
)
_ENVELOPE = Caution(
    "crossing-rate-low",
    f"crossing = 'envelope' can be unsafe: for a lightly damped oscillator Pf is up to 3 times too low. {_VERIFY}",
    key="method.crossing",
    unsafe=True,
)
_SURVIVAL = Caution(
    "survival-counted-twice",
    "strength = 'survival' is unsafe: it conditions on survival twice, so Pf is too low. Use 'exact'.",
    key="method.strength",
    unsafe=True,
)
_POISSON = Caution(
    "no-bandwidth",
    "A process has no bandwidth, so crossing = 'poisson' stands in. It errs on the safe side. Give the `bandwidth`.",
    key="method.crossing",
)


def possible(crossing: Crossing, problem: Problem) -> Crossing:
    """`crossing`, or Poisson's rate if a process has no bandwidth."""
    unknown = any(isinstance(p, StationaryProcess) and p.bandwidth is None for p in processes_of(problem))
    return "poisson" if unknown else crossing


@np.errstate(all="ignore")
def estimate(problem: Problem, wanted: Crossing, strength: Strength) -> Estimate:
    """β, without a design point."""
    crossing, summed = possible(wanted, problem), ~is_one_sum(problem)
    require(~summed | bool(problem.limit_state.components()), NOT_ONE_SUM, "limit_state")
    beta, rough = np.empty(problem.size), np.empty(problem.size, dtype=bool)
    for rows, find in ((~summed, _of_one_sum), (summed, _sum_of_components)):
        if rows.any():
            beta[rows], rough[rows] = find(problem if rows.all() else problem.take(rows), crossing, strength)
    warnings = {
        _ENVELOPE: crossing == "envelope",
        _SURVIVAL: strength == "survival",
        _POISSON: crossing != wanted,
        _TRANSIENT: crossing == "vanmarcke" and not are_stationary(processes_of(problem)),
        _ROUGH: rough,
        _SUMMED: summed,
        UNDEFINED: np.isnan(beta),
    }
    return Estimate(beta=beta, converged=~np.isnan(beta), warnings=warnings)


@np.errstate(all="ignore")
def with_design_point(found: Estimate, problem: Problem, crossing: Crossing) -> Estimate:
    """`found` with the design point and α, and with the warnings that both methods give."""
    point, matters = design_point(problem, possible(crossing, problem)), abs(found.beta) < HORIZON
    values, alpha = ({name: np.where(matters, array, np.nan) for name, array in part.items()} for part in point)
    lost = (abs(found.beta) < _REMOTE) & np.isnan(next(iter(alpha.values())))
    warnings = {**found.warnings, **cautions(problem, values), _NO_POINT: lost}
    return evolve(found, design_point=values, alpha=alpha, warnings=warnings)


def where_defined(problem: Problem, crossing: Crossing, strength: Strength) -> tuple[Array, Array]:
    """`reliability`. Where g is undefined, β stands only if it hardly matters whether those points fail."""
    passage = Passage.of(problem, crossing)
    beta, rough = reliability(passage, strength)
    if (open_ := np.isnan(beta)).any():
        low, rough[open_] = reliability(evolve(passage.take(open_), undefined="fails"), strength)
        high, _ = reliability(evolve(passage.take(open_), undefined="holds"), strength)
        beta[open_] = np.where(np.isclose(low, high, rtol=0, atol=_SAME_BETA), low, np.nan)
    return beta, rough


def _of_one_sum(problem: Problem, crossing: Crossing, strength: Strength) -> tuple[Array, Array]:
    _require_steady_shapes(problem)
    return where_defined(problem, crossing, strength)


def _sum_of_components(problem: Problem, crossing: Crossing, strength: Strength) -> tuple[Array, Array]:
    parts = parts_of(problem)
    require(all(is_one_sum(part).all() for part in parts), NOT_ONE_SUM, "limit_state.components")
    betas, rough = np.array([_of_one_sum(part, crossing, strength) for part in parts]).swapaxes(0, 1)
    return -special.ndtri_exp(np.minimum(np.logaddexp.reduce(special.log_ndtr(-betas)), 0)), rough.any(axis=0)


def _require_steady_shapes(problem: Problem) -> None:
    """A sum with squares is given the shape that it has at the medians, so it must be much the same sum elsewhere."""
    if len(problem.processes) == 1 or not problem.names or not (storms := Storms.of(problem)).shapes:
        return
    axes = np.eye(len(problem.names))
    ray = Ray.at(problem, 3 * np.hstack([axes, -axes])[..., None])
    for leader in storms.shapes:
        correlation = storms.part(ray.processes, ray.direction, leader)[1]
        require((abs(correlation) > _SAME_SUM).all(axis=0), _UNSTEADY, "method.name")


@np.errstate(all="ignore")
def components(problem: Problem, crossing: Crossing, strength: Strength) -> dict[str, Any]:
    """β and Pf of each component of a series system, on its own."""
    listed = {}
    for name, part in problem.limit_state.components().items():
        beta, _ = where_defined(evolve(problem, limit_state=part), possible(crossing, problem), strength)
        listed[name] = {"beta": beta, "pf": special.ndtr(-beta)}
    return {"components": listed} if listed else {}


@np.errstate(all="ignore")
def strength_alone(problem: Problem) -> dict[str, Any]:
    """The characteristic strength, if there is only one random variable."""
    if len(problem.names) != 1:
        return {}
    return {"characteristic_strength": np.where(is_one_sum(problem), characteristic_strength(problem), np.nan)}
