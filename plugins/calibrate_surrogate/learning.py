"""The loop: find the model's design points, run g there, learn from it, and repeat until the two agree."""

from typing import Self

import numpy as np
from attrs import define, evolve

from calibrate.plugin import HORIZON, Array, Estimate, Problem, find_method
from calibrate_surrogate.checks import Checks, on_model, on_planes, secants, stencil
from calibrate_surrogate.inputs import CONTEXT_SCALE, distance, length, run, scales_at, variables_at, with_context
from calibrate_surrogate.memory import Memory

TOLERANCE = 0.002
"""Of β, between the model and the true g."""

# These lengths are in standard deviations.
SAME_POINT = 0.5
_VALUE_HOLDS = 0.03  # how near to the design point g must have been run
_SLOPES_HOLD = 0.15  # and its slopes taken
_WORTH_SLOPES = 0.1  # the miss beyond which the point will move on, so that slopes taken there would be wasted
_SHORTEST_STEP = 0.01  # of a difference
_STRIDE = 2.5  # the longest move, so that g is not run far beyond the design point
_FURTHER = 4  # the growth of an overshoot that fell short
_MOST_ROUNDS = 14
_MODEL_STEPS = 20  # of a search on the model, after which it is taken to be too wavy
_DIRECT_STEPS = 40  # and of one on g itself
_REFUSED = 10  # tolerances, beyond which g is too rough for the error itself to be believed
_NEARBY = 3  # tolerances, since a fit's step takes a design point a little way from its checks


def tolerance(problem: Problem) -> float:
    """More for a g with few digits, whose noise is about a ninth of the square of the host's step."""
    return max(TOLERANCE, problem.limit_state.difference_step**2)


def _step(problem: Problem) -> float:
    return max(problem.limit_state.difference_step, _SHORTEST_STEP)


def _least_overshoot(problem: Problem) -> float:
    """So that the steps of differences stay across g = 0 too."""
    return 2 * _step(problem)


def search(problem: Problem, start: Array, steps: int) -> tuple[Array, Array]:
    """β and α by the quick search of FORM, with NaN where it finds none."""
    return plane_of(find_method("form", search="quick", max_iterations=steps).solve(evolve(problem, start=start)))


def plane_of(estimate: Estimate) -> tuple[Array, Array]:
    return np.where(estimate.converged, estimate.beta, np.nan), np.array(list(estimate.alpha.values()))


@define
class Learner:
    """The state of the loop for a batch of situations."""

    problem: Problem
    context: Array
    memory: Memory
    checks: Checks

    u: Array
    """Where each situation's search has got to."""

    beta: Array
    alpha: Array

    error: Array
    """By how much the model and the true g differ there, in units of β."""

    settled: Array

    overshoot: Array
    """How far across g = 0 to aim, beside a kink; elsewhere zero.

    On the safe side, a way to fail with smaller numbers may hide the one that is sought. So only failures then count.
    """

    @classmethod
    def of(cls, problem: Problem, context: Array, memory: Memory) -> Self:
        shape = (len(problem.names), problem.size)
        u = np.zeros(shape) if problem.start is None else np.array(problem.start)
        checks = Checks.blank(len(u), len(u) + len(context), problem.size)
        (beta, error), alpha = np.full((2, problem.size), np.nan), np.full(shape, np.nan)
        overshoot = np.full(problem.size, _least_overshoot(problem) if memory.is_kinked else 0.0)
        return cls(problem, context, memory, checks, u, beta, alpha, error, np.zeros(problem.size, bool), overshoot)

    @property
    def points(self) -> Array:
        """The design points."""
        return self.beta * self.alpha

    def recall(self, rows: Array) -> None:
        """Start from earlier checks. Their points are asked for again, which is free unless the design changed g."""
        if self.problem.start is None:
            self.predict(rows)
            self.u[:, rows] = np.nan_to_num(self.points)[:, rows].clip(-2 * _STRIDE, 2 * _STRIDE)
        self.checks.put(rows, self.memory.nearest(self.problem.take(rows), self.context[:, rows], self.u[:, rows]))
        if (rows := rows[np.isfinite(self.checks.value[rows])]).size:
            problem, checks = self.problem.take(rows), self.checks.take(rows)
            value, slope = run(problem, checks.site), length(checks.slopes * scales_at(problem, self.u[:, rows]))
            self.memory.regression.add(with_context(checks.site, self.context[:, rows]), value)
            self.checks.drift[rows] += (value - checks.value) / slope
            self.checks.value[rows] = value

    def predict(self, rows: Array) -> None:
        """The design points of the model as it stands; where it has none, those of g's planes."""
        model = on_model(self.problem.take(rows), self.checks.take(rows), self.context[:, rows], self.memory.regression)
        self.beta[rows], self.alpha[:, rows] = search(model, self.u[:, rows], _MODEL_STEPS)
        if (rows := rows[np.isnan(self.beta[rows]) & self.checks.has_plane[rows]]).size:
            self.checks.is_misled[rows] = True
            planes = on_planes(self.problem.take(rows), self.checks.take(rows))
            self.beta[rows], self.alpha[:, rows] = plane_of(find_method("form", search="full").solve(planes))

    def is_near(self, rows: Array) -> Array:
        """Whether the model's design points agree with g's planes well enough to give a fit its slopes."""
        self._compare(rows)
        return self.error[rows] <= _NEARBY * tolerance(self.problem)

    def settle(self, rows: Array) -> None:
        """Find these situations' design points. Where the model cannot be made to agree with g, search on g itself."""
        start = self.u.copy()
        self._refine(rows)
        if (left := rows[~self.settled[rows] & (self.overshoot[rows] == 0)]).size:
            self.overshoot[left] = _least_overshoot(self.problem)
            self._refine(left)
        if (left := rows[~self.settled[rows]]).size:
            self._adopt(left, *search(self.problem.take(left), start[:, left], _DIRECT_STEPS))
        self.memory.keep(self.problem.take(rows), self.checks.take(rows))

    def second_search(self, rows: Array, starts: Array) -> Self:
        """From `starts`, at first by g's own planes. It ends where it heads for the design point that is known."""
        other = self.of(self.problem, self.context, self.memory)
        other.u[:, rows], other.overshoot[:] = starts, _least_overshoot(self.problem)
        other.take_slopes(rows)
        other.checks.is_misled[rows] = True
        other._refine(rows, home=self.points)
        return other

    def put(self, rows: Array, other: Self) -> None:
        self.checks.put(rows, other.checks.take(rows))
        for name in ("u", "beta", "alpha", "error", "settled"):
            getattr(self, name)[..., rows] = getattr(other, name)[..., rows]

    def _refine(self, rows: Array, home: Array | None = None) -> None:
        is_due = np.full(self.problem.size, self.memory.regression.is_empty)
        for count in range(_MOST_ROUNDS + 1):
            self.predict(rows)
            has_value, has_slopes = self._compare(rows)
            self.settled[rows] = has_value & has_slopes & (self.error[rows] <= tolerance(self.problem))
            if home is not None:
                is_home = (length(self.points - home) < SAME_POINT) & (length(self.points) > length(home))
                self.settled[rows] |= is_home[rows]
            rows, has_value, has_slopes = (each[~self.settled[rows]] for each in (rows, has_value, has_slopes))
            if not rows.size or count == _MOST_ROUNDS:
                return
            is_lost = np.isnan(self.beta[rows])
            miss = self._advance(rows)
            is_worth = is_due[rows] | is_lost | (miss < _WORTH_SLOPES)
            wanted = np.isfinite(miss) | is_lost
            wanted &= is_worth & (has_value | ~has_slopes)
            is_due[rows] = ~wanted
            self.take_slopes(rows[wanted])

    def _adopt(self, rows: Array, beta: Array, alpha: Array) -> None:
        """Take design points that a search on the true g has found, unless they fail the check by far."""
        self.beta[rows], self.alpha[:, rows], self.settled[rows] = beta, alpha, ~np.isnan(beta)
        self.error[rows[~np.isnan(beta) | (self.error[rows] <= tolerance(self.problem))]] = np.nan
        if (rows := rows[abs(beta) < HORIZON]).size:
            self.u[:, rows] = self.points[:, rows]
            self.take_slopes(rows)
            self._compare(rows)
            self.settled[rows] = ~(self.error[rows] > _REFUSED * tolerance(self.problem))

    def take_slopes(self, rows: Array) -> None:
        """Run g at `u`, and a step from it in each variable. Steps go towards the medians, to stay in range."""
        if not rows.size:
            return
        problem, u = self.problem.take(rows), self.u[:, rows]
        x, step = variables_at(problem, u), _step(problem)
        steps = step * scales_at(problem, u) * np.where(x > variables_at(problem, 0 * u), -1, 1)
        base = with_context(x, self.context[:, rows])
        points = stencil(base, steps)
        values = run(problem, points[: len(x)])
        self.memory.regression.add(points, values)
        self.memory.regression.widen(np.vstack([abs(steps) / step, CONTEXT_SCALE * abs(base[len(x) :])]).max(axis=1))
        slopes, is_misled = secants(values, steps), self.checks.is_misled[rows]
        self.checks.put(rows, Checks(x, values[0], base, steps, slopes, np.zeros(rows.size), is_misled))

    def _advance(self, rows: Array) -> Array:
        """Run g at the design points, or on the way to them, and give its distance from zero in units of β."""
        problem, last = self.problem.take(rows), self.u[:, rows]
        move = np.nan_to_num(((self.beta + self.overshoot) * self.alpha)[:, rows] - last)
        u = last + move * np.minimum(1, _STRIDE / length(move))
        checks, x = evolve(self.checks.take(rows), is_misled=np.array(False)), variables_at(problem, u)
        foretold, gradient = on_model(problem, checks, self.context[:, rows], self.memory.regression).gradient(u)
        by_plane, plane_gradient = on_planes(problem, checks).gradient(u)
        values, slope = run(problem, x), length(np.where(np.isnan(plane_gradient), gradient, plane_gradient))
        self.checks.is_misled[rows] = abs(foretold - values) > abs(by_plane - values) + tolerance(problem) * slope
        self.memory.regression.add(with_context(x, self.context[:, rows]), values)
        overshoot = self.overshoot[rows]
        is_short = (overshoot > 0) & (values > 0) & (checks.value < 0)
        self.overshoot[rows] = np.where(
            is_short, _FURTHER * overshoot, np.minimum(overshoot, _least_overshoot(problem))
        )
        good = np.isfinite(values) & ~is_short
        self.u[:, rows[good]], self.checks.site[:, rows[good]] = u[:, good], x[:, good]
        self.checks.value[rows[good]] = values[good]
        return np.where(is_short, np.nan, abs(values / slope + overshoot))

    def _compare(self, rows: Array) -> tuple[Array, Array]:
        """Set the design points against g's own planes, and say whether its value and slopes are from near enough.

        The error is the point's distance from the plane, and what the angle between their normals could take off β.
        """
        problem, checks = self.problem.take(rows), self.checks.take(rows)
        beta, alpha = self.beta[rows], self.alpha[:, rows]
        g, gradient = on_planes(problem, checks).gradient(beta * alpha)
        cosine = -(gradient * alpha).sum(axis=0) / length(gradient)
        error = abs(g) / length(gradient) + np.maximum(abs(beta), 1) * abs(1 - cosine)
        self.error[rows] = np.where(np.isnan(error), self.error[rows], error)
        x, scales = variables_at(problem, beta * alpha), scales_at(problem, beta * alpha)
        blur = 2 * problem.limit_state.difference_step
        has_value = np.isfinite(error) & (distance(x, checks.site, scales) <= max(_VALUE_HOLDS, blur))
        age = np.hypot(distance(x, checks.base[: len(x)], scales), checks.drift)
        return has_value, age <= max(_SLOPES_HOLD, blur)
