"""The sum of stationary processes, of which some may share a storm, and some may feel the square of its gusts."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Self

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Batch, Problem, Values, require
from calibrate_vibration.barriers import Ray
from calibrate_vibration.driven import REACH, DrivenProcess, read, tabulated
from calibrate_vibration.fields import correlations
from calibrate_vibration.processes import GaussianProcess, StationaryProcess, representatives
from calibrate_vibration.sources import leaders
from calibrate_vibration.squares import AXES, Terms, shape_of

_NEGLIGIBLE = 1e-6  # a part of the sum, whose shape then does not matter
_DIGITS = 7  # of the slopes of g, beyond which two sums count as the same
_FAR_FROM_NOMINAL = "has a median speed of {} times its nominal one. Give its variables other nominal values."


@frozen(eq=False)
class Storms(Batch):
    """How a problem's stationary processes go together. A storm is known by its leader: the first of its processes.

    The methods take the `processes` at some points, and the `weights` of each over its `sd`.
    """

    leaders: Array
    """Shaped (processes, situations or 1)."""

    pairs: dict[tuple[int, int], Values]
    """The series of the `correlations` of each pair that share a storm anywhere."""

    slopes: Array
    """Those of g by the processes, at the medians."""

    shapes: dict[int, Values]
    """The series of the shape of each storm's part in the sum with those slopes, if it has squares."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        driven = {i: p for i, p in enumerate(problem.processes.values()) if isinstance(p, DrivenProcess)}
        first = leaders(list(problem.processes.values()))
        if not driven:
            return cls(first, {}, np.zeros(()), {})
        ray = Ray.at_medians(problem)
        for name, process in zip(problem.processes, ray.processes, strict=True):
            if isinstance(process, DrivenProcess):
                is_far = process.intensity > REACH / 2
                for held in process.speed.variables & problem.fixed.keys():  # In a life, what lasts is held far out.
                    is_far = is_far & (problem.fixed[held] == problem.nominal[held])
                require(~is_far, _FAR_FROM_NOMINAL, f"variables.{name}", value=process.intensity)
        slopes = np.array([np.broadcast_to(slope, problem.size) for slope in ray.slopes()])
        shared = [(i, j) for i, j in combinations(driven, 2) if (first[i] == first[j]).any()]
        pairs = {(i, j): _correlations(driven[i], driven[j], first[i] == first[j]) for i, j in shared}
        squared = np.unique(first[[i for i, process in driven.items() if process.has_squares]]).tolist()
        return cls(first, pairs, slopes, {leader: _shapes(driven, slopes * (first == leader)) for leader in squared})

    def covariances(self, processes: Sequence[GaussianProcess], weights: Array) -> Array:
        """Those of the processes, each over its `sd`, with the sum. The non-stationary ones have none here."""
        found = [w * isinstance(process, StationaryProcess) for w, process in zip(weights, processes, strict=True)]
        for (i, j), table in self.pairs.items():
            (correlation,) = read(table[:, :1], _intensity(processes[i]))
            found[i], found[j] = found[i] + correlation * weights[j], found[j] + correlation * weights[i]
        return np.array(np.broadcast_arrays(*found))

    def moments(self, processes: Sequence[GaussianProcess], weights: Array) -> list[Array]:
        """c0, c1 and c2 of the sum of the stationary ones."""
        roots = {i: _root_moments(p, weights[i]) for i, p in enumerate(processes) if isinstance(p, StationaryProcess)}
        found = [sum((own[order] ** 2 for own in roots.values()), np.zeros(())) for order in range(3)]
        for (i, j), table in self.pairs.items():
            for order, correlation in enumerate(read(table, _intensity(processes[i]))):
                found[order] = found[order] + 2 * correlation * roots[i][order] * roots[j][order]
        return [found[0], 1j * found[1], found[2]]

    def part(self, processes: Sequence[GaussianProcess], weights: Array, leader: int) -> tuple[Array, Array]:
        """The standard deviation of one storm's part in the sum, and its correlation with that at the medians."""
        members = self.leaders == leader
        median = [slope * process.sd for slope, process in zip(self.slopes, processes, strict=True)]
        own, median_weights = (_masked(each, members, weights.shape[1:]) for each in (weights, median))
        with_own, with_median = self.covariances(processes, own), self.covariances(processes, median_weights)
        sd = np.sqrt(np.maximum((own * with_own).sum(axis=0), 0))
        median_sd = np.sqrt((median_weights * with_median).sum(axis=0))
        correlation = (own * with_median).sum(axis=0) / (sd * median_sd)
        return sd, np.where(sd > _NEGLIGIBLE, np.nan_to_num(correlation), 1.0)

    def terms(self, processes: Sequence[GaussianProcess], weights: Array) -> Terms:
        """The distribution of a sum whose linear part has a variance of 1."""
        parts, normal = [], np.ones(())
        for leader, table in self.shapes.items():
            sd, correlation = self.part(processes, weights, leader)
            parts.append(Terms.of(read(table, _intensity(processes[leader])), np.copysign(sd, correlation)))
            normal = normal - sd**2
        variances, curvatures, rests = (np.broadcast_arrays(*values) for values in zip(*parts, strict=True))
        rest = np.maximum(normal, 0) + sum(rests)
        return Terms(np.concatenate(variances, axis=-1), np.concatenate(curvatures, axis=-1), rest)


def _masked(weights: Iterable[Array], members: Array, shape: tuple[int, ...]) -> Array:
    """`weights` as one array of at least that `shape` for each process, and zero but for the `members`."""
    kept = [weight * member for weight, member in zip(weights, members, strict=True)]
    return np.array(np.broadcast_arrays(np.empty(shape), *kept)[1:])


def _intensity(process: GaussianProcess) -> Array:
    assert isinstance(process, DrivenProcess)
    return process.intensity


def _root_moments(process: StationaryProcess, weight: Array) -> tuple[Array, Array, Array]:
    """The signed roots of c0, Im c1 and c2. Poisson's rate, the only one without a bandwidth, does not read Im c1."""
    velocity, bandwidth = 2 * np.pi * process.crossing_rate, 1.0 if process.bandwidth is None else process.bandwidth
    return weight, weight * np.sqrt(velocity * np.sqrt(1 - bandwidth**2)), weight * velocity


def _by_situation(tables: list[Array], which: Array) -> Array:
    """Series shaped (terms, entries, situations), from those of each distinct situation."""
    terms = max(map(len, tables))
    return np.stack([np.pad(table, ((0, terms - len(table)), (0, 0))) for table in tables], axis=-1)[..., which]


def _correlations(one: DrivenProcess, other: DrivenProcess, shared: Array) -> Array:
    firsts, which = representatives(one.which, other.which)
    apart, shared = np.zeros((1, 3)), np.broadcast_to(shared, which.shape)
    tables = [tabulated([one, other], row, correlations) if shared[row] else apart for row in firsts.tolist()]
    return _by_situation(tables, which)


def _shapes(driven: dict[int, DrivenProcess], slopes: Array) -> Array:
    """For the sum with `slopes`, which are zero but for one storm's processes."""
    largest = np.take_along_axis(slopes, abs(slopes).argmax(axis=0)[None], axis=0)[0]
    ratios = np.nan_to_num(slopes / largest)
    ratios = np.vectorize(lambda ratio: float(f"{ratio:.{_DIGITS}g}"))(ratios)
    firsts, which = representatives(*ratios, *(process.which for process in driven.values()))
    tables = []
    for row in firsts.tolist():
        members = [i for i in driven if ratios[i, row]]
        if any(driven[i].has_squares for i in members):
            tables.append(tabulated([driven[i] for i in members], row, shape_of, tuple(ratios[members, row])))
        else:
            tables.append(np.zeros((1, 2 * AXES)))
    table = _by_situation(tables, which)
    table[:, :AXES] *= np.where(largest < 0, -1, 1)  # The sum with the other sign has −A.
    return table
