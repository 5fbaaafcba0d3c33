"""Find the noise in a g that has few digits, and the step of finite differences that suits it.

Values along a short line are set against a cubic, after Moré and Wild (2011).
"""

from collections.abc import Collection, Mapping

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.contracts.narrowing import narrow
from calibrate.contracts.problem import LimitState, Problem
from calibrate.evaluations.ledger import ledger
from calibrate.study.limit_states import Around

_ALONG = np.array([-1, -0.71, -0.29, 0.07, 0.38, 0.77, 1]) / 2  # uneven, so that no rounding keeps step with them
_SLOPE_STEP = 0.1
_FINE, _COARSE, _WIDE = 1e-3, 0.1, 2.0  # lengths of the line, in standard deviations
_CREDIBLE = {_FINE: 1e-11, _COARSE: 1e-6}  # the noise, over g's slope, that neither rounding nor curvature explains
_BALANCE = 3.0  # the step over the root of that noise, at which noise and curvature err about alike
_LONGEST = 0.5


@frozen(eq=False)
class _Tuned(Around):
    """A limit state with another step."""

    step: float

    @property
    def difference_step(self) -> float:  # type: ignore[override]
        return self.step

    def g(self, x: Mapping[str, Array]) -> Array:
        return self.inner.g(x)

    def gradient(self, x: Mapping[str, Array], names: Collection[str]) -> tuple[Array, Mapping[str, Array]] | None:
        return self.inner.gradient(x, names)

    def g_bounds(self, ranges: Mapping[str, tuple[Array, Array]]) -> tuple[Array, Array] | None:
        return self.inner.g_bounds(ranges)

    def is_costly(self) -> bool:
        """Noise would keep a wide search from ever settling."""
        return self.step > _FINE or self.inner.is_costly()


def with_step(problem: Problem) -> Problem:
    """`problem` with the run's step, if one was chosen."""
    step = ledger().step
    return evolve(problem, limit_state=_Tuned(problem.limit_state, step)) if step else problem


def suitable_step(problem: Problem) -> float:
    """For a problem of one situation; zero if g is smooth, has its own gradient, or has a step of its own."""
    parts = problem.limit_state.components().values() or [problem.limit_state]
    unknown = [part for part in parts if type(part).gradient is LimitState.gradient]
    unknown = [part for part in unknown if part.difference_step == LimitState.difference_step]
    noise = max((_noise(narrow(evolve(problem, limit_state=part))) for part in unknown), default=0.0)
    return min(_BALANCE * noise**0.5, _LONGEST)


@np.errstate(all="ignore")
def _noise(problem: Problem) -> float:
    """Its standard deviation, over g's slope in standard space."""
    count, rng = len(problem.names), np.random.default_rng(0)
    static = {name: process.mean for name, process in problem.processes.items()}

    def g(u: Array) -> Array:
        return problem.g_at(problem.point(u[..., None]) | static)[:, 0]

    def line(length: float, direction: Array) -> Array:
        centre = rng.uniform(0.1, 0.5, (count, 1))  # off the medians, where a kink is likeliest
        return g(centre + length * _ALONG * direction[:, None] / np.linalg.norm(direction))

    if not count:
        return 0.0
    at_origin, *moved = g(_SLOPE_STEP * np.eye(count, count + 1, 1))
    slopes = (np.array(moved) - at_origin) / _SLOPE_STEP
    stair = 0.0
    # A slope of exactly zero may be the tread of a stair, if g takes each of several values more than once.
    if (level := (slopes == 0) & [each.has_scatter().any() for each in problem.variables.values()]).any():
        values = line(_WIDE, 1.0 * level)
        heights, counts = np.unique(values, return_counts=True)
        if (counts > 1).sum() > 1:
            stair, slopes = np.diff(heights).min() / np.sqrt(12), np.append(slopes, np.ptp(values) / _WIDE)
    slope, direction = np.linalg.norm(slopes), rng.uniform(0.5, 1, count)
    noises = [stair / slope]
    for length in (_COARSE,) if problem.limit_state.is_costly() else (_COARSE, _FINE):
        # A kink looks like noise, but hardly on two lines.
        if (noise := _roughness(line(length, direction)) / slope) > _CREDIBLE[length]:
            again = _roughness(line(length, direction)) / slope
            noises.append(max(noise, again) if again > _CREDIBLE[length] / 10 else 0.0)
    return float(np.nan_to_num(noises, posinf=0).max())


def _roughness(values: Array) -> float:
    basis = np.polynomial.polynomial.polyvander(_ALONG, 3)
    residuals = (values - values[0]) - basis @ np.linalg.pinv(basis) @ (values - values[0])
    return float(np.linalg.norm(residuals) / np.sqrt(_ALONG.size - 4))
