"""The greatest effect of several pulse loads in the reference period, given the variables that last.

The pulses of a faster load nest within those of a slower one. From the fastest outwards, each step joins one more load
to the greatest effect of the others within its pulse, and takes the greatest over the pulses of the next.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from attrs import frozen

from calibrate.batch import Array, Batch, Values, take
from calibrate.contracts.problem import LimitState, Problem
from calibrate.errors import InputError
from calibrate.probability.distribution import Distribution
from calibrate.probability.lattice import SMOOTH, Lattice, along
from calibrate.probability.pulses import score_of_one
from calibrate.study.load_cases import medians

_CELLS = 150_000  # numbers in one working array
_PROBES = 32  # points at which the form of g is tried
_PROBED_SCORES = (-2.0, 6.0)  # of the pulses there
_PROBED_SPREAD = 1.5  # of the lasting variables' scores, so that some are as far out as a design point
_STRIDE, _NUDGE = 0.5, 1e-4  # of a score: for a change of the effect, and for its slope
_TURNS = 0.15  # the share of those points at which a load may act the other way, as a normal factor's far tail makes it
_ROUNDING = 1e-13
_ALIKE = 1e-6

MOST_ENTRIES = 1_000_000
"""Of the table of g for loads whose effects do not just add: four loads on the smooth lattice, or two on the fine."""


class BeyondPulsesError(InputError):
    """The exact pulses cannot serve, but sampled lives can. Its cause follows the word "since"."""


def lives_can_serve(problem: Problem) -> bool:
    """Sampled lives take no process, and would take too many values of a costly g."""
    return not (problem.processes or problem.limit_state.is_costly())


def beyond_pulses(problem: Problem, cause: str, way_out: str, key: str = "load_combination") -> InputError:
    return BeyondPulsesError(cause, key) if lives_can_serve(problem) else InputError(f"{cause} {way_out}", key)


@frozen(eq=False, kw_only=True)
class PulseEffect(Batch):
    """The effect is −g. Each load has its own axis of the lattice, the slowest first, and is worse along it."""

    limit_state: LimitState
    pulses: dict[str, Distribution]

    counts: Values
    """Of each load's pulses within one of the load before it, shaped (loads, situations)."""

    mixing: Values
    """From the axes to the normal scores of the loads' pulses, shaped (loads, axes, situations)."""

    lattice: Lattice = SMOOTH

    is_sum: bool = False
    """Whether the loads are independent, and their effects add."""

    def loads_at(self, scores: Sequence[Array]) -> dict[str, Array]:
        """The loads for a score on each axis. On the last, it is that of the greatest within the last pulse but one."""
        scores = [*scores[:-1], score_of_one(scores[-1], self.counts[-1])]
        return {
            name: pulse.from_normal(
                sum(part * score for part, score in zip(row, scores, strict=True) if part.any()) + np.zeros(())
            )
            for (name, pulse), row in zip(self.pulses.items(), self.mixing, strict=True)
        }

    def at(self, x: Mapping[str, Array], scores: Sequence[Array]) -> Array:
        shape = np.broadcast_shapes(*(np.shape(values) for values in (*x.values(), *scores, self.counts[0])))
        effect = -np.asarray(self.limit_state.g({**x, **self.loads_at(scores)}), dtype=float)
        return np.broadcast_to(effect, shape)

    def quantiles(self, x: Mapping[str, Array]) -> Array:
        """At the score of each node, shaped (nodes, …, situations), for the lasting variables `x`."""
        shape = np.broadcast_shapes(*map(np.shape, x.values()), self.counts.shape[1:])
        flat = {
            name: np.broadcast_to(v, shape).reshape(-1, shape[-1]) if np.ndim(v) > 1 else v for name, v in x.items()
        }
        found = np.empty((self.lattice.nodes.size, math.prod(shape[:-1]), shape[-1]))
        columns = max(1, _CELLS // (self.lattice.size if self.is_sum else len(found) ** len(self.pulses)))
        width = max(1, columns // found.shape[1])
        for first, start in product(range(0, shape[-1], width), range(0, found.shape[1], columns)):
            rows, points = slice(first, first + width), slice(start, start + columns)
            some = {name: v[points] if np.ndim(v) > 1 else v for name, v in take(flat, rows).items()}
            found[:, points, rows] = self.take(rows)._nested(some)
        return found.reshape(-1, *shape)

    def _nested(self, x: Mapping[str, Array]) -> Array:
        """`x` has at most an axis of points before the situations."""
        axes, origin, nodes = range(len(self.pulses)), np.zeros((1, 1)), self.lattice.nodes
        if self.is_sum:
            tables = [self.at(x, [along(nodes, 3) if i == axis else origin for i in axes]) for axis in axes]
            centre, tables = self.at(x, [origin] * len(axes)), [defined(table, 1) for table in tables]
            curve = tables[-1]
            for axis in reversed(axes[:-1]):
                curve = self.lattice.greatest_of_sum(tables[axis] - centre, curve, self.counts[axis])
            return curve
        # The fastest load's axis comes first, since each step joins the first two.
        table = defined(self.at(x, [along(nodes, axis + 3) for axis in axes]), len(axes))
        for axis in reversed(axes[:-1]):
            table = self.lattice.greatest(table, self.counts[axis])
        return table


def defined(table: Array, axes: int) -> Array:
    """Where g has no value for so great a load, as beyond a buckling load, the effect is beyond any other."""
    if (finite := np.isfinite(table)).all():
        return table
    most = np.where(finite, abs(table), 0).max(axis=tuple(range(axes)))
    is_low = (table == -np.inf) | (np.isnan(table) & np.logical_or.accumulate(finite[::-1], axis=0)[::-1])
    return np.where(finite, table, np.where(is_low, -2 * most, np.where(most > 0, 2 * most, np.nan)))


def form_of(problem: Problem, effect: PulseEffect) -> tuple[bool, bool]:
    """Whether the loads' effects add, and whether the lasting variables leave their proportions alone.

    Both are tried at scattered points. A g that a load first strains and then relieves is refused.
    """
    rng, count = np.random.default_rng(0), len(effect.pulses)
    scores = rng.uniform(*_PROBED_SCORES, (count, _PROBES, 1))
    moved = problem.point(_PROBED_SPREAD * rng.standard_normal((len(problem.names), _PROBES, 1)))
    moved |= {name: each.mean + each.sd * rng.standard_normal((_PROBES, 1)) for name, each in problem.processes.items()}

    def rises(x: Mapping[str, Array], step: float) -> Array:
        """Of the effect: along each axis, and last along all at once."""
        moves = step * np.array([np.zeros(count), *np.eye(count), np.ones(count)]).T[..., None, None]
        start, *others = effect.at({**problem.fixed, **x}, list(scores[:, None] + moves))
        return np.where(abs(np.array(others) - start) > _ROUNDING * abs(start), np.array(others) - start, 0)

    usual, scattered = rises(medians(problem), _STRIDE), rises(moved, _STRIDE)
    is_correlated = (effect.mixing != 0).sum(axis=1).max() > 1
    tried = slice(-1 if is_correlated else 0, None)
    if not (usual[tried] >= 0).all() or ((scattered[tried] < 0).mean(axis=1) > _TURNS).any():
        cause = "'pulses' needs a g that each load either strains or relieves throughout."
        way_out = "Write each way to fail as one of limit_state.components, such as R - Q and R + Q for R - abs(Q)."
        raise beyond_pulses(problem, cause, way_out)
    *each, together = scattered
    adds = np.allclose(np.sum(each, axis=0), together, rtol=_ALIKE, atol=_ALIKE * abs(together).max(axis=0))
    first, second = (
        slopes / abs(slopes).sum(axis=0) for slopes in (rises(x, _NUDGE)[:-1] for x in (medians(problem), moved))
    )
    return adds, not (abs(first - second) > 10 * _NUDGE).any()
