"""The failure probability of a series system, from its components' β and design directions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve
from scipy import special

from calibrate.batch import Array
from calibrate.contracts.method import Method
from calibrate.contracts.problem import Problem
from calibrate.driver.reliability.solve import HORIZON, Reliability, brief, governing, solve, weakest

_REMOTE = 6.0  # the excess of β at which a component adds less than a billionth to Pf


def solve_whole(method: Method, problem: Problem, starts: Mapping[Any, Any], *, nearby: bool) -> Reliability:
    found = solve(method, problem, starts.get("", {}), nearby=nearby)
    return evolve(found, starts={"": found.starts})


def solve_components(
    method: Method, problems: Mapping[str, Problem], starts: Mapping[Any, Any], *, nearby: bool
) -> dict[str, Reliability]:
    parts = {name: solve(method, part, starts.get(name, {}), nearby=nearby) for name, part in problems.items()}
    return _without_remote_failures(parts, problems)


def in_series(parts: Mapping[str, Reliability]) -> Reliability:
    """The system that fails when any of `parts` does."""
    names = {name: place for place, name in enumerate(dict.fromkeys(n for part in parts.values() for n in part.alpha))}
    betas = np.array([part.beta for part in parts.values()])
    alphas = np.zeros((len(parts), len(names), betas.shape[1]))
    for row, part in zip(alphas, parts.values(), strict=True):
        for name, values in part.alpha.items():
            row[names[name]] = np.nan_to_num(values)
    system: dict[str, Any] = _simple_bounds(betas)
    # Without directions the components count as independent, which errs on the safe side if they share loads.
    lower, upper = _ditlevsen_bounds(betas, alphas)
    worst = weakest(parts)
    beta = np.where(abs(worst.beta) < HORIZON, np.minimum(-special.ndtri(upper), worst.beta), worst.beta)
    # A component matters to the result, and so do its warnings, unless it is far safer than the weakest.
    warnings: dict[str, Any] = {}
    for part in parts.values():
        for text, rows in part.warnings.items():
            warnings[text] = warnings.get(text, False) | (rows & ~(part.beta > worst.beta + 1))
    wide = "The system's Pf is Ditlevsen's upper bound, over 20 % above his lower. Sampling can narrow it."
    system |= {"ditlevsen_lower": lower, "ditlevsen_upper": upper, "governing": governing(parts)}
    return evolve(
        worst,
        beta=np.where(np.isnan(worst.beta), np.nan, beta),
        details={**worst.details, "system": system, "components": {name: brief(p) for name, p in parts.items()}},
        warnings=warnings | {wide: upper > 1.2 * lower},
        starts={name: part.starts for name, part in parts.items()},
    )


def _without_remote_failures(parts: dict[str, Reliability], problems: Mapping[str, Problem]) -> dict[str, Reliability]:
    """A search may fail on a component that is far too safe to matter. Where that is proved, it cannot fail."""
    reach = np.clip(np.fmin.reduce([part.beta for part in parts.values()]) + _REMOTE, _REMOTE, HORIZON)
    mended = dict(parts)
    for name, part in parts.items():
        if np.isnan(part.beta).any():
            remote = np.isnan(part.beta) & np.isfinite(reach) & (problems[name].proven_sign(reach) > 0)
            mended[name] = evolve(part, beta=np.where(remote, np.inf, part.beta))
    return mended


def _simple_bounds(beta: Array) -> dict[str, Array]:
    """max Pⱼ and ΣPⱼ, and the estimate of Cho, Koyama and Niwano between them. `beta` is (components, situations)."""
    pf = special.ndtr(-beta)
    lower, upper = pf.max(axis=0), np.minimum(pf.sum(axis=0), 1)
    return {"lower": lower, "upper": upper, "estimate": (upper + np.sqrt(lower) * np.sqrt(upper)) / 2}


def _ditlevsen_bounds(beta: Array, alpha: Array) -> tuple[Array, Array]:
    """Ditlevsen's (1979) two bounds for linearised components. `alpha` is (components, variables, situations)."""
    order = np.argsort(beta, axis=0, kind="stable")
    beta = np.take_along_axis(np.clip(beta, -38, 38), order, axis=0)
    alpha = np.take_along_axis(alpha, order[:, None], axis=0)
    pf = special.ndtr(-beta)
    lower, upper = pf[0].copy(), pf[0].copy()
    for j in range(1, len(beta)):
        if not (pf[j] > 1e-16 * pf[0]).any():
            break
        both = np.clip(_both_exceed(beta[:j], beta[j], np.einsum("ivn,vn->in", alpha[:j], alpha[j])), 0, pf[j])
        lower += np.maximum(pf[j] - both.sum(axis=0), 0)
        upper += pf[j] - both.max(axis=0)
    return lower, np.minimum(upper, 1)


def _both_exceed(a: Array, b: Array, rho: Array) -> Array:
    """P(U > a, V > b) for standard normal variables with the correlation `rho` (Owen 1956)."""
    a, b = np.where(abs(a) < 1e-12, 1e-12, a), np.where(abs(b) < 1e-12, 1e-12, b)
    rho = np.clip(rho, -1 + 1e-15, 1 - 1e-15)
    root = np.sqrt((1 - rho) * (1 + rho))
    wedges = special.owens_t(a, (b - rho * a) / (a * root)) + special.owens_t(b, (a - rho * b) / (b * root))
    return (special.ndtr(-a) + special.ndtr(-b) - (a * b < 0)) / 2 - wedges
