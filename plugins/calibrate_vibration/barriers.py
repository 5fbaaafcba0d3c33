"""The barriers that g sets a process, for given values of the random variables.

g leaves the process a safe interval about its mean. Several processes must enter g through one weighted sum, which
is a Gaussian process again; the weights may depend on the random variables.
"""

from typing import Literal, Self, TypeAlias

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array, Batch, Problem

Undefined: TypeAlias = Literal["unknown", "fails", "holds"]
"""What to make of a point where g has no value. With `unknown`, a barrier that depends on the answer is NaN."""

_RUNGS = (3.0, 6.0, 12.0, 48.0, 1e8)  # levels at which to look for failure
_FAR = 1e3  # beyond the kink of any |x| that matters
_NUDGE = 1e-4


@frozen(eq=False)
class Ray(Batch):
    """g as a function of the level: the distance of the summed processes from their mean, in standard deviations."""

    problem: Problem
    values: dict[str, Array]
    """Of the random variables."""

    direction: Array
    """Each process's part in the sum, as a unit vector shaped (processes, …, situations)."""

    @classmethod
    def at(cls, problem: Problem, u: Array) -> Self:
        """The ray through each point `u` of standard space."""
        values = problem.point(u)
        if len(problem.processes) == 1:
            return cls(problem, values, np.ones((1,) * u.ndim))
        return cls(problem, values, _steepest(problem, values, (*u.shape[1:-1], problem.size)))

    def __call__(self, level: Array | float) -> Array:
        x = self.problem.fixed | self.values | _process_values(self.problem, self.direction, level)
        return np.asarray(self.problem.limit_state.g(x), dtype=float)

    def reversed(self) -> Self:
        return evolve(self, direction=-self.direction)

    def among(self, chosen: Array) -> Self:
        """The rays that a mask shaped (…, situations) marks, in one row."""
        values = {name: np.broadcast_to(value, chosen.shape)[chosen] for name, value in self.values.items()}
        direction = np.broadcast_to(self.direction, (len(self.direction), *chosen.shape))[:, chosen]
        return type(self)(self.problem.take(np.nonzero(chosen)[-1]), values, direction)


def _process_values(problem: Problem, parts: Array, level: Array | float = 1.0) -> dict[str, Array]:
    processes = zip(problem.processes.items(), parts, strict=True)
    return {name: process.mean + process.sd * part * level for (name, process), part in processes}


def _steepest(problem: Problem, values: dict[str, Array], shape: tuple[int, ...]) -> Array:
    """The direction in which g changes with the processes. It is read away from their means, where g may be level."""
    skew = np.exp(-np.arange(len(problem.processes)) / np.pi)
    slope = np.zeros((len(skew), *shape))
    for reach in (1.0, 30.0, -30.0, 1e4, -1e4):
        if not (level := ~slope.any(axis=0)).any():
            break
        partials = problem.gradient_at(values | _process_values(problem, skew, reach))[1]
        for row, (name, process) in zip(slope, problem.processes.items(), strict=True):
            np.copyto(row, np.nan_to_num(partials[name] * process.sd, posinf=0, neginf=0), where=level)
    slope = np.where(slope.any(axis=0), slope, 1.0)
    return slope / np.linalg.norm(slope, axis=0)


def is_one_sum(problem: Problem) -> Array:
    """Whether, in each situation, g depends on its processes through one weighted sum. Scattered points try it."""
    if len(problem.processes) == 1:
        return np.ones(problem.size, dtype=bool)
    normal = np.random.default_rng(0).standard_normal
    ray = Ray.at(problem, 2 * normal((len(problem.names), 64, 1)))
    parts = normal((len(problem.processes), 64, 1)) * np.geomspace(1, 100, 64)[:, None]
    g = problem.g_at(ray.values | _process_values(problem, parts))
    along, across = (parts * ray.direction).sum(axis=0), np.linalg.norm(parts, axis=0)
    scale = abs(ray(across) - g) + abs(ray(-across) - g) + 1e-6 * abs(g)
    return ~(abs(ray(along) - g) > 1e-4 * scale).any(axis=0)


@frozen(eq=False)
class Barriers:
    levels: Array
    """The distance from the mean to each barrier, in standard deviations, shaped (1 or 2, …, situations).

    It is ∞ where there is no barrier, and at most 0 where the static part alone fails.
    """

    weights: Array
    """Those of the processes in the sum, each over its `sd`: a unit vector shaped (processes, …, situations)."""


def find_barriers(problem: Problem, u: Array, undefined: Undefined = "unknown") -> Barriers:
    """The barriers at the points `u` of standard space."""
    ray = Ray.at(problem, u)
    centre = np.broadcast_to(ray(0.0), (*u.shape[1:-1], problem.size))
    upper, lower = (_barrier(side, centre, undefined) for side in (ray, ray.reversed()))
    if not (centre > 0).all():
        upper[(centre <= 0) & ~(np.minimum(upper, lower) <= 0)] = -np.inf  # It fails, and no level would save it.
    sides = [side for side in (upper, lower) if not (side == np.inf).all()] or [upper]
    return Barriers(np.array(sides), ray.direction)


def _barrier(ray: Ray, centre: Array, undefined: Undefined) -> Array:
    """The barrier on one side. Where g ends in a straight line, or never fails, a few values settle the matter."""
    far = ray(_FAR)
    slope = (far - ray(2 * _FAR)) / _FAR
    level, settled = np.full(centre.shape, np.inf), np.broadcast_to(slope <= 0, centre.shape).copy()
    if settled.any():
        floor = np.minimum(centre, 1e-300)
        for rung in _RUNGS:
            settled &= ray(rung) >= floor
    if (falls := (slope > 0) & (slope < np.inf)).any():
        np.copyto(level, _FAR + far / slope, where=falls)
        size = abs(centre) + abs(centre - ray(1.0))  # of g near the mean
        settled |= falls & (abs(ray(level)) < 1e-11 * size)
    if (safe := ~settled & (centre > 0)).any():
        level[safe] = _first_root(ray.among(safe), centre[safe], undefined)
    if (failed := ~settled & ~safe).any():
        slope = (centre[failed] - ray.among(failed)(_NUDGE)) / _NUDGE
        tangent = np.where(slope > 0, centre[failed] / slope, np.inf)
        level[failed] = np.where(np.isnan(centre[failed]), _instead(undefined, -np.inf), tangent)
    return level


def _first_root(ray: Ray, centre: Array, undefined: Undefined) -> Array:
    """The lowest level that fails, for a row of rays that are safe at the mean."""
    rungs = np.array([0.0, *_RUNGS])
    g = np.vstack([centre, np.broadcast_to(ray(rungs[1:, None]), (len(_RUNGS), centre.size))])
    beyond = np.argmin(g > 0, axis=0)
    level = np.full(centre.size, np.inf)
    if (fails := beyond > 0).any():
        level[fails] = _solve(ray.take(fails), rungs[beyond[fails] - 1], rungs[beyond[fails]], undefined)
    return level


def _solve(ray: Ray, low: Array, high: Array, undefined: Undefined) -> Array:
    """Where g stops being positive, between a safe level and one that is not."""
    from scipy.optimize.elementwise import find_root

    def margin(stretched: Array, rows: Array) -> Array:
        g = np.clip(ray.take(rows)(np.sinh(stretched)), -1e150, 1e150)
        return np.where(np.isnan(g), -1e150, np.where(g == 0, -1e-200, g))

    bracket, rows = (np.arcsinh(low), np.arcsinh(high) * (1 + 1e-14)), np.arange(low.size)
    root = find_root(margin, bracket, args=(rows,), tolerances={"xatol": 1e-12})
    level = np.sinh(root.x)
    return np.where(np.isnan(ray(np.sinh(root.bracket[1]))), _instead(undefined, level), level)


def _instead(undefined: Undefined, failing: Array | float) -> Array | float:
    return failing if undefined == "fails" else np.inf if undefined == "holds" else np.nan
