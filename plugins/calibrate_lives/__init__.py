"""Pf from sampled lives, for any g. It shares no numerics with the searches or with the host's load combinations."""

from collections.abc import Mapping
from typing import ClassVar

from attrs import frozen

from calibrate.plugin import Estimate, Life, Method, Problem, hookimpl, option


@frozen(kw_only=True)
class Lives(Method):
    """Sampled lives: the exact Pf of any g, with its loads' pulses, its years and its components taken whole.

    It stops when the coefficient of variation of Pf is down to `cov`, or when a situation has had `max_samples` values
    of g. The same `seed` gives the same result. Where the loads have companions and no pulses, it samples those cases.
    """

    takes_lives: ClassVar[bool] = True
    takes_systems: ClassVar[bool] = True
    batch_size: ClassVar[int] = 1024

    cov: float = option(0.02, at_least=1e-6, at_most=0.5)
    seed: int = option(0, at_least=0)
    max_samples: int = option(10_000_000, at_least=100)

    def solve(self, problem: Problem) -> Estimate:
        return self._solve(problem, None)

    def solve_life(self, life: Life) -> Estimate:
        return self._solve(life.at_instant(), life)

    def _solve(self, instant: Problem, life: Life | None) -> Estimate:
        from calibrate_lives.estimate import estimate  # Every command loads this module, and few need the rest.

        return estimate(instant, life, self.cov, self.seed, self.max_samples)


@hookimpl
def calibrate_methods() -> Mapping[str, type[Method]]:
    return {"lives": Lives}
