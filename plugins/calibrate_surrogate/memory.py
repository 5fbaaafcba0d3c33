"""What one run has learned of one g, or of one component of it."""

from collections import defaultdict

import numpy as np
from attrs import Factory, define

from calibrate.plugin import Array, Problem
from calibrate_surrogate.checks import Checks
from calibrate_surrogate.inputs import CONTEXT_SCALE, distance, scales_at, variables_at
from calibrate_surrogate.regression import Regression

_KEPT = 24  # checks of one situation: enough for several load cases, each at several designs


@define
class Visits:
    """Each situation's earlier design points, with the distance of the rival that each had, or ∞.

    They go by the variables' own values and the context, since a new design may move a rival and leave them be.
    """

    known: defaultdict[int, list[tuple[Array, float]]] = Factory(lambda: defaultdict(list))

    def add(self, problem: Problem, context: Array, u: Array, rival: Array) -> None:
        places = np.vstack([variables_at(problem, u), context])
        for row in np.flatnonzero(~np.isnan(u[0])):
            self.known[problem.index[row]].append((places[:, row], rival[row]))

    def rival(self, problem: Problem, context: Array, u: Array, within: float) -> Array:
        """That of the latest visit `within` so many standard deviations of `u`, or NaN if there was none."""
        places, found = np.vstack([variables_at(problem, u), context]), np.full(problem.size, np.nan)
        scales = np.vstack([scales_at(problem, u), CONTEXT_SCALE * abs(context)])
        for row, index in enumerate(problem.index):
            for place, rival in self.known[index]:
                if distance(place, places[:, row], scales[:, row]) < within:
                    found[row] = rival
        return found


@define
class Memory:
    """Situations go by their place in the study. One has entries for each of its load cases and designs."""

    regression: Regression = Factory(Regression)
    checks: defaultdict[int, list[Checks]] = Factory(lambda: defaultdict(list))

    scouted: Visits = Factory(Visits)
    """The design points beside which other ways to fail were looked for."""

    compared: Visits = Factory(Visits)
    """Those at which the known ways were tried."""

    ways: list[Array] = Factory(list)
    """g's slopes by the variables, at one design point of each way to fail."""

    is_kinked: bool = False
    """Whether any situation had two design points. g may then have a kink between them."""

    cautions: defaultdict[str, set[int]] = Factory(lambda: defaultdict(set))
    """What that look gave cause for, and in which situations. It must outlast the pass that found it."""

    def keep(self, problem: Problem, checks: Checks) -> None:
        for row in np.flatnonzero(checks.has_plane).tolist():
            known = self.checks[problem.index[row]]
            known[:] = [checks.take(row), *known[: _KEPT - 1]]

    def nearest(self, problem: Problem, context: Array, u: Array) -> Checks:
        """Each situation's own check that is nearest to `u`."""
        found = Checks.blank(len(u), len(u) + len(context), problem.size)
        x, scales = variables_at(problem, u), scales_at(problem, u)
        for row, index in enumerate(problem.index):
            if known := self.checks[index]:
                sites = np.transpose([each.site for each in known])
                contexts, own = np.transpose([each.base[len(u) :] for each in known]), context[:, [row]]
                apart = distance(sites, x[:, [row]], scales[:, [row]])
                apart += distance(contexts, own, CONTEXT_SCALE * np.maximum(abs(own), abs(contexts)))
                found.put(row, known[np.argmin(apart)])
        return found
