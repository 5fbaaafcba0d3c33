"""The methods that a study can name."""

from typing import ClassVar, Literal

from attrs import frozen

from calibrate.plugin import Estimate, Method, Problem, option
from calibrate_second_moment.curvature import Formula, corrected
from calibrate_second_moment.frugal import frugal_nearby, frugal_search
from calibrate_second_moment.moments import Transform, from_moments, linearised
from calibrate_second_moment.search import Found, search, search_nearby


@frozen(kw_only=True)
class _Searching(Method):
    max_iterations: int = option(200, at_least=1)
    search: Literal["auto", "full", "quick"] = "auto"

    def _is_quick(self, problem: Problem) -> bool:
        return self.search == "quick" or (self.search == "auto" and problem.limit_state.is_costly())

    def _found(self, problem: Problem) -> Found:
        return (frugal_search if self._is_quick(problem) else search)(problem, self.max_iterations)


@frozen(kw_only=True)
class Form(_Searching):
    """The first-order reliability method, with the full distributions.

    β is the distance to the nearest point of g = 0 in standard space. `max_iterations` limits each search for it.
    The `search` is `full`, which looks widely for other design points, or `quick`, which spares values of g. `auto` is
    quick for a costly or a noisy g.
    """

    def solve(self, problem: Problem) -> Estimate:
        return self._found(problem).estimate(problem)

    def solve_nearby(self, problem: Problem) -> Estimate:
        found = frugal_nearby(problem) if self._is_quick(problem) else search_nearby(problem, self.max_iterations)
        return found.estimate(problem)


@frozen(kw_only=True)
class Sorm(_Searching):
    """FORM, corrected for the curvature of g = 0 at the design point.

    `formula` is `breitung` or `hohenbichler`. It gives no β on a kink, or where 1 + βκ is not above zero.
    """

    formula: Formula = "breitung"

    def solve(self, problem: Problem) -> Estimate:
        return corrected(problem, self._found(problem), self.formula)


@frozen(kw_only=True)
class HasoferLind(Form):
    """The distance from the origin to g = 0, from two moments only.

    `transform` is `normal`, x = μ + σu, or `log`, x = μ exp(δu).
    """

    is_second_moment: ClassVar[bool] = True

    transform: Transform = "normal"

    def solve(self, problem: Problem) -> Estimate:
        return super().solve(from_moments(problem, self.transform))

    def solve_nearby(self, problem: Problem) -> Estimate:
        return super().solve_nearby(from_moments(problem, self.transform))


@frozen(kw_only=True)
class Afom(HasoferLind):
    """The second-moment index of g, linearised about a point.

    `at` is `design-point`, which gives Hasofer and Lind's index, `nominal` or `mean`. `transform` is `normal`,
    x = μ + σu, or `log`, x = μ exp(δu).
    """

    at: Literal["design-point", "nominal", "mean"] = "design-point"

    def solve(self, problem: Problem) -> Estimate:
        if self.at == "design-point":
            return super().solve(problem)
        return linearised(from_moments(problem, self.transform), problem.nominal if self.at == "nominal" else {})

    def solve_nearby(self, problem: Problem) -> Estimate:
        return super().solve_nearby(problem) if self.at == "design-point" else self.solve(problem)


@frozen
class Mvfom(Method):
    """The mean-value first-order index, g(μ)/σ. It depends on how g is written."""

    is_second_moment: ClassVar[bool] = True

    def solve(self, problem: Problem) -> Estimate:
        return Afom(at="mean").solve(problem)
