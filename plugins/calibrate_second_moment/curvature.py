"""The second-order correction: g = 0 as a paraboloid about the design point.

With principal curvatures κ, the probability beyond it is Φ(−|β|) Π(1 + βκ)^(−1/2) (Breitung 1984). Hohenbichler and
Rackwitz (1988) put φ(β)/Φ(−|β|) for |β| in the product. Where β is negative, what lies beyond is survival.
"""

from typing import Literal

import numpy as np
from attrs import evolve
from scipy import special

from calibrate.plugin import Array, Caution, Estimate, Problem
from calibrate_second_moment.search import Found
from calibrate_second_moment.space import Plane, dot, pieces

Formula = Literal["breitung", "hohenbichler"]

_LEAST_FACTOR = 1e-4  # the 1 + βκ that is zero within the error of the differences
_STEADY = 0.02  # by how much the curvatures of two step lengths may differ; at a kink they differ by half

_INSTEAD = "Use the method 'importance' or 'subset'."
_KINK = Caution(
    "sorm-not-applicable",
    f"SORM does not apply: g has a kink or a jump at the design point, or no steady curvature there. {_INSTEAD}",
)
_BENT = Caution(
    "sorm-not-applicable",
    "SORM does not apply: g = 0 bends so far around the origin that 1 + βκ is not above zero, "
    f"or the formula gives no probability. {_INSTEAD}",
)


@np.errstate(all="ignore")
def corrected(problem: Problem, found: Found, formula: Formula) -> Estimate:
    """The estimate of `found`, with β corrected for the curvatures at its nearest design point."""
    first_order, count = found.nearest.beta, len(problem.names)
    curvatures = np.full((count, problem.size), np.nan)
    for rows in pieces(np.flatnonzero(np.isfinite(first_order + found.nearest.slope)), 2 * count**2):
        curvatures[:, rows] = _curvatures(problem.take(rows), found.nearest.take(rows))

    side, distance = np.where(first_order < 0, -1.0, 1.0), abs(first_order)
    lever = distance if formula == "breitung" else np.sqrt(2 / np.pi) / special.erfcx(distance / np.sqrt(2))
    factors = 1 + side * lever * curvatures
    log_beyond = special.log_ndtr(-distance) - np.log(factors).sum(axis=0) / 2
    applies = (factors.min(axis=0) > _LEAST_FACTOR) & (log_beyond < 0)
    beta = np.where(applies, -side * special.ndtri_exp(log_beyond), np.nan)
    kink = np.isfinite(first_order) & np.isnan(curvatures[0])
    warnings = {caution: amount * ~kink for caution, amount in found.warnings.items()} | {
        _KINK: kink,
        _BENT: np.isfinite(first_order) & ~kink & ~applies,
    }
    beta = np.where(np.isinf(first_order), first_order, beta)
    details = {"beta_form": first_order}
    return evolve(found.estimate(problem), beta=beta, converged=~np.isnan(beta), warnings=warnings, details=details)


def _curvatures(problem: Problem, plane: Plane) -> Array:
    """The principal curvatures and one zero, shaped (variables, situations); NaN where two step lengths disagree.

    Unlike β, they err in proportion to the design point's own error, so a Newton step first removes that.
    """
    step, u = np.sqrt(problem.limit_state.difference_step), plane.foot
    plane = Plane.tangent(problem, u)
    coarse = _bending(problem, u, plane, 2 * step)
    curvatures, axes = np.linalg.eigh(np.nan_to_num(coarse, posinf=0, neginf=0))
    factors = np.maximum(1 + plane.beta[:, None] * curvatures, 1e-2)
    u = u + np.einsum("nij,nj,nkj,kn->in", axes, 1 / factors, axes, plane.foot - u)

    plane = Plane.tangent(problem, u)
    fine = _bending(problem, u, plane, step)
    change, size = (np.abs(matrix).max(axis=(1, 2)) for matrix in (fine - coarse, fine))
    steady = change < _STEADY * (size + 1 / np.maximum(abs(plane.beta), 1))
    return np.where(steady, np.linalg.eigvalsh(np.where(steady[:, None, None], fine, 0)).T, np.nan)


def _bending(problem: Problem, u: Array, plane: Plane, step: float) -> Array:
    """g's Hessian within the tangent plane, over its slope: shaped (situations, variables, variables)."""
    projector = np.eye(len(u))[..., None] - plane.alpha[:, None] * plane.alpha
    ahead, behind = (problem.gradient(u[:, None] + way * projector)[1] for way in (step, -step))
    change = ahead - behind
    matrix = (change - plane.alpha[:, None] * dot(plane.alpha[:, None], change)) / (2 * step * plane.slope)
    return (matrix.T + matrix.T.mT) / 2
