"""g seen as a resistance less a total load, R − S.

All is measured on g = 0, so it does not matter how g is written: S is the resistance that the mean loads call for.
"""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Problem, require

_UNFIT = "this rule needs g as a random resistance against loads. Use 'design-point'."

_NUDGE = 1e-6  # of a value, for a slope. A last step of Newton's that is longer has found no root.
_SETTLED, _MOST_STEPS = 1e-11, 60  # a step near rounding; and enough, at most e-fold each, for any ratio of units


@frozen(eq=False)
class Margin:
    """A variable is a resistance where a larger size of it raises g, and else a load. The mean resistance is 1."""

    problem: Problem
    means: dict[str, Array]
    covs: dict[str, Array]
    resists: dict[str, Array]
    main: dict[str, Array]
    mean_s: Array

    sds: dict[str, Array]
    """What each variable adds to the standard deviation of R or of S."""

    @classmethod
    def of(cls, problem: Problem) -> "Margin":
        require(not problem.processes, _UNFIT)
        means, covs = problem.means(), {}
        for name, distribution in problem.variables.items():
            sd = distribution.moments()[1]
            require((means[name] != 0) | (sd == 0), f"this rule factors the mean, and {name} has a mean of zero.")
            covs[name] = np.where(sd > 0, sd / abs(means[name]), 0)
        effects = _effects(problem, means)
        resists = {name: effect > 0 for name, effect in effects.items()}
        main = _main(effects)
        mean_s = _zero(lambda scale: problem.g_at(_scaled(means, main, scale)), problem.size)
        effects = _effects(problem, _scaled(means, main, mean_s))
        unit = np.sum([np.where(main[name], effects[name], 0) for name in means], axis=0)
        require((unit > 0) & (mean_s > 0), _UNFIT)
        sds = {name: covs[name] * abs(effects[name]) / unit * np.where(resists[name], 1, mean_s) for name in means}
        return cls(problem, means, covs, resists, main, mean_s, sds)

    def total(self, power: int, *, resistance: bool) -> Array:
        """Σσᵢ to the `power`, over the resistances or over the loads."""
        return np.sum([np.where(self.resists[k] == resistance, sd**power, 0) for k, sd in self.sds.items()], axis=0)

    @property
    def sd_r(self) -> Array:
        return np.sqrt(self.total(2, resistance=True))

    @property
    def sd_s(self) -> Array:
        return np.sqrt(self.total(2, resistance=False))

    def factored(self, phi: Callable[[str], Array | float], gamma: Callable[[str], Array]) -> dict[str, Array]:
        """The means, times `phi(name)` for resistances and `gamma(name)` for loads."""
        return {name: mean * np.where(self.resists[name], phi(name), gamma(name)) for name, mean in self.means.items()}

    def matching(self, gamma: Callable[[str, Array], Array], total: Array) -> Array:
        """The coefficient c for which the load factors `gamma(name, c)` raise the whole load by the factor `total`."""

        def g(c: Array) -> Array:
            loaded = self.factored(lambda _: 1.0, lambda name: gamma(name, c))
            return self.problem.g_at(_scaled(loaded, self.main, total * self.mean_s))

        return _zero(g, self.problem.size)


def _effects(problem: Problem, x: dict[str, Array]) -> dict[str, Array]:
    """∂g/∂(log xᵢ)."""
    return {name: slope * x[name] for name, slope in problem.gradient_at(x)[1].items()}


def _main(effects: dict[str, Array]) -> dict[str, Array]:
    """Marks the one resistance variable that has the greatest effect in each situation."""
    first = np.argmax(list(effects.values()), axis=0)
    return {name: first == number for number, name in enumerate(effects)}


def _scaled(x: dict[str, Array], main: dict[str, Array], scale: Array) -> dict[str, Array]:
    return {name: value * np.where(main[name], scale, 1) for name, value in x.items()}


def _zero(g: Callable[[Array], Array], size: int) -> Array:
    """The positive root of `g` near 1, by Newton's method on its logarithm."""
    c = np.ones(size)
    for _ in range(_MOST_STEPS):
        value = g(c)
        rise = g(c * (1 + _NUDGE)) - value
        step = np.clip(np.where(rise != 0, -_NUDGE * value / rise, 0), -1, 1)
        c = c * np.exp(step)
        if not (abs(step) > _SETTLED).any():
            break
    require(~(abs(step) > _NUDGE), _UNFIT)
    return c
