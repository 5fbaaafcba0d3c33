"""Designs for many sets of factors at once, as a fit needs them.

As a rule the capacity is in proportion to the design parameter, and the loads do not depend on it. A design is then one
division, and needs no search.
"""

import numpy as np
from attrs import frozen

from calibrate.batch import Array
from calibrate.driver.design.by_format import Designer
from calibrate.errors import InputError

_PROBES = (0.37, 1.003, 2.9)  # multiples of a design: far below it, beside it and far above it
_CELLS = 50_000  # sets × situations in one search


@frozen(eq=False)
class Redesigner:
    designer: Designer
    free: tuple[str, ...]

    near: Array
    """Designs of the right size."""

    values: dict[str, Array] | None
    """The roles and the factors at those designs, if the short cut holds."""

    @classmethod
    def of(cls, designer: Designer, free: tuple[str, ...], near: Array) -> "Redesigner":
        values = designer.values(near, {})
        return cls(designer, free, near, values if _is_proportional(designer, free, near, values) else None)

    @np.errstate(all="ignore")
    def __call__(self, factors: Array) -> Array:
        """The designs for `factors` shaped (factors, …, situations), with NaN where there is none."""
        if self.values is None:
            return self._searched(factors)
        code, values = self.designer.code, self.values | dict(zip(self.free, factors, strict=True))
        demand = code.demand(values)
        ratio = demand / code.capacity(values)
        return np.where(
            (demand > 0) & (ratio > 0) & (ratio < np.inf), self.near * ratio, np.full(factors.shape[1:], np.nan)
        )

    def _searched(self, factors: Array) -> Array:
        size, flat = self.near.size, factors.reshape(len(factors), -1)
        block, designs = size * max(1, _CELLS // size), []
        for first in range(0, flat.shape[1], block):
            some = flat[:, first : first + block]
            rows = np.arange(some.shape[1]) % size
            designer = self.designer.take(rows) if rows.size > size else self.designer
            designs.append(designer.search(dict(zip(self.free, some, strict=True)), self.near[rows], scan=False).roots)
        return np.concatenate(designs).reshape(factors.shape[1:])


def _is_proportional(designer: Designer, free: tuple[str, ...], design: Array, values: dict[str, Array]) -> bool:
    code = designer.code
    if any("R" in formula.names for formula in code.combinations.values()):
        return False
    for multiple in _PROBES:
        moved = {name: multiple * values[name] + 0.1 for name in free}  # lest a factor of 0 or 1 hide a term
        try:
            there = designer.values(multiple * design, moved)
        except InputError:  # The study need not be valid so far from its designs.
            return False
        in_step = np.allclose(code.capacity(there), multiple * code.capacity(values | moved), rtol=1e-12, atol=0)
        if not (in_step and all((there[load] == values[load]).all() for load in code.loads)):
            return False
    return True
