"""A truss's loads as terms, of which each member's force is a weighted sum.

Most loads are sums of names. Each such name is one term, so that no formula has to be run for it.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Self

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Formula
from calibrate_structures.formulas import chain


@frozen(eq=False)
class Loading:
    """The terms are 1, each of the names `added`, and each of the `others`."""

    added: tuple[str, ...]
    others: tuple[Formula, ...]

    shares: Array
    """How much of each term each load has, shaped (terms, loads)."""

    @classmethod
    def of(cls, loads: Sequence[Formula]) -> Self:
        sums = {load: slopes for load in loads if (slopes := _constant_slopes(load)) is not None}
        added = tuple(sorted({name for load in sums for name in load.names}))
        others = tuple(load for load in loads if load not in sums)
        constants = [load(dict.fromkeys(load.names, 0.0)) if load in sums else 0.0 for load in loads]
        of_names = [[sums.get(load, {}).get(name, 0.0) for load in loads] for name in added]
        of_others = [[load is other for load in loads] for other in others]
        return cls(added, others, np.array([constants, *of_names, *of_others], dtype=float))

    def force(self, weights: Array, x: Mapping[str, Array]) -> Array:
        """`weights` is shaped (terms, situations)."""
        terms = [*(x[name] for name in self.added), *(load(x) for load in self.others)]
        return sum((weight * term for weight, term in zip(weights[1:], terms, strict=True)), weights[0])

    def slopes(self, weights: Array, x: Mapping[str, Array], names: Collection[str]) -> dict[str, Array]:
        """The force's derivatives by `names`."""
        direct = {name: weight for name, weight in zip(self.added, weights[1:], strict=False) if name in names}
        rest = zip(weights[1 + len(self.added) :], self.others, strict=True)
        return chain((1.0, direct), *((weight, load.gradient(x, names)[1]) for weight, load in rest))


def _constant_slopes(load: Formula) -> Mapping[str, Array] | None:
    """Slopes that depend on no name survive a NaN for every one."""
    slopes = load.gradient(dict.fromkeys(load.names, np.nan), load.names)[1]
    return slopes if load.is_plain(load.names) and np.isfinite(list(slopes.values())).all() else None
