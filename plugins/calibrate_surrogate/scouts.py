"""Look for other ways to fail, of which a smooth model of g near one design point knows nothing.

The situations that differ most are scouts. In each, g is run on either side of every axis. Where it is far nearer to
failure than its tangent plane says, a search on the true g starts from there.
"""

import math

import numpy as np

from calibrate.plugin import Array, Problem, require
from calibrate_surrogate.checks import on_planes
from calibrate_surrogate.inputs import length, run, variables_at
from calibrate_surrogate.learning import Learner, search

# These lengths are in standard deviations.
_BEYOND = 1.0  # how far past β the probes go, and so how far a design point may move before they are repeated
_FURTHEST = 8.0
_SAME_POINT = 0.5
_SLIGHT = 0.1  # a shortfall that means nothing, even where β is near zero

_RESERVE = 0.3  # the share of its margin at the medians that the plane must keep at a probe
_SURPRISE = 0.5  # the share of the plane's margin below which g is suspected
_SHARES = np.linspace(0, 1, 21)  # of the furthest reach, from which each probe's own is chosen
_INSIDE = 0.98  # of β

_WAY_OUT = "Give each way to fail as one of limit_state.components, or use the method 'form' with search = 'full'."
_RIVAL = "g has another way to fail, at β = {:.2f} when it was found, which the surrogate does not follow. " + _WAY_OUT
_UNCLEAR = "g is far nearer to failure away from the design point than the surrogate expects, so β may be too high. "
_UNDEFINED = (
    "g is undefined at points no further from the medians than the design point, and the surrogate passed over them. "
    "If they are failures, let g return a value below zero there."
)


def unlike(features: Array) -> Array:
    """The places of the situations that differ most, by `features` shaped (features, situations).

    There are as many as the root of their number, but at least three: the two ends and the middle.
    """
    size = features.shape[1]
    scaled = np.nan_to_num((features - features.mean(axis=1, keepdims=True)) / np.ptp(features, axis=1, keepdims=True))
    chosen, apart = [], length(scaled)
    for _ in range(min(size, max(3, math.isqrt(size)))):
        chosen.append(int(apart.argmax()))
        from_last = length(scaled - scaled[:, chosen[-1:]])
        apart = from_last if len(chosen) == 1 else np.minimum(apart, from_last)
        apart[chosen] = -1
    return np.array(chosen)


def scout(learner: Learner, features: Array) -> None:
    """Refuse a g with a second design point that is nearer, or nearly as near. Leave any doubt in the memory."""
    problem, memory, u = learner.problem, learner.memory, learner.beta * learner.alpha
    is_new = learner.settled & np.isfinite(learner.error) & ~memory.has_scouted(problem, u, _BEYOND)
    if not (rows := np.flatnonzero(is_new)).size:
        return
    scouts = rows[unlike(features[:, rows])]
    if _finds_more(learner, scouts) and (others := np.setdiff1d(rows, scouts)).size:
        _finds_more(learner, others)
    for row in rows:
        memory.scouted[problem.index[row]].append(u[:, row])


def _finds_more(learner: Learner, rows: Array) -> bool:
    problem, cautions = learner.problem.take(rows), learner.memory.cautions
    beta, alpha = learner.beta[rows], learner.alpha[:, rows]
    starts, is_undefined = _suspects(problem, on_planes(problem, learner.checks.take(rows)), beta * alpha)
    cautions[_UNDEFINED].update(problem.index[is_undefined])
    if not (suspects := np.flatnonzero(~np.isnan(starts[0]))).size:
        return bool(is_undefined.any())
    other, direction = search(problem.take(suspects), starts[:, suspects])
    is_apart = length(other * direction - (beta * alpha)[:, suspects]) > _SAME_POINT
    rival = np.full(learner.problem.size, np.inf)
    rival[rows[suspects[is_apart]]] = other[is_apart]
    cause = "g has a second design point, at β = {}, and the surrogate can follow only one. " + _WAY_OUT
    require(~(abs(rival) < abs(learner.beta) + _BEYOND), cause, "method", value=rival.round(2))
    if is_apart.any():
        cautions[_RIVAL.format(other[is_apart].min())].update(problem.index[suspects[is_apart]])
    cautions[_UNCLEAR + _WAY_OUT].update(problem.index[suspects[np.isnan(other)]])
    return bool(is_apart.any() or np.isnan(other).any() or is_undefined.any())


def _suspects(problem: Problem, planes: Problem, u: Array) -> tuple[Array, Array]:
    """Each situation's most suspect probe, or NaN; and whether g is undefined within the distance of `u`."""
    axes, radius = np.hstack([np.eye(len(u)), -np.eye(len(u))])[..., None], length(u)
    at_medians = planes.g(0 * u)
    reaches = _SHARES[:, None, None] * np.minimum(radius + _BEYOND, _FURTHEST)
    is_clear = np.logical_and.accumulate(planes.g(axes[:, None] * reaches) / at_medians >= _RESERVE)
    reach = (reaches * is_clear).max(axis=0)
    values = run(problem, variables_at(problem, axes * reach))
    if np.isnan(values).any():
        reach = np.where(np.isnan(values), np.minimum(reach, _INSIDE * radius), reach)
        values = run(problem, variables_at(problem, axes * reach))
    expected = planes.g(axes * reach)
    is_short = abs(values - expected) > _SLIGHT * length(planes.gradient(u)[1])
    share = np.where(is_short, values / expected, np.inf)
    worst = (axes * reach)[:, share.argmin(axis=0), np.arange(problem.size)]
    return np.where(share.min(axis=0) < _SURPRISE, worst, np.nan), np.isnan(values).any(axis=0)
