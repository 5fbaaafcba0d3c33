"""One instant of a life as a point of standard space, with an account of the values of g that are spent on it.

The variables are in levels: those that last, and then the loads from the slowest to the fastest. Correlation is
factored in that order, so a pulse depends only on what holds it.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from attrs import define, evolve

from calibrate.plugin import Array, Problem
from calibrate_lives.evidence import Evidence
from calibrate_lives.keys import child
from calibrate_simulation.event import components, correlated, only, read_by

CELLS = 1_000_000
"""The most numbers to hold in one array."""

AGE = "age"
"""The name by which g reads the year, from 1."""

_SEARCH_SHARE = 0.5  # of max_samples, so that as much is left for the samples themselves
_HUGE = np.finfo(float).max
_FAR = np.array([[-9.0], [9.0]])  # scores at which even a very rare load shows its scatter


@define(eq=False)
class Space:
    """Situations that have the same variables in the same levels. Arrays have an entry for each."""

    problem: Problem
    levels: tuple[slice, ...]
    """The variables of each level. The first, which may be empty, lasts."""

    counts: Array
    """The pulses of each later level within one of the level before, shaped (levels − 1, situations)."""

    is_plain: bool
    """Whether g is arithmetic that reads each variable once, and has no pole. It then has few places to hide a mode."""

    keys: Array
    max_samples: int

    accounts: Array
    """The values of g that each situation has had. All spaces that are made from this one add to them."""

    owners: Array
    """The account of each entry. A situation has several entries where its years stand side by side."""

    sign: Array
    """1 where the event to be sampled is failure, and −1 where it is survival, which is then the rarer."""

    before_search: Array | int = 0
    """What the accounts held when the search began. It may take a share of the rest."""

    given: Evidence = ()
    ages: bool = False
    """Whether the life has a period, and g may read its age."""

    @property
    def dimension(self) -> int:
        return len(self.problem.variables)

    @property
    def size(self) -> int:
        return self.problem.size

    @property
    def spent(self) -> Array:
        return np.asarray(self.accounts[self.owners])

    @property
    def has_pulses(self) -> bool:
        return len(self.levels) > 1

    def take(self, rows: Array | slice) -> "Space":
        """Some of the entries. Those of a slice go on sharing this one's sign."""
        problem, counts = self.problem.take(rows), self.counts[:, rows]
        return evolve(
            self, problem=problem, counts=counts, keys=self.keys[rows], owners=self.owners[rows], sign=self.sign[rows]
        )

    def in_years(self, years: Array) -> "Space":
        """With each entry in its own year."""
        return evolve(self, problem=self._aged(self.problem, years))

    def components(self) -> Iterator[tuple["Space", Array]]:
        """Each component's space, without the variables that it does not read; and the mask of those that it has."""
        for part in components(self.problem) if self.problem.limit_state.components() else ():
            names = read_by(part)
            yield evolve(self, problem=only(part, names)), np.isin(part.names, names)

    def can_search(self, rows: Array, each: int) -> Array:
        """Whether a search can afford `each` values of g for every entry of `rows`, which may repeat."""
        most = self.before_search + _SEARCH_SHARE * (self.max_samples - self.before_search)
        return np.asarray(self._accounts_after(rows, each) <= most)[self.owners[rows]]

    def _accounts_after(self, rows: Array, each: int) -> Array:
        return np.asarray(self.accounts + each * np.bincount(self.owners[rows], minlength=self.accounts.size))

    def margin(self, u: Array, rows: Array | None = None, years: Array | None = None) -> Array:
        """At most zero within the event, and infinite where g is undefined, which counts as failure.

        `u` is shaped (variables, points, rows). `years` has one for each point, where that is not the problem's.
        """
        rows = np.arange(self.size) if rows is None else rows
        points, most = u.shape[1], self.problem.limit_state.batch_size
        self.accounts[:] = self._accounts_after(rows, points)
        g, width = np.empty(u.shape[1:]), max(1, most // max(points, 1))
        for first in range(0, rows.size, width):
            some = slice(first, first + width)
            is_whole = self.size == 1 or np.array_equal(rows[some], np.arange(self.size))
            problem = self.problem if is_whole else self.problem.take(rows[some])
            for start in range(0, points, most):
                part = slice(start, start + most)
                g[part, some] = (problem if years is None else self._aged(problem, years[part, None])).g(
                    u[:, part, some]
                )
        g = np.fmax(g.clip(-_HUGE, _HUGE), -np.inf)
        return np.where(self.sign[rows] > 0, g, np.finfo(float).tiny - g)  # g = 0 is failure

    def _aged(self, problem: Problem, years: Array) -> Problem:
        return evolve(problem, fixed=problem.fixed | {AGE: years + 1.0}) if self.ages else problem


def spaces(
    instant: Problem, repetitions: Mapping[str, Array], seed: int, max_samples: int
) -> Iterator[tuple[Array, Space]]:
    """The situations in sets that are alike, each with its rows. So none depends on the others in its batch."""
    ends = {name: variable.from_normal(_FAR) for name, variable in instant.variables.items()}
    pulses = np.zeros((len(ends), instant.size))
    for row, (name, (low, high)) in zip(pulses, ends.items(), strict=True):
        row[:] = np.where((low != high) | (name in correlated(instant)), repetitions.get(name, 1.0), 0)
    is_plain, ranks = _is_plain(instant, ends), np.where(pulses > 0, 1, 0)
    loads = [place for place, name in enumerate(instant.names) if name in repetitions]
    for place in loads:
        ranks[place] += (pulses[place] > 1) * (1 + (pulses[loads] < pulses[place]).sum(axis=0))
    left = np.arange(instant.size)
    while left.size:
        is_alike = (ranks[:, left] == ranks[:, left[:1]]).all(axis=0) & (is_plain[left] == is_plain[left[0]])
        rows, left = left[is_alike], left[~is_alike]
        problem = instant if rows.size == instant.size else instant.take(rows)
        yield rows, _in_levels(problem, pulses[:, rows], bool(is_plain[rows[0]]), seed, max_samples)


def _is_plain(problem: Problem, ends: Mapping[str, Array]) -> Array:
    """For each situation. A divisor that passes through zero between the variables' `ends` leaves g without bounds."""
    if not problem.limit_state.is_plain(problem.names):
        return np.zeros(problem.size, dtype=bool)
    ranges = {name: (x, x) for name, x in problem.fixed.items()} | {name: (x[0], x[1]) for name, x in ends.items()}
    low, high = problem.limit_state.g_bounds(ranges) or (0.0, 0.0)
    return np.broadcast_to(np.isfinite(high - low), problem.size)


def _in_levels(problem: Problem, pulses: Array, is_plain: bool, seed: int, max_samples: int) -> Space:
    """`pulses` has each variable's number of them, and zero for one without scatter."""
    order = [place for place in np.argsort(pulses[:, 0], kind="stable") if pulses[place, 0]]
    problem = only(problem, [problem.names[place] for place in order])
    if tuple(name for name in problem.names if name in correlated(problem)) != correlated(problem):
        problem = problem.with_variables(problem.variables)
    totals = np.vstack([np.ones(problem.size), pulses[order]])
    starts = np.flatnonzero(np.diff(totals[:, 0]))
    levels = tuple(slice(*ends) for ends in pairwise([0, *starts, len(order)]))
    keys = child(np.random.SeedSequence(seed).generate_state(1, np.uint64), problem.index)
    counts, accounts = totals[starts + 1] / totals[starts], np.zeros(problem.size, dtype=int)
    owners, sign = np.arange(problem.size), np.ones(problem.size)
    return Space(problem, levels, counts, is_plain, keys, max_samples, accounts, owners, sign)
