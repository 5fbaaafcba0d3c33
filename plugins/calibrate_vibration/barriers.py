"""The barriers that g sets a process, for given values of the random variables.

g leaves the process a safe interval about its mean. Several processes must enter g through one weighted sum, which
is a Gaussian process again; the weights may depend on the random variables.
"""

from typing import Any, Literal, Self, TypeAlias

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array, Batch, Problem
from calibrate_vibration.driven import DrivenProcess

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
    """Of the random variables; and of the processes, their means."""

    steps: dict[str, Array]
    """What a unit of the level adds to each process."""

    direction: Array
    """Each process's part in the sum, as a unit vector shaped (processes, …, situations)."""

    processes: tuple[Any, ...] = ()
    """As they are at those values, on which a storm's speed may depend."""

    @classmethod
    def at(cls, problem: Problem, u: Array) -> Self:
        """The ray through each point `u` of standard space."""
        values = problem.point(u)
        x = problem.fixed | values
        processes = {name: p.at(x) if isinstance(p, DrivenProcess) else p for name, p in problem.processes.items()}
        values |= {name: process.mean for name, process in processes.items()}
        sds = {name: process.sd for name, process in processes.items()}
        if len(processes) == 1:
            return cls(problem, values, sds, np.ones((1,) * u.ndim), tuple(processes.values()))
        direction = _steepest(problem, values, sds, (*u.shape[1:-1], problem.size))
        steps = {name: sd * part for (name, sd), part in zip(sds.items(), direction, strict=True)}
        return cls(problem, values, steps, direction, tuple(processes.values()))

    @classmethod
    def at_medians(cls, problem: Problem) -> Self:
        return cls.at(problem, np.zeros((len(problem.names), 1)))

    def __call__(self, level: Array | float) -> Array:
        moved = {name: self.values[name] + step * level for name, step in self.steps.items()}
        return np.asarray(self.problem.limit_state.g(self.problem.fixed | self.values | moved), dtype=float)

    def reversed(self) -> Self:
        return evolve(self, steps={name: -step for name, step in self.steps.items()}, direction=-self.direction)

    def slopes(self) -> list[Array]:
        """The weights of the processes themselves in the sum, to any scale."""
        parts = zip(self.direction, self.processes, strict=True)
        return [np.where(process.sd > 0, part / process.sd, 0.0) for part, process in parts]

    def weights(self, shape: tuple[int, ...]) -> Array:
        """`direction`, with an entry for each point of that shape."""
        return np.broadcast_to(self.direction, np.broadcast_shapes(self.direction.shape, shape))

    def among(self, chosen: Array) -> Self:
        """The rays that a mask shaped (…, situations) marks, in one row. They serve only to evaluate g."""
        values, steps = (
            {name: np.broadcast_to(value, chosen.shape)[chosen] for name, value in named.items()}
            for named in (self.values, self.steps)
        )
        return type(self)(self.problem.take(np.nonzero(chosen)[-1]), values, steps, np.ones(()))


def _moved(values: dict[str, Array], sds: dict[str, Array], parts: Array) -> dict[str, Array]:
    return values | {name: values[name] + sd * part for (name, sd), part in zip(sds.items(), parts, strict=True)}


def _steepest(problem: Problem, values: dict[str, Array], sds: dict[str, Array], shape: tuple[int, ...]) -> Array:
    """The line along which g changes with the processes. It is read away from their means, where g may be level."""
    skew = np.exp(-np.arange(len(sds)) / np.pi)
    slope = np.zeros((len(skew), *shape))
    for reach in (1.0, 30.0, -30.0, 1e4, -1e4):
        if not (level := ~slope.any(axis=0)).any():
            break
        partials = problem.gradient_at(_moved(values, sds, skew * reach))[1]
        for row, (name, sd) in zip(slope, sds.items(), strict=True):
            np.copyto(row, np.nan_to_num(partials[name] * sd, posinf=0, neginf=0), where=level)
    slope = np.where(slope.any(axis=0), slope, 1.0)
    first = np.take_along_axis(slope, (slope != 0).argmax(axis=0)[None], axis=0)
    return slope / np.copysign(np.linalg.norm(slope, axis=0), first)  # The first process that matters rises along it.


def parts_of(problem: Problem) -> list[Problem]:
    """A problem for each component of a series system, or else the problem itself."""
    return [evolve(problem, limit_state=part) for part in problem.limit_state.components().values()] or [problem]


def is_one_sum(problem: Problem) -> Array:
    """Whether, in each situation, g depends on its processes through one weighted sum. Scattered points try it."""
    if len(problem.processes) == 1:
        return np.ones(problem.size, dtype=bool)
    normal = np.random.default_rng(0).standard_normal
    ray = Ray.at(problem, 2 * normal((len(problem.names), 64, 1)))
    parts = normal((len(problem.processes), 64, 1)) * np.geomspace(1, 100, 64)[:, None]
    sds = {name: process.sd for name, process in zip(problem.processes, ray.processes, strict=True)}
    g = problem.g_at(_moved(ray.values, sds, parts))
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
    """Those of the processes in the sum, each over its `sd`: shaped (processes, …, situations)."""

    sides: tuple[int, ...]
    """For each level, 1 if it lies above the sum's mean and −1 if below."""

    processes: tuple[Any, ...]
    """As they are at these points."""


def find_barriers(problem: Problem, u: Array, undefined: Undefined = "unknown") -> Barriers:
    """The barriers at the points `u` of standard space."""
    ray = Ray.at(problem, u)
    centre = np.broadcast_to(ray(0.0), (*u.shape[1:-1], problem.size))
    upper, lower = (_barrier(side, centre, undefined) for side in (ray, ray.reversed()))
    if not (centre > 0).all():
        upper[(centre <= 0) & ~(np.minimum(upper, lower) <= 0)] = -np.inf  # It fails, and no level would save it.
    levels = {side: level for side, level in ((1, upper), (-1, lower)) if not (level == np.inf).all()} or {1: upper}
    return Barriers(np.array(list(levels.values())), ray.direction, tuple(levels), ray.processes)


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
