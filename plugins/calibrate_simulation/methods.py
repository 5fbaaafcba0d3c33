"""The three sampling methods. Each takes one situation at a time, and its samples in large arrays."""

from collections.abc import Callable, Iterable
from typing import ClassVar

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array, Caution, Estimate, Method, Problem, bisect, option
from calibrate_simulation.event import Event, alone
from calibrate_simulation.findings import Findings
from calibrate_simulation.mixture import DesignPoints, Mixture
from calibrate_simulation.splitting import subset_chunks
from calibrate_simulation.tally import Tally, chunk_sizes, crude_chunks, until

_REACH = 2.0  # how far from β to look for g = 0
_HALVINGS = 30  # which put the design point on g = 0 to nine digits

_UNCOVERED = Caution(
    "subset-instead",
    "FORM found no design points that account for the failures, so subset simulation was used instead. "
    "For a second opinion, verify it with the method 'lives'.",
)


@frozen(kw_only=True)
class _Sampling(Method):
    takes_systems: ClassVar[bool] = True
    batch_size: ClassVar[int] = 4

    cov: float = option(0.05, at_least=1e-6, at_most=0.5)
    seed: int = option(0, at_least=0)
    max_samples: int = option(10_000_000, at_least=100)

    def _each(self, problem: Problem, chunks: Callable[[Event, int, Array], Iterable[Tally]]) -> Estimate:
        """`chunks` is given each situation's event, its row, and the mask of the variables that are random in it."""
        found, alpha = Findings.blank(problem.size), np.zeros((len(problem.names), problem.size))
        for row, (one, random) in enumerate(alone(problem)):
            if not random.any():
                g = one.g_at({}).item()
                found.sign[row], found.probability[row] = 1 if g > 0 else -1, np.nan if np.isnan(g) else 0
                continue
            event = Event.rarer(one, self.seed, self.max_samples)
            tally = until(self.cov, chunks(event, row, random))
            found.sign[row] = -1 if event.is_survival else 1
            found.probability[row], found.error[row] = tally.probability, tally.standard_error
            found.samples[row], found.undefined[row] = event.samples, event.undefined
            alpha[random, row] = found.sign[row] * (tally.centroid / np.linalg.norm(tally.centroid))
        u = _crossing(problem, found.beta, alpha)
        slopes = dict(zip(problem.names, alpha, strict=True))
        return found.estimate(self.cov, problem.point(np.nan_to_num(u)), slopes, is_lost=np.isnan(u[0]))


def _crossing(problem: Problem, beta: Array, alpha: Array) -> Array:
    """The point near β α at which the line along α, (variables, situations), enters failure. NaN if there is none."""
    u = np.full(alpha.shape, np.nan)
    rows = np.flatnonzero(np.isfinite(beta + alpha.sum(axis=0)))
    if not rows.size:
        return u
    some, alpha = problem.take(rows), alpha[:, rows]
    safe, failed = beta[rows] - _REACH, beta[rows] + _REACH
    crosses = (some.g(safe * alpha) > 0) & ~(some.g(failed * alpha) > 0)
    safe, _ = bisect(lambda distance: some.g(distance * alpha) > 0, safe, failed, _HALVINGS)
    u[:, rows] = np.where(crosses, safe * alpha, np.nan)
    return u


@frozen(kw_only=True)
class MonteCarlo(_Sampling):
    """Crude Monte Carlo sampling: it assumes nothing of g, and needs 1 / (cov² Pf) samples.

    It stops when the coefficient of variation of Pf is down to `cov`, or at `max_samples` in a situation. The same
    `seed` gives the same result.
    """

    synonyms: ClassVar = ("mc", "mcs", "crude-monte-carlo")

    def solve(self, problem: Problem) -> Estimate:
        return self._each(problem, lambda event, *_: crude_chunks(event, self.cov))


@frozen(kw_only=True)
class Importance(_Sampling):
    """Importance sampling about every design point that FORM finds: a few thousand samples, whatever Pf is.

    It stops when the coefficient of variation of Pf is down to `cov`, or at `max_samples` in a situation. The same
    `seed` gives the same result. Where the design points do not account for the failures, it warns and uses subset
    simulation.
    """

    synonyms: ClassVar = ("importance-sampling", "is")
    batch_size: ClassVar[int] = 256

    def solve(self, problem: Problem) -> Estimate:
        points, is_uncovered = DesignPoints.of(problem), np.zeros(problem.size, dtype=bool)

        def chunks(event: Event, row: int, random: Array) -> Iterable[Tally]:
            centres = points.centres(row, of_survival=event.is_survival)[random]
            if centres.size:
                mixture = Mixture.about(centres)
                if problem.limit_state.is_plain(event.problem.names) or mixture.covers(event):
                    return (mixture.sample(event, size) for size in chunk_sizes(event, self.cov))
            is_uncovered[row] = True
            return subset_chunks(event, self.cov)

        found = self._each(problem, chunks)
        return evolve(found, warnings={_UNCOVERED: is_uncovered, **found.warnings})


@frozen(kw_only=True)
class Subset(_Sampling):
    """Subset simulation: for a small Pf with many variables, or with no usable design point.

    It stops when the coefficient of variation of Pf is down to `cov`, or at `max_samples` in a situation. The same
    `seed` gives the same result.
    """

    synonyms: ClassVar = ("subset-simulation", "sus")

    def solve(self, problem: Problem) -> Estimate:
        return self._each(problem, lambda event, *_: subset_chunks(event, self.cov))
