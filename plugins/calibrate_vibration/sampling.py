"""The method `first-passage-sampling`. Its numerics are imported when it runs, so that other studies start quickly."""

from collections.abc import Mapping
from typing import Any, ClassVar

from attrs import frozen

from calibrate.plugin import Estimate, Method, Problem, option


@frozen(kw_only=True)
class FirstPassageSampling(Method):
    """First passage of a Gaussian process, by sampling histories that fail (Au and Beck 2001).

    It needs no assumption about crossings, and a Pf of 1e-7 costs about what 1e-2 does. It stops when the estimate's
    coefficient of variation is `cov`, or after `max_samples` histories in a situation. `seed` fixes the samples.
    """

    takes_processes: ClassVar[bool] = True
    takes_systems: ClassVar[bool] = True
    batch_size: ClassVar[int] = 4

    cov: float = option(0.05, above=0, below=1)
    seed: int = option(0, at_least=0)
    max_samples: int = option(100_000, at_least=100)

    def solve(self, problem: Problem) -> Estimate:
        from calibrate_vibration.samples import sampled_estimate

        return sampled_estimate(problem, self.cov, self.seed, self.max_samples)

    def describe(self, problem: Problem) -> Mapping[str, Any]:
        """A system is sampled whole, so each component's own Pf is by rates of crossing."""
        from calibrate_vibration.estimates import components

        return components(problem, "vanmarcke", "exact") if problem.processes else {}
