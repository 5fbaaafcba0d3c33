"""The objective about some points, to second order, and Newton's step from each.

A situation's term depends on the factors through t = log z, and perhaps directly. It is expanded to second order in
each, and t to first order in the factors. For a sum of squares that is the method of Gauss and Newton, and it serves
any other objective too.
"""

from collections.abc import Callable

import numpy as np
from attrs import astuple, frozen

from calibrate.batch import Array
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.surface import MARGIN, Surface

DENSE = 40
"""The entries up to which Newton's equations are a dense matrix."""

_DESIGN_STEP = 1e-6  # of a factor's size, for the slope of a design
_TERM_STEP = 1e-4  # of t or of a factor's size, for the two derivatives of a term
_SIDES = np.array([-1.0, 0.0, 1.0])[:, None, None]
_DAMPING = 1e-7  # of the diagonal, so that factors which the situations do not determine stay where they are
_MOST_SOLVES = 8  # for one step, each holding the entries that the last took beyond a bound


@frozen(eq=False)
class Expansion:
    """Every array has the points along its second-last axis."""

    layout: Layout

    shares: Array
    """(points, situations), with any penalty."""

    shortfall: Array
    """By how much each β is below `min_beta` and its margin."""

    shortfall_slopes: Array
    """By each factor: (factors, points, situations)."""

    gradient: Array
    """(points, entries)."""

    blocks: Array
    """Each situation's second derivatives: (factors, factors, points, situations)."""

    @classmethod
    @np.errstate(all="ignore")
    def about(cls, surface: Surface, layout: Layout, x: Array, penalty: float = 0.0) -> "Expansion":
        """`x` is (points, entries). `penalty` × the square of any shortfall is added to the objective."""
        factors = layout.spread(x)
        sizes, units = size_of(factors), np.eye(len(factors))[:, :, None, None]
        moved = factors[:, None] + _DESIGN_STEP * sizes[:, None] * units
        design, *others = surface.design(np.concatenate([factors[:, None], moved], axis=1))
        rates = np.nan_to_num((np.array(others) / design - 1) / (_DESIGN_STEP * sizes))

        terms, beta = surface.at(factors, design * np.exp(_TERM_STEP * _SIDES))
        shares, slope, curvature = _derivatives(np.broadcast_to(terms, beta.shape), 1.0)
        beta_slope = np.nan_to_num((beta[2] - beta[0]) / (2 * _TERM_STEP))
        shortfall = (-np.inf if surface.goal.min_beta is None else surface.goal.min_beta) + MARGIN - beta[1]
        if penalty:
            short = np.maximum(shortfall, 0)
            shares, slope = shares + penalty * short**2, slope - np.nan_to_num(2 * penalty * short * beta_slope)
            curvature = curvature + 2 * penalty * beta_slope**2 * (short > 0)
        slopes, blocks = slope * rates, curvature * rates[:, None] * rates

        for number, unit in enumerate(units):
            varied = factors[:, None] + _TERM_STEP * _SIDES * (sizes * unit)[:, None]
            if (terms := surface.at(varied, design)[0]).ndim == 2:  # The objective does not read the factors.
                break
            _, slope, curvature = _derivatives(terms, sizes[number])
            slopes[number] += slope
            blocks[number, number] += curvature
        return cls(layout, shares, shortfall, -beta_slope * rates, layout.totals(slopes), blocks)

    @property
    def value(self) -> Array:
        """Of each point; ∞ where a situation has no design."""
        total = self.shares.sum(axis=1)
        return np.where(np.isnan(total), np.inf, total)

    @property
    def diagonal(self) -> Array:
        return self.layout.totals(np.einsum("iipn->ipn", self.blocks))

    def scale(self, x: Array) -> Array:
        """About how much the objective changes when the factors change by their own size."""
        return (self.diagonal * size_of(x) ** 2).sum(axis=1)

    def where(self, kept: Array, other: "Expansion") -> "Expansion":
        """These points where they are `kept`, and else the other's."""
        pairs = zip(astuple(self, recurse=False)[1:], astuple(other, recurse=False)[1:], strict=True)
        return Expansion(self.layout, *(np.where(kept[:, None], own, others) for own, others in pairs))

    def step(self, least: Array, most: Array) -> Array:
        """Newton's step from each point, with each entry's between `least` and `most`."""
        diagonal, gradient = self.diagonal, self.gradient
        held = (diagonal <= 0) | ((least >= 0) & (gradient > 0)) | ((most <= 0) & (gradient < 0))
        scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        solve = _solver(self.blocks, self.layout.entries, scale)
        step = np.zeros(gradient.shape)
        for _ in range(_MOST_SOLVES):
            wanted = np.where(held, step, scale * solve(-gradient * scale, held, step / scale))
            step = np.clip(wanted, least, most)
            if (step == wanted).all():
                break
            held |= step != wanted
        return step


def size_of(factors: Array) -> Array:
    """The scale on which a factor changes. One that is near zero still has that of a small ψ."""
    return np.maximum(abs(factors), 0.1)


def _derivatives(terms: Array, size: Array | float) -> tuple[Array, Array, Array]:
    """The middle of three values, its slope, and a curvature that keeps Newton's step downhill and within `size`."""
    below, middle, above = terms
    slope = np.nan_to_num((above - below) / (2 * _TERM_STEP), posinf=0, neginf=0)
    curvature = np.nan_to_num(abs(above - 2 * middle + below) / _TERM_STEP**2, posinf=0)
    return middle, slope / size, np.maximum(curvature, abs(slope)) / size**2


def _solver(blocks: Array, entries: Array, scale: Array) -> Callable[[Array, Array, Array], Array]:
    """What solves Newton's equations, scaled to a unit diagonal, when the `held` entries have the values `given`."""
    points, count = scale.shape
    rows, columns = np.broadcast_arrays(entries[:, None, None] + count * np.arange(points)[:, None], entries[:, None])
    values = blocks * scale.ravel()[rows] * scale.ravel()[rows - rows % count + columns]
    if count <= DENSE:
        sums = np.bincount((rows * count + columns).ravel(), values.ravel(), points * count**2)
        matrix = sums.reshape(points, count, count) + _DAMPING * np.eye(count)

        def dense(right: Array, held: Array, given: Array) -> Array:
            equations = np.where(held[..., None], np.eye(count), matrix)
            return np.linalg.solve(equations, np.where(held, given, right)[..., None])[..., 0]

        return dense

    from scipy.sparse import csr_array, diags_array
    from scipy.sparse.linalg import spsolve

    places = rows.ravel(), (rows - rows % count + columns).ravel()
    whole = csr_array((values.ravel(), places), shape=(scale.size, scale.size))

    def sparse(right: Array, held: Array, given: Array) -> Array:
        equations = diags_array(1.0 * ~held.ravel()) @ whole + diags_array(np.where(held.ravel(), 1.0, _DAMPING))
        return spsolve(equations.tocsc(), np.where(held, given, right).ravel()).reshape(scale.shape)

    return sparse
