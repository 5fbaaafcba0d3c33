"""A truss member's margin in one sense: g = E_b C σy A ∓ E_a Σ aₖPₖ (Cho, Koyama and Niwano, eq. 11)."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Formula, LimitState, Values
from calibrate_structures.formulas import chain


def buckling_curve(slenderness: Array, yield_stress: Array, modulus: Array) -> Array:
    """C, the buckling stress over the yield stress (Cho, Koyama and Niwano, eqs 12 and 13).

    Their second parabola turns upwards at a relative slenderness of 2.52, where it meets Euler's curve. Euler's
    takes over from there.
    """
    relative = slenderness / np.pi * np.sqrt(yield_stress / modulus)
    stocky = 1 - 0.136 * relative - 0.3 * relative**2
    slender = np.minimum(1.276 - 0.888 * relative + 0.176 * relative**2, np.maximum(relative, 1) ** -2.0)
    return np.where(relative <= 1, stocky, slender)


def linear_names(loads: Sequence[Formula], means: Mapping[str, Array], random: Collection[str]) -> frozenset[str]:
    """The `random` variables of the `loads` whose slopes depend on no variable: they survive a NaN for every one."""
    blank = {**means, **dict.fromkeys(random, np.nan)}
    slopes = [pair for load in loads for pair in load.gradient(blank, random)[1].items()]
    return frozenset(name for name, _ in slopes) - {name for name, slope in slopes if np.isnan(slope).any()}


@frozen(eq=False, kw_only=True)
class MemberCheck(LimitState):
    """g = `reduction` × `strength` − `analysis_factor` × Σ influence × load."""

    strength: Formula
    reduction: Values
    analysis_factor: Formula

    loads: tuple[tuple[Values, Formula], ...]
    """Each load, after the force that a unit of it causes in the sense that is checked."""

    linear: frozenset[str]
    """The variables that every load merely adds, so that the force could be written with each of them once."""

    copies: dict[str, str]
    """For each variable of which the member has its own copy, the copy's name."""

    def _seen(self, x: Mapping[str, Array]) -> Mapping[str, Array]:
        return {**x, **{name: x[copy] for name, copy in self.copies.items()}}

    def _formulas(self) -> list[Formula]:
        return [self.strength, self.analysis_factor, *(load for _, load in self.loads)]

    def _originals(self, names: Collection[str]) -> set[str]:
        return {*names, *(name for name, copy in self.copies.items() if copy in names)}

    def g(self, x: Mapping[str, Array]) -> Array:
        x = self._seen(x)
        force = sum(influence * load(x) for influence, load in self.loads)
        return self.reduction * self.strength(x) - self.analysis_factor(x) * force

    def gradient(self, x: Mapping[str, Array], names: Collection[str]) -> tuple[Array, Mapping[str, Array]]:
        x, names = self._seen(x), self._originals(names)
        strength, of_strength = self.strength.gradient(x, names)
        factor, of_factor = self.analysis_factor.gradient(x, names)
        loads = [(influence, *load.gradient(x, names)) for influence, load in self.loads]
        force = sum(influence * load for influence, load, _ in loads)
        of_force = chain(*((influence, of_load) for influence, _, of_load in loads))
        partials = chain((self.reduction, of_strength), (-force, of_factor), (-factor, of_force))
        return self.reduction * strength - factor * force, {self.copies.get(k, k): v for k, v in partials.items()}

    def uses(self) -> Collection[str]:
        return {self.copies.get(name, name) for formula in self._formulas() for name in formula.names}

    def is_plain(self, names: Collection[str]) -> bool:
        names = self._originals(names)
        counts = Counter(name for formula in self._formulas() for name in (formula.names & names) - self.linear)
        counts.update([*self.linear, *self.linear & self.strength.names, *self.linear & self.analysis_factor.names])
        return max(counts.values(), default=1) == 1 and all(formula.is_plain(names) for formula in self._formulas())
