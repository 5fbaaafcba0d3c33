"""A warning where g = 0 bends so much that FORM's β is far off.

To first order, β errs by the mean gap between g = 0 and its tangent plane, which a probe or a few show. Only where
that gives cause is a paraboloid fitted, and the probability beyond it found.
"""

import numpy as np

from calibrate.plugin import Array, Problem
from calibrate_second_moment.curvature import bending
from calibrate_second_moment.search import Found
from calibrate_second_moment.space import Plane, dot, pieces, scatters

_CAUSE = 0.12  # the mean gap from which to look closely; the error can be twice the gap
_FAR_OFF = 0.3  # in β, which is a factor of 3 in a usual Pf
_SIZES = np.array([0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10, 20])  # few, so that like situations share a warning
_REMOTE = 8.0  # the β beyond which its error is of no account
_STEP = 1.0  # in standard deviations: the paraboloid is to fit where the probability lies
_BISECTIONS = 40


@np.errstate(all="ignore")
def warnings_of_bends(problem: Problem, found: Found) -> dict[str, Array]:
    """Each gives the size of the error."""
    plane, count = found.nearest, len(problem.names)
    if count < 2 or not (rows := np.flatnonzero(_mean_gap(problem, plane) > _CAUSE)).size:
        return {}
    error = np.zeros(problem.size)
    for some in pieces(rows, 2 * count**2):
        near = plane.take(some)
        matrix = np.nan_to_num(bending(problem.take(some), near.foot, near, _STEP), posinf=0, neginf=0)
        beta = _beyond_paraboloid(near.beta, np.linalg.eigvalsh(matrix).T)
        error[some] = np.where(abs(near.beta + beta) < 2 * _REMOTE, near.beta - beta, 0)
    # Other design points add to Pf, so beside them only a β that is too near zero could still be right.
    error[found.has_rivals & (error * plane.beta < 0)] = 0
    nearest = _SIZES[abs(np.log(abs(error) / _SIZES[:, None])).argmin(axis=0)]
    sizes = np.where(abs(error) > _FAR_OFF, np.copysign(nearest, error), 0)
    return {_text(size): sizes == size for size in np.unique(sizes) if size}


def _text(error: float) -> str:
    fault = f"about {abs(error):g} too {'high, which is unsafe' if error > 0 else 'low'}"
    return (
        f"g = 0 is strongly curved at the design point, and by that curvature FORM's β is {fault}. "
        "Check it with --verify subset, and use 'importance' or 'subset' if they differ."
    )


def _mean_gap(problem: Problem, plane: Plane) -> Array:
    """Its size, or NaN where there is no tangent plane. A g that is not plain gets two more probes for each axis."""
    u, live = plane.foot, scatters(problem) | (problem.correlation is not None)
    gap = abs(problem.g(u + _mixed_move(plane.alpha, live)))
    if not problem.limit_state.is_plain(problem.names):
        count = len(u)
        for rows in pieces(np.flatnonzero(np.isfinite(plane.slope)), 2 * count**2):
            alpha = plane.alpha[:, rows]
            moves = np.sqrt(3) * (np.eye(count)[..., None] - alpha[:, None] * alpha)
            g = problem.take(rows).g(u[:, None, rows] + np.hstack([moves, -moves]))
            gap[rows] = np.fmax(gap[rows], np.nansum(abs(g), axis=0) / 6)
    return gap / plane.slope


def _mixed_move(alpha: Array, live: Array) -> Array:
    """A move within the tangent plane, of a typical size for each variable. Like variables move in opposite ways."""
    move, off = np.sqrt(abs(1 - alpha**2)) * live, np.zeros(alpha.shape[1:])
    for own, share in zip(move, alpha, strict=True):
        np.copysign(own, -share * np.copysign(1, off), out=own)
        off += own * share
    move -= off * alpha
    return move * np.sqrt((live.sum(axis=0) - 1) / np.maximum(dot(move, move), 1e-300))


def _beyond_paraboloid(beta: Array, curvatures: Array) -> Array:
    """−Φ⁻¹ of the probability that z − Σ κv²/2 exceeds `beta`, by the saddlepoint formula of Barndorff-Nielsen.

    Unlike Breitung's formula, it holds for any curvatures and either sign of β.
    """
    reach = abs(beta) + abs(curvatures).sum(axis=0) + len(curvatures)
    low, high = -1 / np.maximum(curvatures.max(axis=0), 1 / reach), 1 / np.maximum(-curvatures.min(axis=0), 1 / reach)
    for _ in range(_BISECTIONS):
        tilt = (low + high) / 2
        is_short = tilt - (curvatures / (1 + curvatures * tilt)).sum(axis=0) / 2 < beta
        low, high = np.where(is_short, tilt, low), np.where(is_short, high, tilt)
    tilt = np.where(abs(low) < 1e-3, 1e-3, low)  # The formula is 0 / 0 at zero.
    tilted = curvatures / (1 + curvatures * tilt)
    root = np.sign(tilt) * np.sqrt(tilt**2 + (np.log1p(curvatures * tilt) - tilt * tilted).sum(axis=0))
    return root + np.log(tilt * np.sqrt(1 + (tilted**2).sum(axis=0) / 2) / root) / root
