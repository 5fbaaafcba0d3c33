"""The nearest design point of each situation, and what a user should know about it.

One quick search settles an ordinary g. A β is given only if g changes sign at its point, and no point across g = 0
was seen nearer to the origin.
"""

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array, Caution, Estimate, Problem
from calibrate_second_moment.descent import confirmed, iterate, nudge, tolerance
from calibrate_second_moment.rivals import Explored, explore, is_alone
from calibrate_second_moment.space import Plane, norm, side_of

_QUICK_STEPS = 20  # within which an ordinary g settles
_SMALL_MOVE = 100  # tolerances, whose square is still far below the digits of β that a fit needs
_NOTABLE = 0.1  # a second design point's Pf over the first's, from which β is too high by some hundredths

_SEVERAL = Caution(
    "several-design-points",
    "g has several design points that are nearly as close, and β counts only the nearest. "
    "A positive β is then too high, which is unsafe. Verify it with the method 'importance'.",
    unsafe=True,
)
_CORNER = Caution(
    "design-point-on-kink",
    "The design point lies on a kink or a jump of g (min, max, abs, where, or a divisor that passes through zero). "
    "β is its distance, but a plane fits badly there and Pf is rough. Verify it with the method 'subset'.",
    unsafe=True,
)
UNDEFINED = Caution(
    "undefined-g",
    "g is undefined at points no further from the medians than the design point, and the search passed over them. "
    "If they are failures, say so in g with where().",
    key="limit_state",
    unsafe=True,
)
_UNSETTLED = Caution(
    "search-not-settled",
    "The search did not settle on the nearest design point. Raise method.max_iterations, or use the method 'subset'.",
)
_NO_CROSSING = Caution(
    "no-failure-seen",
    "The search found no point at which g changes sign, nor a proof that there is none. "
    "Check that g depends on the variables, and that they can reach failure.",
    key="limit_state",
)
_NO_ORIGIN = Caution(
    "undefined-g",
    "g is undefined at the variables' medians, so β has no sign. Define it there with where().",
    key="limit_state",
)


@frozen(eq=False)
class Found:
    points: Plane
    """The design points along the second-last axis, nearest first. β is ±∞ where the outcome is certain."""

    warnings: dict[str, Array]
    resolution: float = 0.0

    @classmethod
    def single(cls, plane: Plane, warnings: dict[str, Array], resolution: float = 0.0) -> "Found":
        return cls(Plane(plane.beta[None], plane.alpha[:, None], plane.slope[None]), warnings, resolution)

    @property
    def nearest(self) -> Plane:
        return Plane(self.points.beta[0], self.points.alpha[:, 0], self.points.slope[0])

    def estimate(self, problem: Problem) -> Estimate:
        points = self.points.foot
        return Estimate(
            beta=self.nearest.beta,
            converged=~np.isnan(self.nearest.beta),
            resolution=self.resolution,
            alpha=dict(zip(problem.names, self.nearest.alpha, strict=True)),
            design_point=problem.point(points[:, 0]),
            points=points.swapaxes(0, 1),
            warnings=self.warnings,
        )


@np.errstate(all="ignore")
def search(problem: Problem, max_iterations: int) -> Found:
    """Every situation's design points."""
    plain, quick = problem.limit_state.is_plain(problem.names), min(max_iterations, _QUICK_STEPS)
    origin = problem.g(np.zeros((len(problem.names), 1)))
    side, no_origin = side_of(origin), np.isnan(origin)
    # Only a plain g starts from the last solution. Any other could stay at a point that is no longer the nearest.
    start = problem.start if plain and problem.start is not None else nudge(problem)
    first = confirmed(problem, side, iterate(problem, start, quick))
    first.beta[no_origin] = np.nan

    if (rows := np.flatnonzero(np.isnan(first.beta) & ~no_origin)).size:
        rows = rows[problem.take(rows).proven_sign() == side[rows]]
        first.beta[rows], first.alpha[:, rows] = side[rows] * np.inf, np.nan
    open_ = ~(np.isinf(first.beta) | no_origin)
    if plain:
        open_ &= ~is_alone(problem, origin, first, quick)
    if not open_.any():
        return Found.single(first, {_NO_ORIGIN: no_origin})
    explored = explore(problem, origin, first, open_, max_iterations)
    return Found(explored.points, _warnings(explored, open_) | {_NO_ORIGIN: no_origin})


@np.errstate(all="ignore")
def search_nearby(problem: Problem, max_iterations: int) -> Found:
    """The tangent planes at `problem.start`. Their β errs by the square of the design point's move.

    Where that move is not small, as on a kink, it takes a whole search.
    """
    assert problem.start is not None
    plane = Plane.tangent(problem, problem.start)
    if (rows := np.flatnonzero(~(norm(plane.foot - problem.start) < _SMALL_MOVE * tolerance(problem)))).size:
        plane.put(rows, search(problem.take(rows), max_iterations).nearest)
    return Found.single(plane, {})


def _warnings(explored: Explored, open_: Array) -> dict[str, Array]:
    distance, missing = abs(explored.points.beta), open_ & np.isnan(explored.points.beta[0])
    log_tail = special.log_ndtr(-distance[:2])
    return {
        _SEVERAL: (log_tail[1:] > log_tail[0] + np.log(_NOTABLE)).any(axis=0),
        _CORNER: np.isfinite(distance[0]) & np.isnan(explored.points.slope[0]),
        UNDEFINED: np.isfinite(explored.undefined) & ~(explored.undefined > 1.001 * distance[0]),
        _UNSETTLED: missing & explored.crossed,
        _NO_CROSSING: missing & ~explored.crossed,
    }
