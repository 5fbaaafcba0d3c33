"""Lines through the lasting variables' standard space, along which a life's odds are integrated."""

from functools import cached_property

import numpy as np
from attrs import frozen

from calibrate.batch import Array

NODES = 14
"""On a line, at which g is run."""

_BEHIND, _AHEAD = 5.0, 4.0  # how far a line reaches beyond the origin and beyond its point
_LINES = 7  # across a plane: they err by 2 % in Pf at β = 5
_BESIDE = 2.0  # how far they reach beyond where failure can be likeliest
_PARALLEL = 1e-6  # the sine below which two slopes span no plane


@frozen(eq=False)
class Line:
    """Through `point`, along the unit vector `direction`, towards failure. Vectors are (variables, situations)."""

    point: Array
    direction: Array

    across: Array
    """The unit vector towards its neighbours, or zero."""

    weight: Array
    """Its share of the probability, beside them."""

    @classmethod
    def alone(cls, point: Array, slope: Array) -> "Line":
        return cls(point, unit(slope), 0 * point, np.ones(point.shape[-1]))

    @property
    def offset(self) -> Array:
        """From the origin, across."""
        return (self.point * self.across).sum(axis=0)

    @cached_property
    def places(self) -> Array:
        """Of its nodes, (nodes, situations), counted from where it is nearest to the origin."""
        centre = (self.point * self.direction).sum(axis=0)
        return np.linspace(np.minimum(centre, 0) - _BEHIND, np.maximum(centre, 0) + _AHEAD, NODES)

    @property
    def nodes(self) -> Array:
        """Shaped (variables, nodes, situations)."""
        steps = self.places - (self.point * self.direction).sum(axis=0)
        return self.point[:, None] + self.direction[:, None] * steps


def spanning(point: Array, young: Array, aged: Array, beta: Array) -> tuple[Line, ...]:
    """Lines that cover the plane of two slopes of g, as far out as a failure at `beta` can lie.

    A structure that ages may fail by a great load, by fast decay, or by any mixture of the two. That bends the
    surface far more than one design point can tell. The lines meet both extremes at 45°.
    """
    first = unit(young)
    rest = unit(aged) - first * (unit(aged) * first).sum(axis=0)
    second = unit(rest) * (np.linalg.norm(rest, axis=0) > _PARALLEL)
    direction = unit(first + second)
    across = unit(second - first) * (first.any(axis=0) & second.any(axis=0))
    offsets = np.linspace(-1, 1, 2 * _LINES + 1)[1::2, None] * (beta / np.sqrt(2) + _BESIDE)
    weights = np.exp(-(offsets**2) / 2)
    foot = point - across * (point * across).sum(axis=0)
    pairs = zip(offsets, weights / weights.sum(axis=0), strict=True)
    return tuple(Line(foot + across * offset, direction, across, weight) for offset, weight in pairs)


def unit(vectors: Array) -> Array:
    length = np.linalg.norm(vectors, axis=0)
    return np.asarray(vectors / np.where(length > 0, length, 1))
