"""Other ways to fail, of which a smooth model of g near one design point knows nothing.

Probes look for them in the situations that differ most. Each way that any situation has shown is then tried in all the
others, and at every design. A second search starts from each probe that gives cause.
"""

import itertools

import numpy as np
from scipy import special

from calibrate.plugin import Array, Caution, probe_for_rivals
from calibrate_surrogate.checks import on_planes
from calibrate_surrogate.inputs import length, middle_and_ends
from calibrate_surrogate.learning import SAME_POINT, Learner, tolerance
from calibrate_surrogate.probes import ALIKE, along_way, beside, direction_of

# These lengths are in standard deviations.
_STILL = 0.03  # a move of the design point that hardly changes which way to fail is the nearer
_PROBES_HOLD = 2.0  # a move that takes the probes again: a resistance that moves so far changes β by about 1

_NOTABLE = 0.1  # a rival's share of Pf

_SEVERAL = Caution(
    "several-design-points",
    "g has a second design point, and β counts only the nearer. Together they may move β by {size:.2f}: a positive β "
    "is too high, which is unsafe. Give each way to fail as one of limit_state.components.",
    unsafe=True,
)
_UNCLEAR = Caution(
    "several-design-points",
    "g may have another way to fail, on which the surrogate could not settle, so β may be too high. "
    "Give each as one of limit_state.components, or use the method 'form' with search = 'full'.",
    unsafe=True,
)
_UNDEFINED = Caution(
    "undefined-g",
    "g is undefined at points no further from the medians than the design point, and the surrogate passed over them. "
    "If they are failures, let g return a value below zero there.",
    key="limit_state",
    unsafe=True,
)


def weigh_rivals(learner: Learner) -> dict[str, Array]:
    """Move `learner` to any nearer design point, and give the warnings on those that are nearly as near."""
    problem, memory = learner.problem, learner.memory
    rival = _scout(learner)
    _note_ways(learner)
    known = memory.compared.rival(problem, learner.context, learner.points, _STILL)
    for way in memory.ways:  # A second search may add to them.
        if (rows := np.intersect1d(_usable(learner), np.flatnonzero(np.isnan(known)))).size:
            checks, u = learner.checks.take(rows), learner.points[:, rows]
            rival = _search_from(learner, rows, along_way(problem.take(rows), checks, u, way, rival[:, rows]), rival)
    second = np.fmin(np.fmin(length(rival), known), np.inf)
    memory.compared.add(problem, learner.context, np.where(np.isnan(known), learner.points, np.nan), second)
    own, other = special.log_ndtr(-abs(learner.beta)), special.log_ndtr(-second)
    error = np.copysign(abs(learner.beta) + special.ndtri_exp(np.logaddexp(own, other)), learner.beta)
    return {_SEVERAL: np.where(other > own + np.log(_NOTABLE), error, 0)}


def _usable(learner: Learner) -> Array:
    return np.flatnonzero(learner.settled & np.isfinite(learner.error))


def _note_ways(learner: Learner) -> None:
    """Remember the slopes at each design point to which no known way to fail leads."""
    ways, rows = learner.memory.ways, _usable(learner)
    for count in itertools.count():
        if not rows.size:
            return
        if count == len(ways):
            ways.append(learner.checks.slopes[:, rows[0]].copy())
        problem, checks, u = learner.problem.take(rows), learner.checks.take(rows), learner.points[:, rows]
        is_alike = (direction_of(problem, checks, u, ways[count]) * learner.alpha[:, rows]).sum(axis=0) > ALIKE
        rows = rows[~is_alike & (checks.slopes != ways[count][:, None]).any(axis=0)]


def _scout(learner: Learner) -> Array:
    """The rivals that probes find along the axes and beside the design points, or NaN."""
    problem, memory, context = learner.problem, learner.memory, learner.context
    rival, rows = np.full(learner.u.shape, np.nan), _usable(learner)
    if not rows.size:
        return rival
    is_end = np.isin(np.arange(problem.size), rows[middle_and_ends(problem.take(rows), context[:, rows])[1]])
    # Where g itself differs between situations, one may have a way to fail that its neighbours lack.
    is_wanted = is_end | np.ptp(context, axis=1).any()
    is_wanted &= np.isnan(memory.scouted.rival(problem, context, learner.points, _PROBES_HOLD))
    if not (rows := rows[is_wanted[rows]]).size:
        return rival
    some, checks, u = problem.take(rows), learner.checks.take(rows), learner.points[:, rows]
    on_axes, bound, is_undefined = probe_for_rivals(
        some, u, on_planes(some, checks).gradient(u)[1], both_sides=is_end[rows]
    )
    memory.cautions[_UNDEFINED].update(some.index[is_undefined])
    for starts in (on_axes, beside(some, checks, u, is_end[rows])):
        rival = _search_from(learner, rows, starts, rival)
    learner.settled[rows] &= ~(abs(learner.beta[rows]) > bound)
    scouted = np.where(learner.settled, learner.points, np.nan)
    memory.scouted.add(some, context[:, rows], scouted[:, rows], np.full(rows.size, np.inf))
    return rival


def _search_from(learner: Learner, rows: Array, starts: Array, rival: Array) -> Array:
    """Let `learner` have any nearer design point to which `starts` lead. Give the new `rival`: the next nearest."""
    memory, has_start = learner.memory, ~np.isnan(starts[0])
    if not (rows := rows[has_start]).size:
        return rival
    other = learner.second_search(rows, starts[:, has_start])
    memory.cautions[_UNCLEAR].update(learner.problem.index[rows[~other.settled[rows]]])
    own, found = learner.points, other.points
    is_apart = other.settled & (length(found - own) > SAME_POINT)
    is_nearer = other.settled & (length(found) < length(own) - tolerance(learner.problem))
    other.settled &= is_apart | is_nearer
    if other.settled.any():
        memory.is_kinked = True
        _note_ways(learner)
        _note_ways(other)
    if (nearer := np.flatnonzero(is_nearer)).size:
        learner.put(nearer, other)
        memory.keep(learner.problem.take(nearer), learner.checks.take(nearer))
    further = np.where(is_nearer, own, found)
    return np.where(is_apart & ~(length(rival) < length(further)), further, rival)
