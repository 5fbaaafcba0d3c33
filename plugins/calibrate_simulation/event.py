"""The event whose probability is sampled in one situation: failure, or survival where that is the rarer.

Counting the rarer of the two gives β the same accuracy on both sides of zero.
"""

from collections.abc import Collection, Iterator
from itertools import compress

import numpy as np
from attrs import define, evolve

from calibrate.plugin import Array, Problem

_POLL = 32  # points that decide which of the two is the rarer, and give the size of g
_TINY = np.finfo(float).tiny


@define(eq=False)
class Event:
    """The region `margin(u) ≤ 0` of standard space, with a count of the samples that were spent on it."""

    problem: Problem
    rng: np.random.Generator
    max_samples: int
    is_survival: bool

    scales: Array
    """The usual size of each component's g, shaped (components, 1).

    Without it, subset simulation would follow only the component whose units give the smallest numbers.
    """

    samples: int = 0
    undefined: int = 0

    @classmethod
    def rarer(cls, problem: Problem, seed: int, max_samples: int) -> "Event":
        """For a `problem` of one situation. The random numbers depend on `seed` and on its place in the study."""
        rng = np.random.Generator(np.random.SFC64([seed, int(problem.index[0])]))
        g = _component_margins(problem, rng.standard_normal((len(problem.variables), _POLL)))
        mostly_fails = np.count_nonzero(g.min(axis=0) > 0) < _POLL / 2
        sizes = np.sort(abs(g))[:, _POLL // 2, None]
        return cls(problem, rng, max_samples, bool(mostly_fails), np.where((sizes > 0) & (sizes < np.inf), sizes, 1))

    @property
    def dimension(self) -> int:
        return len(self.problem.variables)

    @property
    def samples_left(self) -> int:
        return self.max_samples - self.samples

    def margin(self, u: Array) -> Array:
        """How far each of the points `u`, (variables, samples), is from the event. Where g is undefined, it fails."""
        g = (_component_margins(self.problem, u) / self.scales).min(axis=0)
        undefined = np.isnan(g)
        g[undefined] = -np.inf
        self.samples += g.size
        self.undefined += int(np.count_nonzero(undefined))
        return _TINY - g if self.is_survival else g  # g = 0 is failure


def components(problem: Problem) -> list[Problem]:
    """The problem of each part of a series system, or else `problem` itself."""
    return [evolve(problem, limit_state=part) for part in problem.limit_state.components().values()] or [problem]


def correlated(problem: Problem) -> tuple[str, ...]:
    return problem.correlation.names if problem.correlation else ()


def read_by(problem: Problem) -> list[str]:
    """The variables that its g reads, with those that are correlated."""
    uses = problem.limit_state.uses()
    return [name for name in problem.names if uses is None or name in uses or name in correlated(problem)]


def only(problem: Problem, names: Collection[str]) -> Problem:
    """With these variables, in this order, and the others fixed at their medians."""
    idle = {name: each.from_normal(np.zeros(1)) for name, each in problem.variables.items() if name not in names}
    return evolve(problem, variables={name: problem.variables[name] for name in names}, fixed=problem.fixed | idle)


def _component_margins(problem: Problem, u: Array) -> Array:
    """Each component's g, shaped (components, samples). A slow limit state is given few points at a time."""
    parts, most = components(problem), problem.limit_state.batch_size
    g = np.empty((len(parts), u.shape[1], 1))
    for first in range(0, u.shape[1], most):
        x = problem.point(u[:, first : first + most, None])
        for row, part in zip(g, parts, strict=True):
            row[first : first + most] = part.g_at(x)
    return g[..., 0]


def alone(problem: Problem) -> Iterator[tuple[Problem, Array]]:
    """Each situation with only the variables that are random in it, and the mask of these among `problem.names`.

    A batch has every variable that scatters in any of its situations, which must not shift this one's random numbers.
    """
    everywhere = np.ones(problem.size, bool)
    masks = [everywhere & (d.has_scatter() | (name in correlated(problem))) for name, d in problem.variables.items()]
    for row, random in enumerate(np.transpose(masks)):
        yield only(problem.take(slice(row, row + 1)), list(compress(problem.names, random))), random
