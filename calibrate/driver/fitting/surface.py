"""The objective for any values of the free factors, by the curves and so without the reliability method."""

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.driver.design.by_format import Designer
from calibrate.driver.design.shortcut import Redesigner
from calibrate.driver.fitting.curves import Curves
from calibrate.driver.fitting.goal import Goal
from calibrate.driver.fitting.layout import Layout

MARGIN = 1e-6
"""How far above `min_beta` to aim, so that it holds despite the tolerances."""

PRICE = 1e3
"""Of a unit of shortfall, over the objective's scale."""

_CELLS = 50_000  # sets of factors × situations at once, to fit the processor's cache


@frozen(eq=False)
class Surface:
    goal: Goal

    design: Redesigner
    """Gives the designs for factors shaped (factors, …, situations), with NaN where there is none."""

    curves: Curves

    @property
    def designer(self) -> Designer:
        return self.design.designer

    def named(self, factors: Array) -> dict[str, Array]:
        return dict(zip(self.goal.free, factors, strict=True))

    def divides(self, layout: Layout) -> Array:
        """The entries of the capacity's factors. One may be a divisor, and must never be tried at zero."""
        return np.isin(self.goal.free, list(self.designer.code.capacity.names))[layout.owner]

    def with_curves(self, curves: Curves) -> "Surface":
        return evolve(self, curves=curves)

    @np.errstate(all="ignore")
    def at(self, factors: Array, design: Array) -> tuple[Array, Array]:
        """Each situation's share of the objective, and its β; both are NaN where `design` is."""
        beta = self.curves(design)
        if not (lost := np.isnan(beta)).any():
            return self.goal.shares(factors, design, beta), beta
        design = np.where(lost, self.curves.design, design)
        return np.where(lost, np.nan, self.goal.shares(factors, design, self.curves(design))), beta

    def merits(self, layout: Layout, points: Array, scale: float) -> tuple[Array, Array]:
        """Of vectors shaped (points, entries): the objective with a price on the worst shortfall, and the shortfalls.

        The price is more than any gain in an objective of this `scale` can pay.
        """
        factors = layout.spread(points)
        shares, beta = self.at(factors, self.design(factors))
        shortfall = (-np.inf if self.goal.min_beta is None else self.goal.min_beta) + MARGIN - beta
        merits = shares.sum(axis=1) + PRICE * scale * np.maximum(shortfall.max(axis=1) - MARGIN / 2, 0)
        return np.where(np.isnan(merits), np.inf, merits), shortfall

    def tabulate(self, base: Array, offsets: Array, bounds: Array, cells: Array) -> Array:
        """The objective's share in each cell of situations, shaped (candidates, cells); ∞ where a limit is broken.

        A candidate's factors are `base`, (factors, situations), plus its column of `offsets`, (factors, candidates).
        `bounds` are (2, factors, situations), and `cells` numbers each situation's cell.
        """
        count, block = cells.max() + 1, max(1, _CELLS // cells.size)
        lowest, highest = (bounds + 1e-9 * abs(bounds) * np.array([-1, 1])[:, None, None])[:, :, None]
        table = np.empty((offsets.shape[1], count))
        for first in range(0, len(table), block):
            factors = base[:, None] + offsets[:, first : first + block, None]
            shares, beta = self.at(factors, self.design(factors))
            allowed = ((factors >= lowest) & (factors <= highest)).all(axis=0) & np.isfinite(shares)
            if self.goal.min_beta is not None:
                allowed &= beta >= self.goal.min_beta
            places = count * np.arange(len(allowed))[:, None] + cells
            totals = np.bincount(places.ravel(), np.where(allowed, shares, np.inf).ravel())
            table[first : first + block] = totals.reshape(-1, count)
        return table
