"""What sampling found in each situation, and the estimate that these make for a batch."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array, Estimate, Problem
from calibrate_simulation.direction import crossing, direction
from calibrate_simulation.event import Event
from calibrate_simulation.tally import Tally

_NO_FAILURE = (
    "No failure was seen: Pf is an upper bound at 95 % confidence, and β a lower bound. "
    "Raise method.max_samples, or choose a method for rarer events."
)
_UNDEFINED = "g is undefined at some samples, which count as failures. To decide otherwise, use where() in g."
_NO_DIRECTION = "The samples show no single direction of failure, so there is no design point and no α."


@frozen(eq=False)
class Finding:
    """One situation's result. `alpha` has an entry for each variable of the batch."""

    beta: float
    alpha: Array
    standard_error: float = 0.0
    samples: int = 0
    undefined: int = 0
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, event: Event, tally: Tally, random: Array, cov: float, notes: Sequence[str]) -> "Finding":
        """`random` marks the batch's variables that `event` has, and `cov` is what was asked for."""
        sign, warnings = -1 if event.is_survival else 1, list(notes)
        alpha = np.zeros(random.size)
        alpha[random] = sign * direction(tally)
        if not tally.total:
            warnings.append(_no_survival(tally.probability) if event.is_survival else _NO_FAILURE)
        elif tally.cov > cov:
            warnings.append(_shortfall(tally.cov, cov))
        if event.undefined:
            warnings.append(_UNDEFINED)
        beta = -sign * special.ndtri(tally.probability) if tally.probability < 1 else np.nan
        if event.is_survival and not tally.total:
            beta = -np.inf  # A bound would lie on the unsafe side.
        return cls(beta, alpha, tally.standard_error, event.samples, event.undefined, tuple(warnings))

    @classmethod
    def without_scatter(cls, problem: Problem, variables: int) -> "Finding":
        """For a situation in which nothing is random, g decides."""
        g = problem.g_at({}).item()
        return cls(np.nan if np.isnan(g) else np.inf if g > 0 else -np.inf, np.full(variables, np.nan))


def _rounded_up(value: float) -> float:
    """To one digit, so that like situations share a warning."""
    unit = 10.0 ** math.floor(math.log10(min(value, 1)))
    return float(np.ceil(value / unit) * unit)


def _no_survival(bound: float) -> str:
    return (
        f"No survival was seen, so Pf is given as 1. It is within {_rounded_up(bound):g} of that at 95 % confidence. "
        "Check the sign of g, and its units."
    )


def _shortfall(reached: float, cov: float) -> str:
    return (
        f"Sampling stopped at method.max_samples with a cov of up to {_rounded_up(reached):g}, "
        f"where {cov:g} was asked for. Raise max_samples, or choose a method for rarer events."
    )


def estimate(problem: Problem, findings: Sequence[Finding]) -> Estimate:
    """The `findings` of all the situations of `problem`, with their design points."""
    beta, error = np.array([(found.beta, found.standard_error) for found in findings]).T
    samples, undefined = np.array([(found.samples, found.undefined) for found in findings]).T
    alpha = np.array([found.alpha for found in findings]).T
    u = crossing(problem, beta, alpha)
    lost = np.isnan(u[0])
    texts = dict.fromkeys(text for found in findings for text in found.warnings)
    warnings = {text: np.array([text in found.warnings for found in findings]) for text in texts}
    return Estimate(
        beta=beta,
        converged=~np.isnan(beta),
        standard_error=error,
        design_point={name: np.where(lost, np.nan, x) for name, x in problem.point(np.nan_to_num(u)).items()},
        alpha=dict(zip(problem.names, np.where(lost, np.nan, alpha), strict=True)),
        details={"samples": samples, "undefined_samples": undefined},
        warnings=warnings | {_NO_DIRECTION: lost & (error > 0)},
    )
