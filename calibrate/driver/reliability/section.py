"""The odds of failure in some years of a life, along lines through the lasting variables' standard space.

Given those variables, the loads' pulses are independent, so any history has a known probability: with ageing, with
years survived, with evidence. Along the lines nothing is linearised. Away from them g is taken to be level, as FORM
takes it.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.batch import Array, Shared
from calibrate.driver.reliability.evidence import Planes
from calibrate.driver.reliability.lines import NODES, Line
from calibrate.driver.reliability.streams import Pulses, Stream, read

_ORDER = 6  # of a line's nodes, through which a polynomial gives the levels between
_FINE = 8  # straight pieces from one node to the next
_STEPS = np.array([-3, -1.25, 0, 1, 2, 2.75, 3.5, 4.5, 5.5, 6.75, 8.25])
"""Scores of a year's greatest effect, between which any number of years is smooth. Finer ones move β under 0.004."""

_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2


class _Lives(NamedTuple):
    """Those of one line. The logs of their weights are shaped (situations, places)."""

    agreeing: Array
    """With the evidence."""

    failing: Array
    surviving: Array

    means: Array
    """With evidence: of each lasting variable at each place, and last the level in the worst year to come."""

    def totals(self) -> list[Array]:
        return [_log_sum(each) for each in (self.agreeing, self.failing, self.surviving)]


@frozen(eq=False)
class Section:
    lines: tuple[Line, ...]
    scores: Shared[Array]
    streams: tuple[Stream, ...]

    planes: Planes
    """Of the evidence."""

    offsets: tuple[Array, ...]
    """Of those planes, at each line's nodes."""

    def without_evidence(self) -> "Section":
        planes = Planes(self.planes.normals[:0], self.planes.offsets[:0], self.planes.slopes[:0])
        return evolve(self, planes=planes, offsets=tuple(each[:0] for each in self.offsets))

    def odds(self, pulses: list[Pulses], levels: Callable[[Line, Array], Array]) -> Array:
        """The log of the odds of failure, given the past; times the probability of the evidence, if there is any.

        `pulses` are those of each stream. `levels` gives what the effect must reach on a line, (nodes, years,
        situations), in the years (years, situations).
        """
        sums = np.array([each.totals() for each in self._lives(pulses, levels)])
        agreeing, failed, survived = np.logaddexp.reduce(sums, axis=0)
        log = failed - survived + (agreeing if len(self.planes.offsets) else 0)
        return np.where(np.isneginf(survived), np.inf, log)

    def failures(self, pulses: list[Pulses], levels: Callable[[Line, Array], Array]) -> tuple[Array, Array]:
        """The means, over the lives that fail, of the lasting variables and of the effect. It needs evidence."""
        each = list(self._lives(pulses, levels))
        failing = np.hstack([lives.failing for lives in each])
        shares = np.exp(failing - _log_sum(failing)[:, None])
        means = np.concatenate([lives.means for lives in each], axis=-1)
        *point, level = (shares * means).sum(axis=-1)
        return np.array(point), level

    def _lives(self, pulses: list[Pulses], levels: Callable[[Line, Array], Array]) -> Iterator[_Lives]:
        years = np.vstack([each.years for each in pulses])
        is_past, is_future = (np.vstack([getattr(each, side) > 0 for each in pulses]) for side in ("past", "future"))
        is_future |= ~is_past & ~is_future.any(axis=0)
        sides = [side for side in (is_future, is_past) if side.any()]
        for line, offsets in zip(self.lines, self.offsets, strict=True):
            yield self._along(line, offsets, pulses, levels(line, years), sides)

    def _along(self, line: Line, offsets: Array, pulses: list[Pulses], levels: Array, sides: list[Array]) -> _Lives:
        """`sides` mark the years to come and, if there are any, those survived."""
        worst = [(levels if side.all() else np.where(side, levels, np.inf)).min(axis=1) for side in sides]
        worst = [np.minimum(each, levels.max(axis=1)) if np.isinf(each).any() else each for each in worst]
        crossings = self.planes.crossings(line, _refinement() @ offsets)
        places, log_weights = self._quadrature(line, [_refinement() @ each for each in worst], crossings)
        between = _between(line, places)
        past, future, first = np.zeros(places.shape), np.zeros(places.shape), 0
        for stream, own in zip(self.streams, pulses, strict=True):
            totals = own.totals(stream.at(np.ascontiguousarray(levels[:, first : first + len(own.years)].T) @ between))
            past, future, first = past + totals[0], future + totals[1], first + len(own.years)
        means = np.empty((0, *places.shape))
        if len(offsets):
            log_holds, points = self.planes.given_place(
                line, places.T, (offsets.transpose(2, 0, 1) @ between).transpose(1, 2, 0)
            )
            log_weights = log_weights + log_holds.T
            means = np.array([*points.mT, (worst[0].T[:, None] @ between)[:, 0]])
        return _Lives(log_weights, log_weights - past + np.log(-np.expm1(-future)), log_weights - past - future, means)

    def _quadrature(self, line: Line, worst: list[Array], crossings: list[Array]) -> tuple[Array, Array]:
        """Places and the logs of their weights. The cells are short where a year's probability rises steeply."""
        nodes = line.places
        shares, edges = np.linspace(0, 1, len(worst[0]))[:, None], [nodes.T, *crossings]
        fine = nodes[0] + shares * (nodes[-1] - nodes[0])
        steps = self.streams[0].levels[np.searchsorted(self.scores, _STEPS)].T
        for levels in worst:
            edges.append(read(-steps, np.maximum.accumulate(-levels, axis=0), fine, nodes[0]))
        cuts = np.sort(np.hstack(edges), axis=1)
        widths = np.diff(cuts, axis=1)
        places = np.stack([cuts[:, :-1] + share * widths for share in _GAUSS], axis=-1).reshape(len(cuts), -1)
        log_widths = np.log(widths * line.weight[:, None] / np.sqrt(8 * np.pi))
        return places, np.repeat(log_widths, _GAUSS.size, axis=1) - places**2 / 2


def _between(line: Line, places: Array) -> Array:
    """The matrices, (situations, nodes, places), that turn values at the line's nodes into those at `places`."""
    first, last, pieces = line.places[0, :, None], line.places[-1, :, None], len(_refinement()) - 1
    position = (places - first) / (last - first) * pieces
    piece = np.clip(position.astype(int), 0, pieces - 1)
    matrices = np.diff(_refinement(), axis=0).take(piece, axis=0)
    matrices *= (position - piece)[..., None]
    matrices += _refinement().take(piece, axis=0)
    return matrices.mT


def _log_sum(logs: Array) -> Array:
    top = np.nan_to_num(logs.max(axis=1), neginf=0)
    return np.asarray(top + np.log(np.exp(logs - top[:, None]).sum(axis=1)))


@cache
def _refinement() -> Array:
    """From values at the nodes to those at `_FINE` times as many, by Lagrange's polynomials."""
    places = np.arange((NODES - 1) * _FINE + 1) / _FINE
    firsts = np.clip(places.astype(int) - _ORDER // 2 + 1, 0, NODES - _ORDER)
    matrix = np.zeros((places.size, NODES))
    for node in range(_ORDER):
        factors = [(places - firsts - other) / (node - other) for other in range(_ORDER) if other != node]
        matrix[np.arange(places.size), firsts + node] = np.prod(factors, axis=0)
    return matrix


def log_odds(beta: Array) -> Array:
    return special.log_ndtr(-beta) - special.log_ndtr(beta)


def beta_of(log: Array) -> Array:
    """From the log of the odds of failure."""
    return np.sign(log) * special.ndtri_exp(special.log_expit(-abs(log)))
