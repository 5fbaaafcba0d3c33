"""What both methods assume about the processes in g, as warnings that give the size of the possible error."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from calibrate.plugin import Array, Problem
from calibrate_vibration.barriers import Ray
from calibrate_vibration.driven import DrivenProcess
from calibrate_vibration.processes import StationaryProcess
from calibrate_vibration.responses import longest_duration, processes_of
from calibrate_vibration.sources import leaders
from calibrate_vibration.stationary import Storms

_UNEQUAL = "The processes differ in duration. They start together, and a stationary one acts until the last has ended."
_UNCOMBINED = (
    "{} and {} seem to come from one storm or earthquake, but they describe it differently, so they are added as "
    "independent. That is unsafe: the standard deviation of their sum may be up to {{}} % higher. Give both the "
    "same wind, or the same ground motion and bands."
)
_OFFSET = (
    "{} and {} offset each other, since they are taken to stand in one place and to meet the same gusts. If they stand "
    "apart that is unsafe: the standard deviation of their sum may be {{}} % higher, or more. Then give one as "
    "a 'gaussian-process', which is independent."
)
_SCALED = (
    "{0}**2 * {1} misses that resonance grows faster than the square of the speed, so the peak at the design point is "
    "about {{}} % too low. If {0} is the wind's speed, put it in the `speed` of {1}, and take it out of g."
)
_BOUNDS = np.array([0, 10, 25, 42])  # in %, few so that situations share a warning. The last is √2 − 1.
_PEAK = 3.5  # standard deviations: a storm's typical largest value


def by_size(text: str, percent: Array, sizes: tuple[int, ...]) -> dict[str, Array]:
    """`text` with each of `sizes`, for the situations whose `percent` is nearest to it. Zero goes unsaid."""
    nearest = np.array([0, *sizes])[abs(np.nan_to_num(percent)[..., None] - [0, *sizes]).argmin(axis=-1)]
    return {text.format(size): nearest == size for size in sizes if (nearest == size).any()}


def cautions(problem: Problem, design_point: Mapping[str, Array]) -> dict[str, Array]:
    processes = processes_of(problem)
    longest = longest_duration(processes)
    short = [p.duration < 0.999 * longest for p in processes if isinstance(p, StationaryProcess)]
    unequal = {_UNEQUAL: np.any(np.broadcast_arrays(False, *short), axis=0)}
    return unequal | _of_pairs(problem) | _scaled_by_square(problem, design_point)


def _of_pairs(problem: Problem) -> dict[str, Array]:
    """Where processes of one event are taken as independent, or cancel only if they stand in one place."""
    processes, names = processes_of(problem), list(problem.processes)
    source, event = leaders(processes), leaders(processes, by_event=True)
    related = [(i, j) for i, j in combinations(range(len(names)), 2) if (event[i] == event[j]).any()]
    if not related:
        return {}
    ray = Ray.at(problem, np.zeros((len(problem.names), 1)))
    warnings: dict[str, Array] = {}
    for i, j in related:
        pair = ray.direction * np.isin(np.arange(len(names)), (i, j))[:, None]
        independent = np.linalg.norm(pair, axis=0)
        excess = 100 * (abs(pair).sum(axis=0) / independent - 1) * (event[i] == event[j]) * (source[i] != source[j])
        bound = _BOUNDS[np.searchsorted(_BOUNDS, np.where(excess > 1, excess, 0))]
        warnings |= by_size(_UNCOMBINED.format(names[i], names[j]), bound, tuple(_BOUNDS[1:]))
        if isinstance(one := processes[i], DrivenProcess) and isinstance(other := processes[j], DrivenProcess):
            variance = (pair * Storms.of(problem).covariances(ray.processes, pair)).sum(axis=0)
            excess = np.minimum(100 * (independent / np.sqrt(np.maximum(variance, 1e-12)) - 1), 100)
            excess = np.where(one.shares_structure(other), 0, excess)
            warnings |= by_size(_OFFSET.format(names[i], names[j]), excess, (10, 25, 50, 100))
    return warnings


def _scaled_by_square(problem: Problem, design_point: Mapping[str, Array]) -> dict[str, Array]:
    """Where g multiplies the response to a wind of fixed speed by the square of a random variable."""
    fixed = {name: p for name, p in problem.processes.items() if isinstance(p, DrivenProcess) and p.growth is None}
    if not fixed or not design_point:
        return {}
    point = dict(design_point)
    warnings: dict[str, Array] = {}
    slopes = problem.gradient_at(point)[1]
    for variable in problem.names:
        raised = problem.gradient_at(point | {variable: 1.1 * point[variable]})[1]
        for name, process in fixed.items():
            if (squared := np.isclose(raised[name] / slopes[name], 1.1**2, rtol=1e-3)).any():
                ratio = point[variable] / problem.nominal[variable]
                intensity = np.where(squared & (ratio > 0) & (ratio < np.inf), ratio, 1.0)
                scaled = abs(process.mean) + _PEAK * process.sd
                peak = abs(process.mean) + _PEAK * process.sd_at(intensity) / intensity**2
                warnings |= by_size(_SCALED.format(variable, name), 100 * (1 - scaled / peak), (4, 7, 10, 15, 20, 30))
    return warnings
