"""Run g away from the design point, and suspect a point where it is far nearer to failure than its plane says."""

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Problem
from calibrate_surrogate.checks import Checks, on_planes
from calibrate_surrogate.inputs import length, middle_and_ends, run, variables_at

BEYOND = 1.0
"""How far past β the probes go, and so how far a design point may move before they are repeated."""

INSIDE = 0.98
"""The share of β within which a point is surely nearer than the design point."""

_FURTHEST = 8.0  # standard deviations
_SHARES = np.linspace(0, 1, 21)  # of the furthest reach, from which each probe's own is chosen
_RESERVE = 0.3  # the share of its margin at the medians that the plane must keep at a probe
_SURPRISE = 0.5  # the share of the plane's margin below which g is suspected
_SLIGHT = 0.1  # of β: a shortfall that means nothing, even where the margin is near zero
_ALIKE = 0.9  # the cosine from which another design point's direction shows nothing new
_IDLE = 1e-3  # the α whose sign says nothing of a variable's adverse side


@frozen(eq=False)
class Probes:
    """Each of its searches gives every situation's most suspect point, or NaN."""

    problem: Problem
    context: Array
    checks: Checks

    u: Array
    """The design points."""

    def on_axes(self) -> tuple[Array, Array]:
        """The suspects, and whether g is undefined nearer than the design point.

        All situations are probed on each variable's adverse side. The other side is tried in the middle situation and
        the two ends, and in the rest only if it shows something there.
        """
        axes = np.hstack([np.eye(len(self.u)), -np.eye(len(self.u))])[..., None]
        is_adverse = np.vstack([self.u, -self.u]) > -_IDLE * length(self.u)
        is_scout = np.isin(np.arange(self.problem.size), np.concatenate(middle_and_ends(self.problem, self.context)))
        shares, points = self._margins(axes, is_adverse | is_scout)
        if (~is_adverse & ~(shares >= _SURPRISE)).any():
            shares, points = self._margins(axes, np.array(True))
        return _most_suspect(shares, points), np.isnan(shares.sum(axis=0))

    def towards(self, others: Array) -> Array:
        """The suspects in the least similar direction of the design points `others`, shaped (variables, points)."""
        directions = np.nan_to_num(others / length(others))
        cosines = np.where(length(directions)[:, None] > 0, directions.T @ self.u / length(self.u), 1)
        return _most_suspect(*self._margins(directions[:, None, cosines.argmin(axis=0)], cosines.min(axis=0) < _ALIKE))

    def _margins(self, directions: Array, is_wanted: Array) -> tuple[Array, Array]:
        """g over the plane's value, and the points. One where g is undefined is drawn in to the design point's radius.

        A probe that is not wanted counts as agreeing. It goes where g is known, and so costs no run.
        """
        planes, radius = on_planes(self.problem, self.checks), length(self.u)

        def true_g(points: Array) -> Array:
            return run(self.problem, np.where(is_wanted, variables_at(self.problem, points), self.checks.site[:, None]))

        # Far out on its favourable side, a load may turn negative, which a model need not be able to take.
        is_adverse = (directions * self.u[:, None]).sum(axis=0) > -_IDLE * radius
        points = directions * _reaches(planes, directions, np.where(is_adverse, radius + BEYOND, INSIDE * radius))
        if np.isnan(values := true_g(points)).any():
            points = points * np.where(np.isnan(values), np.fmin(1, INSIDE * radius / length(points)), 1)
            values = true_g(points)
        expected = planes.g(points)
        agrees = ~is_wanted | (abs(values - expected) <= _SLIGHT * length(planes.gradient(self.u)[1]))
        return np.where(agrees, 1, values / expected), points


def _reaches(planes: Problem, directions: Array, furthest: Array) -> Array:
    """How far to go in each direction, short of the failure that is already known."""
    reaches = _SHARES[:, None, None] * np.minimum(furthest, _FURTHEST)
    shares = planes.g(directions[:, None] * reaches) / planes.g(0 * directions)
    return (reaches * np.logical_and.accumulate(shares >= _RESERVE)).max(axis=0)


def _most_suspect(shares: Array, points: Array) -> Array:
    known = np.where(np.isnan(shares), np.inf, shares)
    worst = points[:, known.argmin(axis=0), np.arange(known.shape[1])]
    return np.where(known.min(axis=0) < _SURPRISE, worst, np.nan)
