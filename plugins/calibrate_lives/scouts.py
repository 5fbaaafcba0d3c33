"""Rays far out in all directions, which find the ways to fail that the slope at the origin does not point to.

Each ray ends short of the known planes. So one that ends in the event has found something new, whatever g's scale.
"""

import numpy as np

from calibrate.plugin import Array, bisect
from calibrate_lives.planes import NEAR, Planes
from calibrate_lives.search import descend
from calibrate_lives.space import Space

# Lengths are over the reach, which is β + 1.
_REACH = (3.0, 7.0, 10.0)  # its least, its value where no plane is known, and its greatest
_ALONG_AXES = 2.0
_CORNERS = 64  # rays on which every variable is at ±1: sums and products have their extremes there
_RANDOM = 800  # further rays, unless g is plain arithmetic
_SPREADS = (0.3, 0.9)  # their standard deviations: the widest pass a plane at β one time in seven
_SHARE = 8  # the values of g over the most rays
_HALVINGS = 4
_STARTS = 3  # descents in a round from the nearest points, and as many from those least like the nearest plane
_ROUNDS = 12


def rays_of(space: Space, seed: int, values: int) -> Array:
    """Shaped (variables, rays), for a reach of 1. Each has its opposite. They take a share of `values` of g."""
    rng, size, count = np.random.default_rng(seed), space.dimension, 0 if space.is_plain else _RANDOM // 2
    corners = np.sign(rng.standard_normal((size, _CORNERS // 2)))
    random = rng.standard_normal((size, count)) * np.linspace(*_SPREADS, count)
    rays = np.hstack([_ALONG_AXES * np.eye(size), corners, random])
    kept = min(rays.shape[1], values // _SHARE // 2)
    rays = rays[:, np.linspace(0, rays.shape[1] - 1, kept).astype(int)]
    return np.hstack([rays, -rays])


def scouted(space: Space, planes: Planes, rays: Array) -> Planes:
    """`planes` with those that the `rays` lead to."""
    least, unknown, greatest = _REACH
    nearest = planes.distance.min(axis=1)
    reach = np.where(np.isfinite(nearest), np.clip(nearest + 1, least, greatest), unknown)
    rises = (planes.alpha @ rays) / np.maximum(planes.distance - NEAR, 0)[..., None]
    ends = rays[..., None] / np.fmax(np.fmax.reduce(rises, axis=1).T, 1 / reach)
    ray, rows = np.nonzero(space.margin(ends) <= 0)
    u = ends[:, ray, rows]
    can = np.flatnonzero(space.can_search(rows, _HALVINGS))
    if can.size:
        u[:, can] *= bisect(lambda t: space.margin((t * u[:, can])[:, None], rows[can])[0] <= 0, 1, 0, _HALVINGS)[0]
    return _followed(space, planes, u, rows)


def _followed(space: Space, planes: Planes, u: Array, rows: Array) -> Planes:
    """Descend from a few of each situation's points, and again from the rest for as long as that finds planes."""
    situations = np.arange(space.size)
    for _ in range(_ROUNDS):
        if not rows.size:
            break
        radius, alpha = np.linalg.norm(u, axis=0), planes.alpha[situations, planes.distance.argmin(axis=1)]
        likeness = np.einsum("ri,ir->r", alpha[rows], u) / radius
        chosen = np.minimum(_places(radius, rows), _places(likeness, rows)) < _STARTS
        ends, owners = descend(space, u[:, chosen], rows[chosen], planes), rows[chosen]
        has_grown = np.zeros(space.size, dtype=bool)
        while (is_new := ~planes.explain(ends, owners)).any():
            ends, owners = ends[:, is_new], owners[is_new]
            first = _places(np.linalg.norm(ends, axis=0), owners) == 0
            points = np.full((space.dimension, space.size), np.nan)
            points[:, owners[first]], has_grown[owners] = ends[:, first], True
            planes, ends, owners = planes + Planes.through(points), ends[:, ~first], owners[~first]
        left = np.flatnonzero(~chosen & has_grown[rows])
        left = left[~planes.explain(u[:, left], rows[left])]
        u, rows = u[:, left], rows[left]
    return planes


def _places(values: Array, rows: Array) -> Array:
    """Each value's rank among those of its situation, from 0."""
    order, places = np.lexsort((values.round(9), rows)), np.empty(rows.size, dtype=int)
    places[order] = np.arange(rows.size) - np.searchsorted(rows[order], rows[order])
    return places
