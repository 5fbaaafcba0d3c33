"""The method `first-passage`. Its numerics are imported when it runs, so that other studies start quickly."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from attrs import frozen

from calibrate.plugin import Chart, Estimate, Method, Problem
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
