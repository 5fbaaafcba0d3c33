"""What both methods assume about the processes in g, as cautions that give the size of the possible error."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from calibrate.plugin import Array, Caution, Problem
from calibrate_vibration.barriers import Ray
from calibrate_vibration.driven import DrivenProcess
from calibrate_vibration.processes import StationaryProcess
from calibrate_vibration.responses import longest_duration, processes_of
from calibrate_vibration.sources import leaders
from calibrate_vibration.stationary import Storms

_UNEQUAL = Caution(
    "durations-differ",
    "The processes differ in duration. They start together, and a stationary one acts until the last has ended. "
    "Give them one `duration` if that is not meant.",
    key="variables",
)
_PEAK = 3.5  # standard deviations: a storm's typical largest value

# In %: below these errors of a peak, β moves by less than the rates of crossing err themselves.
_LEAST_UNCOMBINED, _LEAST_SCALED, _LEAST_OFFSET = 1, 2, 5


def _uncombined(one: str, other: str) -> Caution:
    text = (
        f"{one} and {other} seem to come from one storm or earthquake, but they describe it differently, so they are "
        "added as independent. That is unsafe: the standard deviation of their sum may be up to {amount:.0f} % higher. "
        "Give both the same wind, or the same ground motion and bands."
    )
    return Caution("one-event-twice", text, key=f"variables.{other}", unsafe=True)


def _offset(one: str, other: str) -> Caution:
    text = (
        f"{one} and {other} offset each other, since they are taken to stand in one place and to meet the same gusts. "
        "If they stand apart that is unsafe: the standard deviation of their sum may be {amount:.0f} % higher, or "
        "more. Then give one as a 'gaussian-process', which is independent."
    )
    return Caution("gusts-offset", text, key=f"variables.{other}", unsafe=True)


def _scaled(speed: str, load: str) -> Caution:
    text = (
        f"{speed}**2 * {load} misses that resonance grows faster than the square of the speed, so the peak at the "
        "design point is about {amount:.0f} % too low. "
        f"If {speed} is the wind's speed, put it in the `speed` of {load}, and take it out of g."
    )
    return Caution("speed-outside-load", text, key="limit_state", unsafe=True)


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
    ray = Ray.at_medians(problem)
    warnings: dict[str, Array] = {}
    for i, j in related:
        pair = ray.direction * np.isin(np.arange(len(names)), (i, j))[:, None]
        independent = np.linalg.norm(pair, axis=0)
        excess = 100 * (abs(pair).sum(axis=0) / independent - 1) * (event[i] == event[j]) * (source[i] != source[j])
        warnings[_uncombined(names[i], names[j])] = np.where(excess > _LEAST_UNCOMBINED, excess, 0)
        if isinstance(one := processes[i], DrivenProcess) and isinstance(other := processes[j], DrivenProcess):
            variance = (pair * Storms.of(problem).covariances(ray.processes, pair)).sum(axis=0)
            excess = np.minimum(100 * (independent / np.sqrt(np.maximum(variance, 1e-12)) - 1), 100)
            matters = (excess > _LEAST_OFFSET) & ~one.shares_structure(other)
            warnings[_offset(names[i], names[j])] = np.where(matters, excess, 0)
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
                missed = 100 * (1 - scaled / peak)
                warnings[_scaled(variable, name)] = np.where(missed > _LEAST_SCALED, missed, 0)
    return warnings
