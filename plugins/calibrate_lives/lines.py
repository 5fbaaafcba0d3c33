"""Line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004), where one smooth surface bounds the event.

Along each line parallel to α the probability is exact, so a hundred lines do the work of thousands of points.
A situation whose lines show any sign of another shape is left for the general sampler.
"""

import numpy as np
from scipy import special

from calibrate.plugin import Array
from calibrate_lives.findings import Found
from calibrate_lives.keys import child, normals
from calibrate_lives.planes import NEAR, Planes
from calibrate_lives.space import Space

_FIRST = 96  # fewer would not show their own scatter
_NEGLIGIBLE = 0.05  # the other planes' probability over the nearest one's, as a share of the cov
_MOST = 4000  # lines × variables in a later round, since many situations take it together
_SECANTS = 6
_TOLERANCE = 0.15  # of the last secant's step, over the root of the cov; the error is less than its square
_WIDENING = 2.0  # the lines' variance exceeds 1 by this over the root of the dimension, for a surface that curls in
_ROUGH = 1.0  # the cov of one line beyond which rare lines may hold much of the probability
_DEPTHS = np.array([0.02, 0.1, 0.25, 0.5, 1.0, 1.5, 2.5, 4.0])[:, None]  # beyond a root, where the event must go on
_SHARE = 0.8  # of max_samples; the rest is for the general sampler, should the last lines prove unfit
_RESOLUTION = 0.05  # the share of the cov that stands for the roots' error


def along_lines(space: Space, planes: Planes, cov: float, found: Found) -> None:
    """Settle in `found` the situations that lines suit."""
    situations, nearest = np.arange(space.size), planes.distance.argmin(axis=1)
    alpha, distance = planes.alpha[situations, nearest].T, planes.distance[situations, nearest]
    is_alone = special.ndtr(-planes.distance).sum(axis=1) < (1 + _NEGLIGIBLE * cov) * special.ndtr(-distance)
    rows = np.flatnonzero(is_alone & (distance > NEAR))  # The scouts see nothing where the origin is near the plane.
    rows = rows[space.can_search(rows, 2 + _DEPTHS.size + _SECANTS * _FIRST)]
    margins = space.margin(alpha[:, None, rows] * (distance[rows] + _DEPTHS[:2] - _DEPTHS[0]), rows)
    slope, sums = np.zeros(space.size), np.zeros((5, space.size))
    slope[rows] = (margins[1] - margins[0]) / (_DEPTHS[1] - _DEPTHS[0])
    done, size = 0, _FIRST
    while rows.size:
        keys = child(space.keys[rows], np.arange(done, done + size)[:, None])
        feet, weight = _feet(keys, alpha[:, rows])
        roots = _roots(space, feet, alpha[:, rows], distance[rows], slope[rows], rows, cov)
        if not done:
            beyond = feet[:, : _DEPTHS.size] + alpha[:, None, rows] * (np.nan_to_num(roots[: _DEPTHS.size]) + _DEPTHS)
            roots[:, (space.margin(beyond, rows) > 0).any(axis=0)] = np.nan
        score = weight * special.ndtr(-roots) / special.ndtr(-distance[rows])
        sums[:, rows] += np.array([weight, score, weight**2, weight * score, score**2]).sum(axis=1)
        done += size
        size = min(done // 2, max(_FIRST, _MOST // space.dimension))
        mean, scatter = _ratio(*sums[:, rows])
        is_fit = scatter * np.sqrt(done) < _ROUGH
        reached = np.hypot(scatter, _RESOLUTION * cov)
        is_last = space.spent[rows] + _SECANTS * size > _SHARE * space.max_samples
        ends = is_fit & ((reached <= cov) | is_last)
        settled = rows[ends]
        found.probability[settled] = mean[ends] * special.ndtr(-distance[settled])
        found.error[settled] = reached[ends] * found.probability[settled]
        found.direction[:, settled] = alpha[:, settled]
        found.point[:, settled] = alpha[:, settled] * distance[settled]
        rows = rows[is_fit & ~ends]


def _ratio(weights: Array, scores: Array, of_weights: Array, mixed: Array, of_scores: Array) -> tuple[Array, Array]:
    """The weighted mean and its cov, from the sums, and those of the squares and the products."""
    mean = scores / weights
    return mean, np.sqrt(np.maximum(of_scores - 2 * mean * mixed + mean**2 * of_weights, 0)) / scores


def _feet(keys: Array, alpha: Array) -> tuple[Array, Array]:
    """Where the lines pass the origin, (variables, lines, rows), and their weights but for a constant."""
    variance = 1 + _WIDENING / np.sqrt(len(alpha))
    z = normals(keys, len(alpha))
    z -= alpha[:, None] * np.einsum("ilr,ir->lr", z, alpha)
    return z * np.sqrt(variance), np.exp((1 - variance) / 2 * (np.einsum("ilr,ilr->lr", z, z) - len(alpha)))


def _roots(space: Space, feet: Array, alpha: Array, start: Array, slope: Array, rows: Array, cov: float) -> Array:
    """Where each line enters the event, by secants: (lines, rows). NaN for a situation in which any does not."""
    roots, going = np.full(feet.shape[1:], np.nan), np.arange(rows.size)
    tolerance = _TOLERANCE * np.sqrt(cov)
    t = start + np.zeros(roots.shape)
    margin = space.margin(feet + alpha[:, None] * t, rows)
    for _ in range(_SECANTS - 1):
        step = -margin / slope
        is_sound = ((slope < 0) & (abs(step) < _DEPTHS[-1])).all(axis=0)
        is_done = is_sound & (abs(step) < tolerance).all(axis=0)
        t = t + step
        roots[:, going[is_done]] = t[:, is_done]
        if not (keep := is_sound & ~is_done).all():
            going, feet, alpha = going[keep], feet[..., keep], alpha[:, keep]
            t, margin, step, slope = t[:, keep], margin[:, keep], step[:, keep], slope[..., keep]
        if not going.size:
            break
        before, margin = margin, space.margin(feet + alpha[:, None] * t, rows[going])
        slope = np.where(abs(step) > tolerance**2, (margin - before) / step, slope)
    return roots
