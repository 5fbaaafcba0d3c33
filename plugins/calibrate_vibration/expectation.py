"""Expectations over a problem's random variables, of functions that matter only far out in their tails.

One variable takes one integral along a line. More take parallel lines, normal to the limit state at each design
point, and a fixed rule across them: unlike FORM, it follows the curvature. Smooth weights that sum to one share
the space among the design points, so that nothing is counted twice.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from calibrate.plugin import Array, Problem
from calibrate_vibration.design_points import find_design_points
from calibrate_vibration.quadrature import log_line_means

LogFunction = Callable[[Array, Array], Array]
"""From points shaped (variables, nodes, m) and their m situations, logarithms shaped (functions, nodes, m)."""

_HERMITE_NODES = {1: 25, 2: 11, 3: 7}  # on each axis, by the number of axes across the lines
_SOBOL_POINTS = 256
_LINES = 4096  # at once, for each design point
_ROUGH = 0.1  # the relative error of Pf that is told, which is about 0.03 in β
_ASTRAY = 0.5  # Lines about a search that did not settle must not carry most of Pf.


def log_expectation(log_f: LogFunction, problem: Problem) -> tuple[Array, Array]:
    """log E[f], shaped (functions, situations); and where the lines differ too much for the rule across them."""
    size, everywhere = problem.size, np.arange(problem.size)
    if not problem.names:
        return log_f(np.zeros((0, 1, 1)), everywhere)[:, 0], np.zeros(size, dtype=bool)
    if len(problem.names) == 1:
        return log_line_means(lambda t, rows: log_f(t[None], rows), size), np.zeros(size, dtype=bool)
    block = max(1, _LINES // _rule_across(len(problem.names) - 1)[1].size)
    parts = [_by_lines(log_f, problem, everywhere[first : first + block]) for first in range(0, size, block)]
    return np.hstack([means for means, _ in parts]), np.hstack([rough for _, rough in parts])


def _by_lines(log_f: LogFunction, problem: Problem, rows: Array) -> tuple[Array, Array]:
    points = find_design_points(problem.take(rows))
    across, weights, gauges = _rule_across(len(problem.names) - 1)
    situation, point = np.nonzero(points.kept.T)
    direction = points.direction[:, point, situation]
    feet = _normal_to(direction, across)

    def on_lines(t: Array, line: Array) -> Array:
        bundle, place = np.divmod(line, weights.size)
        u = feet[:, None, bundle, place] + t * direction[:, None, bundle]
        values = log_f(u, rows[situation[bundle]])
        if len(points.kept) == 1:
            return values
        some = points.take(situation[bundle])
        nearness = np.einsum("vpm,vtm->ptm", some.u, u) - 0.5 * (some.u**2).sum(axis=0)[:, None]
        shares = special.log_softmax(np.where(some.kept[:, None], nearness, -np.inf), axis=0)
        return values + shares[point[bundle], :, np.arange(line.size)].T

    lines = log_line_means(on_lines, situation.size * weights.size).reshape(-1, situation.size, weights.size)
    firsts = np.flatnonzero(np.diff(situation, prepend=-1))
    means = np.logaddexp.reduceat(special.logsumexp(lines + np.log(weights), axis=-1), firsts, axis=1)
    relative = np.exp(lines[0] - means[0, situation, None])
    errors = np.add.reduceat(abs(relative @ gauges.T), firsts).max(axis=1)
    astray = np.add.reduceat(relative @ weights * points.adrift[point, situation], firsts)
    return means, (errors > _ROUGH) | (astray > _ASTRAY)


def _normal_to(direction: Array, across: Array) -> Array:
    """The points `across`, laid in the plane normal to each direction by a reflection: (variables, planes, points)."""
    mirror = direction.copy()
    mirror[0] += np.where(direction[0] > -0.9, 1, -1)
    flat = np.vstack([np.zeros(across.shape[1]), across])
    return flat[:, None] - 2 * (mirror / (mirror**2).sum(axis=0))[..., None] * (mirror.T @ flat)


@cache
def _rule_across(axes: int) -> tuple[Array, Array, Array]:
    """A rule for an expectation over standard normal variables: its points, shaped (axes, points), and weights.

    A few axes take Gauss and Hermite's rule, and more take Sobol's points. The third array has rows of weights that
    set half of the points against the rest, to gauge the error.
    """
    if axes in _HERMITE_NODES:
        nodes, weights = special.roots_hermitenorm(_HERMITE_NODES[axes])
        grid = np.indices((nodes.size,) * axes).reshape(axes, -1)
        weights = (weights / weights.sum())[grid].prod(axis=0)
        return nodes[grid], weights, weights * (-1) ** grid / 4  # Half of such a rule is far worse than the whole.
    from scipy.stats import qmc

    half = special.ndtri(qmc.Sobol(axes, rng=0).random(_SOBOL_POINTS).T)
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / _SOBOL_POINTS), half)  # for the exact covariance
    points = np.hstack([half, -half]) * np.sqrt(1 + 2 / axes)  # wider, since curvature moves failure outwards
    weights = special.softmax(-(points**2).sum(axis=0) / (axes + 2))
    return points, weights, weights * np.tile(np.repeat([[1, -1]], _SOBOL_POINTS // 2, axis=1), 2)
