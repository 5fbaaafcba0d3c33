"""Round the factors to a step, choosing the best set as a whole and not each factor's nearest value."""

import numpy as np
from attrs import evolve

from calibrate.batch import Array
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.passes import Trial, try_factors
from calibrate.driver.fitting.surface import Surface
from calibrate.errors import InputError

BUDGET = 400_000
"""About how many designs one table of candidates may cost."""

_MOST_FACTORS = 12  # The narrowest window then has 3¹² sets.
_REACH = 8  # steps each way: factors trade against each other, so the best set may lie far along a valley
_REACH_ALONE = 2  # One factor has no valley.
_MOST_MOVES = 30  # of the window


def lattice(axes: list[Array]) -> Array:
    """Every combination of one value from each axis, shaped (axes, combinations), the first changing slowest."""
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1)


def round_factors(surface: Surface, layout: Layout, best: Trial, step: Array, promising: Array | None = None) -> Trial:
    """Search a window of multiples of each entry's `step` in full, and move the window until nothing in it is better.

    The method itself judges each set that the surface proposes, so `min_beta` holds for the one returned. It
    judges the set `promising` too, if there is one.
    """
    lowest, highest = np.ceil(layout.lower / step - 1e-9), np.floor(layout.upper / step + 1e-9)
    if (empty := np.flatnonzero(lowest > highest)).size:
        cause = f"no multiple of {step[empty[0]]:g} lies within the bounds of {layout.describe(empty)}. Widen them."
        raise InputError(cause, "calibration.step")
    count, size = layout.entries.shape
    if count > _MOST_FACTORS:
        cause = f"rounding handles up to {_MOST_FACTORS} free factors, each with any number of groups."
        raise InputError(cause, "calibration.step")
    affordable_width = (BUDGET / size) ** (1 / count)
    reach = int(np.clip((affordable_width - 1) // 2, 1, _REACH_ALONE if count == 1 else _REACH))
    offsets = lattice([np.arange(-reach, reach + 1)] * count)
    cells, which = np.unique(layout.entries, axis=1, return_inverse=True)
    bounds = layout.limits[:, layout.entries]
    strides = step[layout.entries[:, :1]] * offsets
    tried: dict[bytes, tuple[float, Trial]] = {}

    def judge(multiples: Array) -> Trial:
        trial = try_factors(surface, layout, np.round(multiples * step, 12), best.found)
        beta, least = trial.found.beta, surface.goal.min_beta
        holds = np.isfinite(beta).all() and (least is None or (beta >= least).all())
        value = surface.goal.value(trial.x[layout.entries], trial.design, beta) if holds else np.inf
        tried[multiples.tobytes()] = (value, trial)
        return trial

    centre = np.clip(np.round(best.x / step), lowest, highest)
    for _ in range(_MOST_MOVES):
        table = surface.tabulate((step * centre)[layout.entries], strides, bounds, which.ravel())
        # Of equally good sets, take the one nearest to the unrounded values.
        away = centre - best.x / step
        distance = sum((away[entry] + offset[:, None]) ** 2 for entry, offset in zip(cells, offsets, strict=True))
        finite = table[np.isfinite(table)]
        moves = _cheapest(table + 1e-11 * (np.median(abs(finite)) if finite.size else 1) * distance, cells, offsets)
        if moves is None or (centre := centre + moves + 0.0).tobytes() in tried:
            break
        trial = judge(centre)
        as_foreseen = np.allclose(surface.curves(trial.design), trial.found.beta, rtol=0, atol=1e-4)
        if tried[centre.tobytes()][0] < np.inf and abs(moves).max() < reach and as_foreseen:
            break
        surface = surface.with_curves(surface.curves.through(trial.design, trial.found.beta))
    if promising is not None and (multiples := np.round(promising / step) + 0.0).tobytes() not in tried:
        judge(multiples)
    value, chosen = min(tried.values(), key=lambda entry: entry[0], default=(np.inf, best))
    if value == np.inf:
        needs = "holds min_beta" if surface.goal.min_beta is not None else "gives every situation a β"
        cause = f"no set of multiples of the step near the best fit and within the bounds {needs}."
        raise InputError(f"{cause} Use a smaller step or wider bounds.", "calibration.step")
    return evolve(chosen, converged=best.converged)


def _cheapest(table: Array, cells: Array, offsets: Array) -> Array | None:
    """The offset of each entry for the least total of `table`, (candidates, cells), or None if there is no finite one.

    Each cell takes one candidate, and cells that share an entry must agree on its offset: an integer programme.
    """
    least = table.min(axis=0)
    if not np.isfinite(least).all():
        return None
    moves = np.zeros(cells.max() + 1)
    wishes = offsets[:, table.argmin(axis=0)]
    moves[cells] = wishes
    if (moves[cells] == wishes).all():
        return moves

    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    regret = table - least
    candidate, cell = np.nonzero(np.isfinite(regret) & (regret <= regret.sum(axis=1).min()))
    (factors, count), width, picks = cells.shape, np.ptp(offsets) + 1, np.arange(cell.size)
    # The unknowns: each cell's pick of a candidate, then each entry's pick of an offset, which those must match.
    matches = np.arange(factors * count * width).reshape(factors, count, width)
    by_cell = matches[np.arange(factors)[:, None], cell, offsets[:, candidate] + width // 2]
    by_entry = cell.size + cells[..., None] * width + np.arange(width)
    rows = np.concatenate([by_cell.ravel(), matches.ravel(), matches.size + cell])
    columns = np.concatenate([np.tile(picks, factors), by_entry.ravel(), picks])
    signs = np.concatenate([np.ones(by_cell.size), -np.ones(matches.size), np.ones(cell.size)])
    totals = np.concatenate([np.zeros(matches.size), np.ones(count)])
    costs = regret[candidate, cell]
    costs = np.concatenate([costs * 1e6 / (costs.max() or 1), np.zeros(moves.size * width)])
    solution = milp(
        costs,
        integrality=np.arange(costs.size) >= cell.size,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(coo_array((signs, (rows, columns))).tocsr(), totals, totals),
        options={"mip_rel_gap": 0},
    )
    return solution.x[cell.size :].reshape(-1, width).argmax(axis=1) - width // 2 if solution.success else None
