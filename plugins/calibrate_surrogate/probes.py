"""Run g along the axes, and suspect a point at which it is far nearer to failure than its tangent plane says."""

import numpy as np

from calibrate.plugin import Array, Problem
from calibrate_surrogate.checks import on_planes
from calibrate_surrogate.inputs import length, middle_and_ends, run, variables_at
from calibrate_surrogate.learning import Learner

BEYOND = 1.0
"""How far past β the probes go, and so how far a design point may move before they are repeated."""

INSIDE = 0.98
"""The share of β within which a point is surely nearer than the design point."""

_FURTHEST = 8.0  # standard deviations
_SHARES = np.linspace(0, 1, 21)  # of the furthest reach, from which each probe's own is chosen
_RESERVE = 0.3  # the share of its margin at the medians that the plane must keep at a probe
_SURPRISE = 0.5  # the share of the plane's margin below which g is suspected
_SLIGHT = 0.1  # of β: a shortfall that means nothing, even where the margin is near zero
_IDLE = 1e-3  # the α whose sign says nothing of a variable's adverse side


def suspects_of(learner: Learner, rows: Array) -> tuple[Array, Array]:
    """Each situation's most suspect probe, or NaN; and whether g is undefined nearer than its design point.

    All are probed on each variable's adverse side. The other side is tried in the middle situation and the two ends,
    and in the rest only if it shows something there.
    """
    problem, u = learner.problem.take(rows), (learner.beta * learner.alpha)[:, rows]
    checks = learner.checks.take(rows)
    planes = on_planes(problem, checks)
    axes = np.hstack([np.eye(len(u)), -np.eye(len(u))])[..., None]
    is_adverse = np.vstack([u, -u]) > -_IDLE * length(u)
    is_scout = np.isin(np.arange(rows.size), np.concatenate(middle_and_ends(problem, learner.context[:, rows])))
    probes = axes * _reaches(planes, axes, length(u))
    shares, tried = _margins(problem, planes, u, np.where(is_adverse | is_scout, probes, np.nan), checks.site)
    if (~is_adverse & ~(shares >= _SURPRISE)).any():
        shares, tried = _margins(problem, planes, u, probes, checks.site)
    known = np.where(np.isnan(shares), np.inf, shares)
    worst = tried[:, known.argmin(axis=0), np.arange(rows.size)]
    return np.where(known.min(axis=0) < _SURPRISE, worst, np.nan), np.isnan(shares).any(axis=0)


def _reaches(planes: Problem, axes: Array, radius: Array) -> Array:
    """How far to go along each axis, short of the failure that is already known."""
    reaches = _SHARES[:, None, None] * np.minimum(radius + BEYOND, _FURTHEST)
    shares = planes.g(axes[:, None] * reaches) / planes.g(0 * axes)
    return (reaches * np.logical_and.accumulate(shares >= _RESERVE)).max(axis=0)


def _margins(problem: Problem, planes: Problem, u: Array, probes: Array, site: Array) -> tuple[Array, Array]:
    """g over the plane's value, and the probes: one at which g is undefined is drawn in to the design point's radius.

    A probe of NaN counts as agreeing. It goes to `site`, where g is known, and so costs no run.
    """
    is_left_out = np.isnan(probes[0])
    values = run(problem, np.where(is_left_out, site[:, None], variables_at(problem, probes)))
    if np.isnan(values).any():
        probes = probes * np.where(np.isnan(values), np.fmin(1, INSIDE * length(u) / length(probes)), 1)
        values = run(problem, np.where(is_left_out, site[:, None], variables_at(problem, probes)))
    expected = planes.g(probes)
    agrees = is_left_out | (abs(values - expected) <= _SLIGHT * length(planes.gradient(u)[1]))
    return np.where(agrees, 1, values / expected), probes
