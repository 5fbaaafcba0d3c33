"""What the true g has shown near each situation's design point, and the model as corrected by that.

The correction gives the model g's own value and slopes there. So the regression decides how many runs a design point
takes, and not where it ends up. The idea is that of Alexandrov, Dennis, Lewis and Torczon (1998; citation unverified).
"""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from attrs import astuple, evolve, frozen

from calibrate.plugin import Array, Batch, LimitState, Problem, Shared, Values
from calibrate_surrogate.inputs import with_context
from calibrate_surrogate.regression import Regression


@frozen(eq=False)
class Checks(Batch):
    """NaN stands for what has not been run."""

    site: Values
    """The variables at the latest run, shaped (variables, situations)."""

    value: Values
    """g there."""

    base: Values
    """The variables and the context where the slopes were last taken."""

    steps: Values
    slopes: Values
    """By each variable, over its step from the base."""

    drift: Values
    """How far a change of the design has moved g since then, in units of β."""

    is_misled: Values
    """Whether the regression foretold the latest run worse than a plane did, as beside a kink. It is then left out."""

    @classmethod
    def blank(cls, variables: int, inputs: int, size: int) -> Self:
        (site, steps, slopes), (value, drift) = np.full((3, variables, size), np.nan), np.full((2, size), np.nan)
        return cls(site, value, np.full((inputs, size), np.nan), steps, slopes, drift, np.zeros(size, dtype=bool))

    @property
    def has_plane(self) -> Array:
        return np.asarray(np.isfinite(self.value + self.slopes.sum(axis=0)))

    def put(self, rows: Array | int, other: Self) -> None:
        for own, new in zip(astuple(self, recurse=False), astuple(other, recurse=False), strict=True):
            own[..., rows] = new


def stencil(base: Array, steps: Array) -> Array:
    """`base`, and then a step from it in each variable, shaped (inputs, 1 + variables, situations)."""
    moves = np.eye(len(base), len(steps) + 1, 1)[..., None] * np.vstack([steps[:1], steps])
    return base[:, None] + moves


def secants(values: Array, steps: Array) -> Array:
    """The slopes from `values` on a stencil. A variable without scatter has no step, and no slope."""
    return np.where(steps == 0, 0, (values[1:] - values[0]) / steps)


@frozen(eq=False)
class _StandIn(LimitState):
    """A plane for each situation, added to the regression where `is_curved`."""

    names: Shared[Sequence[str]]
    site: Values
    value: Values
    slopes: Values
    context: Values
    regression: Shared[Regression]
    is_curved: Values

    def g(self, x: Mapping[str, Array]) -> Array:
        *values, level = np.broadcast_arrays(*(x[name] for name in self.names), self.value)
        parts = zip(values, self.site, self.slopes, strict=True)
        plane = level + sum(slope * (value - site) for value, site, slope in parts)
        if (rows := np.flatnonzero(np.broadcast_to(self.is_curved, plane.shape[-1:]))).size:
            plane[..., rows] += self.regression(with_context(np.array(values), self.context)[..., rows])
        return plane


def on_planes(problem: Problem, checks: Checks) -> Problem:
    """`problem` with g's own tangent planes, which owe nothing to the regression."""
    planes = _StandIn(
        problem.names, checks.site, checks.value, checks.slopes, np.empty((0, 1)), Regression(), np.array(False)
    )
    return evolve(problem, limit_state=planes)


def on_model(problem: Problem, checks: Checks, context: Array, regression: Regression) -> Problem:
    """`problem` with the regression, raised and tilted to agree with the checks."""
    rise = checks.value - regression(with_context(checks.site, context))
    tilt = checks.slopes - secants(regression(stencil(checks.base, checks.steps)), checks.steps)
    site, rise, tilt = (np.nan_to_num(each) for each in (checks.site, rise, tilt))
    is_curved = ~checks.is_misled
    rise, tilt = np.where(is_curved, rise, checks.value), np.where(is_curved, tilt, checks.slopes)
    return evolve(problem, limit_state=_StandIn(problem.names, site, rise, tilt, context, regression, is_curved))
