"""Look for other valleys of the objective, on the curves.

Where combinations take turns to govern, the objective has a valley for each way in which they can share the situations,
and level ground where a factor has no effect. Three searches, which the curves make cheap, propose valleys:
Newton's method from many starts at once, a sweep of each factor over its whole range, and differential evolution.
"""

import math

import numpy as np

from calibrate.batch import Array
from calibrate.driver.fitting.evolution import evolved
from calibrate.driver.fitting.expansion import Expansion
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.minimise import descend, minimise, unit_penalty
from calibrate.driver.fitting.surface import Surface

_NEWTON_STARTS = 32  # The first of the starts serve Newton's method too.
_STARTS = (6, 96)  # the least and the most
_CELLS = 30_000  # starts × situations that a look may cost, between those limits
_STEPS = 10  # enough to tell which valley a start lies in, and about how deep that is
_WIDEST = 2.5  # a start's greatest multiple of a factor
_SWEPT = 24  # values of each factor
_PENALTY = 100.0  # on a shortfall, over the unit penalty: stiff enough to rank the valleys, and still easy to descend
_POLISHED = 6  # valleys that are followed to their floor
_RIVALS = 3  # of those, how many the reliability method then judges
_CLOSE = 0.1  # how much deeper the best valley may seem, since the curves are only tangents
_DEEPER = 1e-4  # the share of that doubt by which a point in the same valley must be deeper, to be taken up
_SAME = 2e-3  # of log z: sets of factors whose designs all agree so well lie in one valley


def rival_valleys(surface: Surface, layout: Layout, best: Array, start: Array, written: Array) -> list[Array]:
    """The floors of other valleys that may be deeper than that of `best`, deepest first."""
    low, high = _box(surface, layout, np.array([best, start, written]))
    # The searches may leave the box of the starts, but not go so far that the curves mean nothing.
    lower = np.where(surface.divides(layout), low, np.maximum(layout.lower, 2 * low - high))
    upper = np.minimum(layout.upper, 2 * high - low)
    scale = float(Expansion.about(surface, layout, best[None]).scale(best)[0]) or 1.0
    scattered = _scattered(layout, low, high)
    if _has_kinks(surface, layout, scattered):
        points, depths = _descended(
            surface, layout, np.array([best, start, written, *scattered[:_NEWTON_STARTS]]), (low, high), (lower, upper)
        )
        proposed = list(evolved(surface, layout, scattered, (lower, upper), scale))
    else:
        (points, depths), proposed = _descended(surface, layout, best[None], (low, high), (lower, upper)), []

    def merit(x: Array) -> float:
        return float(surface.merits(layout, x[None], scale)[0][0])

    floor = merit(best)
    doubt = _CLOSE * np.clip(abs(floor), 1e-8 * scale, scale / 100)  # An objective may be zero, or hold a constant.
    seen, floors = [best], [best]
    for x in (*proposed, *points[depths < floor + 2 * doubt]):
        is_deeper = len(floors) == 1 and merit(x) < floor - _DEEPER * doubt
        if len(seen) <= _POLISHED and (is_deeper or not _is_among(surface, layout, x, seen + floors)):
            seen.append(x)
            polished = minimise(surface, layout, x, lower, upper)
            if is_deeper or (merit(polished) < floor + doubt and not _is_among(surface, layout, polished, floors)):
                floors.append(polished)
    return sorted(floors[1:], key=merit)[:_RIVALS]


def _box(surface: Surface, layout: Layout, known: Array) -> tuple[Array, Array]:
    """Where to look: about the `known` points, and up to a bound that is not far beyond. A divisor stays off zero."""
    smaller, size = known.min(axis=0), abs(known).max(axis=0)
    size = np.where(size > 0, size, 1.0)
    low = np.where(surface.divides(layout), smaller / _WIDEST, smaller - size)
    high = known.max(axis=0) + (_WIDEST - 1) * size
    return np.maximum(low, layout.lower), np.where(layout.upper < _WIDEST * high, layout.upper, high)


def _scattered(layout: Layout, low: Array, high: Array) -> Array:
    """A Latin hypercube over the factors. A factor's groups start together, and the sweeps part them."""
    factors, size = layout.entries.shape
    count = int(np.clip(_CELLS // size, *_STARTS))
    strata = np.tile((np.arange(count) + 0.5) / count, (factors, 1))
    return low + (high - low) * np.random.default_rng(0).permuted(strata, axis=1)[layout.owner].T


def _has_kinks(surface: Surface, layout: Layout, points: Array) -> bool:
    code, free = surface.designer.code, surface.goal.free
    if any(formula.branches_on(free) for formula in (code.capacity, *code.combinations.values())):
        return True
    if len(code.combinations) == 1:
        return False
    values = surface.design.values or surface.designer.values(surface.design.near, {})
    values = values | surface.named(layout.spread(points))
    demands = np.broadcast_arrays(*(formula(values) for formula in code.combinations.values()), points[:, :1])[:-1]
    always_governs = (np.array(demands) >= np.max(demands, axis=0)).all(axis=1)
    return not always_governs.any(axis=0).all()


def _descended(
    surface: Surface, layout: Layout, points: Array, box: tuple[Array, Array], bounds: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Where the points come to, and the objective there with a penalty on any shortfall; the least first."""
    penalty = (
        0.0
        if surface.goal.min_beta is None
        else _PENALTY * layout.entries.shape[1] * unit_penalty(surface, layout, points[0])
    )

    def descended(starts: Array) -> tuple[Array, Array]:
        pieces = np.array_split(starts, min(len(starts), math.ceil(len(starts) * layout.entries.shape[1] / _CELLS)))
        ends = [descend(surface, layout, piece, *bounds, steps=_STEPS, penalty=penalty) for piece in pieces]
        x, depths = np.concatenate([x for x, _, _ in ends]), np.concatenate([here.value for _, here, _ in ends])
        return x[np.argsort(depths)], np.sort(depths)

    x, depths = descended(points) if len(points) > 1 else (points, np.full(1, np.inf))
    swept = np.array([_swept(surface, layout, point, *box, penalty) for point in x[:_POLISHED]])
    if (moved := (swept != x[:_POLISHED]).any(axis=1)).any():
        more, deeper = descended(swept[moved])
        x, depths = np.concatenate([x, more]), np.concatenate([depths, deeper])
    return x[np.argsort(depths)], np.sort(depths)


def _swept(surface: Surface, layout: Layout, x: Array, low: Array, high: Array, penalty: float) -> Array:
    """`x` with each factor in turn at its best of some values, in each of its groups."""
    count = int(np.clip(10 * _CELLS // layout.entries.shape[1], 4, _SWEPT))
    values = low + (high - low) * np.linspace(0, 1, count)[:, None]
    for number in range(len(layout.entries)):
        points = np.array([x, *np.where(layout.owner == number, values, x)])
        factors = layout.spread(points)
        shares, beta = surface.at(factors, surface.design(factors))
        if penalty:
            shares = shares + penalty * np.maximum(np.asarray(surface.goal.min_beta) - beta, 0) ** 2
        totals = layout.totals(np.broadcast_to(np.where(np.isnan(shares), np.inf, shares), factors.shape))
        x = np.where(layout.owner == number, points[totals.argmin(axis=0), np.arange(x.size)], x)
    return x


@np.errstate(invalid="ignore")
def _is_among(surface: Surface, layout: Layout, x: Array, others: list[Array]) -> bool:
    design, *designs = surface.design(layout.spread(np.array([x, *others])))
    return bool((abs(np.log(np.array(designs) / design)).max(axis=1) < _SAME).any())


def idle_at_start(surface: Surface, layout: Layout, x: Array, start: Array) -> Array:
    """`x` with the entries that have no effect put back to `start`, wherever they have none there either."""
    design = surface.design(x[layout.entries])
    for number in range(len(layout.entries)):
        back = np.where(layout.owner == number, start, x)
        changed = ~np.isclose(surface.design(back[layout.entries]), design, rtol=1e-12, atol=0)
        x = np.where(layout.total(changed) == 0, back, x)
    return x
