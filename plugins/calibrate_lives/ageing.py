"""The planes of each situation in each year of its life, since g may be any function of the age.

The years of all the situations stand side by side in one space, so that they share each call of g.
"""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from calibrate.plugin import Array, bisect
from calibrate_lives.planes import Planes
from calibrate_lives.scouts import rays_of, scouted
from calibrate_lives.search import SETTLED, tangents
from calibrate_lives.space import Space
from calibrate_lives.years import Years

SCOUTED = 6
"""The most years in which rays look for other ways to fail."""

_USUALLY_SCOUTED = 3  # years, among which a small max_samples is shared out
_PROBED = 6.0  # standard deviations along each axis, at which g is compared between the years
_FURTHER = np.array([[0.0], [1.0], [4.0]])  # than a scouted plane, where its way to fail is sought in the other years
_HALVINGS = 14  # so that a plane moves smoothly with the years


def yearly_planes(space: Space, lives: Sequence[Years], seed: int) -> list[Planes]:
    """For each situation, with its years in the place of situations. A distance is negative where the medians fail."""
    sizes = [years.size if space.ages else 1 for years in lives]
    situation = np.repeat(np.arange(space.size), sizes)
    each = space.take(situation).in_years(np.concatenate([np.arange(size) for size in sizes]))
    rows_of = np.split(np.arange(each.size), np.cumsum(sizes)[:-1])
    margins, planes = _on_axes(each), tangents(each, SETTLED)
    found = [planes.take(rows) for rows in rows_of]
    chosen = np.concatenate(
        [rows[_worth_scouting(margins[:, rows], years.past)] for rows, years in zip(rows_of, lives, strict=True)]
    )
    if chosen.size:
        rays = rays_of(space, seed, space.max_samples // (_USUALLY_SCOUTED if space.ages else 1))
        more = scouted(evolve(each.take(chosen), before_search=space.accounts.copy()), planes.take(chosen), rays)
        is_new = np.isfinite(more.distance) & (np.arange(more.distance.shape[1]) >= planes.distance.shape[1])
        owners = situation[chosen[np.nonzero(is_new)[0]]]
        followed = _followed(each, [rows_of[owner] for owner in owners], more.alpha[is_new], more.distance[is_new])
        for owner, plane in zip(owners, followed, strict=True):
            found[owner] += plane
    return [own.take(np.arange(years.size) % size) for own, years, size in zip(found, lives, sizes, strict=True)]


def _on_axes(each: Space) -> Array:
    """The margins at the medians and then far out on each axis, (points, years). Zero where they cannot be afforded."""
    rows, axes = np.arange(each.size), _PROBED * np.eye(each.dimension)[:, : each.dimension * each.ages]
    margins = []
    for points in (np.zeros((each.dimension, 1)), np.hstack([axes, -axes])):
        can = rows[each.can_search(rows, points.shape[1])]
        margins.append(np.zeros((points.shape[1], each.size)))
        margins[-1][:, can] = each.margin(np.broadcast_to(points[..., None], (*points.shape, can.size)), can)
    return np.vstack(margins)


def _worth_scouting(margins: Array, past: int) -> Array:
    """Of the years in which the medians survive: the ends of the life and period, and each axis's worst."""
    if not (safe := np.flatnonzero(margins[0] > 0)).size:
        return safe
    first = safe[abs(safe - past).argmin()]
    varies = (margins[:, safe] != margins[:, safe[:1]]).any(axis=1)
    wanted = [safe[-1], first, safe[0], *safe[margins[varies][:, safe].argmin(axis=1)]]
    return np.array(list(dict.fromkeys(wanted))[:SCOUTED])


def _followed(each: Space, years: list[Array], alpha: Array, distance: Array) -> list[Planes]:
    """Planes that were scouted in one year, in all their lives' `years`: as far out as each ray enters failure."""
    if not years:
        return []
    sizes = [rows.size for rows in years]
    rows, alpha, distance = np.concatenate(years), alpha.repeat(sizes, axis=0), distance.repeat(sizes)
    can = np.flatnonzero(each.can_search(rows, _FURTHER.size + _HALVINGS) & (np.repeat(sizes, sizes) > 1))
    if can.size:
        some = each.take(rows[can])

        def fails(t: Array) -> Array:
            return some.margin(alpha[can].T[:, None] * t) <= 0

        tried = distance[can] + SETTLED + _FURTHER
        is_within = fails(tried)
        entry = bisect(lambda t: fails(t)[0], tried[is_within.argmax(axis=0), np.arange(can.size)], 0, _HALVINGS)[0]
        distance[can] = np.where(is_within.any(axis=0), entry, np.inf)
    planes = Planes(alpha[:, None], distance[:, None])
    return [planes.take(own) for own in np.split(np.arange(rows.size), np.cumsum(sizes)[:-1])]
