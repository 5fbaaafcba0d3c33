"""The methods of first passage. Their numerics are imported when they run, so that other studies start quickly."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from attrs import frozen

from calibrate.plugin import Chart, Estimate, Method, Problem, option
from calibrate_vibration.rates import Crossing, Strength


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

    def solve(self, problem: Problem) -> Estimate:
        from calibrate_vibration.estimates import with_design_point

        return with_design_point(self.solve_nearby(problem), problem, self.crossing)

    def solve_nearby(self, problem: Problem) -> Estimate:
        """β is an integral, so a fit's slopes need no design point."""
        from calibrate_vibration.estimates import estimate

        return estimate(problem, self.crossing, self.strength)

    def describe(self, problem: Problem) -> Mapping[str, Any]:
        from calibrate_vibration.estimates import components, strength_alone

        return components(problem, self.crossing, self.strength) | strength_alone(problem) if problem.processes else {}

    def charts(self, problem: Problem) -> Sequence[Chart]:
        from calibrate_vibration.charts import pf_charts

        return pf_charts(problem, self.strength)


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
