"""Where, among the random variables, failure by first passage is most likely.

The points only guide an integral or a sample, so they need not be exact. But none may be missing, and they must move
smoothly with the design: hence many starts, and a fixed number of Hasofer, Lind, Rackwitz and Fiessler's steps.
"""

from functools import partial

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Batch, Problem
from calibrate_vibration.barriers import Ray, parts_of

_RADII = np.geomspace(0.5, 36, 25)
_STEPS = 20
_DIFFERENCE = 1e-4
_FURTHER = 5.0  # A point this much further off, in quadrature, has under 4e-6 of the nearest one's density.
_SAME_POINT = 0.5  # standard deviations: the lines or the samples about one point cover another so near


@frozen(eq=False)
class DesignPoints(Batch):
    u: Array
    """Shaped (variables, points, situations)."""

    direction: Array
    """The unit normal of the limit state there, of the same shape."""

    kept: Array
    """Which are distinct and likely enough to matter, shaped (points, situations). Each situation keeps one or more."""

    adrift: Array
    """Which searches had not settled, of the same shape."""


def find_design_points(problem: Problem) -> DesignPoints:
    """Search every component of g, from both ends of every axis."""
    found = [_search(part) for part in parts_of(problem)]
    w, gradient, step = (np.concatenate(values, axis=-2) for values in zip(*found, strict=True))
    u, gradient = w[:-1], np.nan_to_num(gradient[:-1], posinf=0, neginf=0)
    gradient[0] += ~gradient.any(axis=0)
    distance = np.where(np.isfinite(step), np.linalg.norm(w, axis=0), np.inf)
    adrift = ~(step < 1)
    nearest = np.where(adrift, np.inf, distance).min(axis=0)  # A search that is adrift must not rule out others.
    kept = distance <= np.hypot(nearest, _FURTHER)
    for i in range(1, len(kept)):
        kept[i] &= ~(kept[:i] & (np.linalg.norm(u[:, :i] - u[:, i, None], axis=0) < _SAME_POINT)).any(axis=0)
    used = kept.any(axis=1)
    return DesignPoints(u[:, used], (gradient / np.linalg.norm(gradient, axis=0))[:, used], kept[used], adrift[used])


def _margin(problem: Problem, w: Array) -> Array:
    """g at the process's largest excursion. A last variable stands for that: 3 at its median, and normal far out."""
    ray, level = Ray.at(problem, w[:-1]), w[-1] / 2 + np.sqrt(w[-1] ** 2 / 4 + 9)
    return np.broadcast_to(np.fmin(ray(level), ray(-level)), (*w.shape[1:-1], problem.size))


def _search(problem: Problem) -> tuple[Array, Array, Array]:
    """Points and gradients shaped (variables + 1, starts, situations), and the length of the last full step."""
    size, margin = len(problem.names) + 1, partial(_margin, problem)
    axes = np.hstack([np.eye(size), -np.eye(size)])[..., None]
    safe = margin(np.zeros((size, 1, 1))) > 0
    crossed = (margin(axes[:, None] * _RADII[:, None, None]) > 0) != safe
    w = axes * np.where(crossed.any(axis=0), _RADII[crossed.argmax(axis=0)], 0.0)
    offsets = _DIFFERENCE * np.eye(size, size + 1, 1)[..., None, None]
    moved, last = np.zeros((2, *w.shape))
    for _ in range(_STEPS):
        g = margin(w[:, None] + offsets)
        gradient = (g[1:] - g[0]) / _DIFFERENCE
        moved, last = next_step(w, g[0], gradient, moved, last)
        w = w + moved
    return w, gradient, np.linalg.norm(last, axis=0)


def next_step(w: Array, g: Array, gradient: Array, moved: Array, last: Array) -> tuple[Array, Array]:
    """The move to make from `w`, and the full step to the nearest zero of the tangent. The last two went before."""
    step = gradient * ((gradient * w).sum(axis=0) - g) / (gradient**2).sum(axis=0) - w
    length, turn = np.linalg.norm(step, axis=0), last - step
    share = (moved * turn).sum(axis=0) / (turn**2).sum(axis=0)  # Aitken's, which shortens steps that swing
    share = np.fmin(np.where(share > 0, share, 1), np.fmin(1, (3 + np.linalg.norm(w, axis=0) / 2) / length))
    return np.nan_to_num(share * step), step
