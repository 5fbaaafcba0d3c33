"""How often trucks that meet or follow pass a level together, however many they are.

A lifetime's worst event is one in many millions, so stretches of road are drawn that load the bridge heavily at one
instant. Each is then rolled over the bridge for its peak. It could have been drawn for any instant of that passage, so
its weight is one over the sum of those instants' likelihood ratios (after Siegmund and Yakir 2000). That counts each
event once, with no guess at how long it lasts.

The weights hold the probability of each truck's class, so one set of draws serves any tail and any resampled file.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from calibrate.plugin import Array, bisect
from calibrate_traffic.measured.fleet import CELLS, Fleet
from calibrate_traffic.measured.lanes import Lane
from calibrate_traffic.measured.tail import CHANCES, Tail

CAUSES = ("one truck", "a meeting", "a convoy")

_STRETCHES = 4096  # They leave about 0.5 % of chance in a lifetime maximum.

# A stretch is favoured by exp(tilt × its effect / a heavy truck's). Convoys need the least, and rare pairs the most.
_TILTS = np.geomspace(0.8, 40, 16)
_WIDEST = 2.0  # heavy trucks. Where the effect's standard deviation is more, the tilts are less in proportion.
_A_FEW = 2.5  # trucks on the bridge, in all lanes
_ON_BRIDGE = 2**-6  # of a heavy truck's effect: the least with which a truck counts among them
_LARGEST_EXPONENT = 600  # An event that is favoured by more has no weight, and its ratio would overflow.

_NEGLIGIBLE = -30  # as an exponent, beside 0. It spares the slow arithmetic of numbers that underflow.
_AT_ONCE = 128  # stretches, whose likelihood ratios then fit the processor's cache

_NEAR_PEAK = 0.7  # Instants below this share of an event's peak add nothing to its weight but time.
_ALONE = 1e-5  # A peak within this share of one truck's own is that truck's, but for rounding.


class Road(NamedTuple):
    """The lanes that load the girder."""

    shares: tuple[float, ...]

    headways: tuple[float, ...]
    """The mean distance from one truck to the next in each lane, in m; 0 in a queue."""

    least_gap: float
    seed: int

    @property
    def queues(self) -> bool:
        return not any(self.headways)


class Meetings(NamedTuple):
    """Events whose peak is above that of any of their trucks alone. In a queue, where none is alone, all events."""

    peak: Array

    own: Array
    """The greatest that one of its trucks has alone; 0 in a queue."""

    cause: Array
    """Which of `CAUSES` it is."""

    per_metre: Array
    """Its weight: the events that it stands for in each metre that the traffic moves."""

    edges: Array
    drawn: Array
    """The classes of the fleet, and the probabilities that they had in the draws."""

    counts: sparse.csr_array
    """Shaped (events, classes): its trucks."""

    def weights(self, exceeded: Array) -> Array:
        """`per_metre` for fleets whose trucks pass the `edges` with these probabilities; shaped (fleets, events)."""
        chances = -np.diff(exceeded[:, :-1], axis=1, prepend=1, append=0)
        logs = np.log(np.maximum(chances / self.drawn, np.finfo(float).tiny))
        return np.asarray(self.per_metre * np.exp(self.counts @ logs.T).T)


class _Loading(NamedTuple):
    """What one lane of each stretch does to the girder, in heavy trucks. Histories are shaped (stretches, instants)."""

    effect: Array

    seen: tuple[Array, Array, Array]
    """The three histories that the tilts act on."""

    own: Array

    trucks: Array
    """Shaped (2, trucks): the stretch and the class of each that counts."""


def meetings(fleet: Fleet, tail: Tail, road: Road) -> Meetings:
    random, sizes = np.random.default_rng(road.seed), _sizes_to_draw(fleet, tail)
    lanes, stride = [*zip(road.shares, road.headways, strict=True)], round(fleet.effects.shape[1] / CELLS)
    tilted = {each: _tilted(fleet, road, *each) for each in {*lanes}}
    loadings = [_load(fleet, tilted[each][1], each[0], sizes, stride, random) for each in lanes]

    effect, own = sum(each.effect for each in loadings), np.max([each.own for each in loadings], axis=0)
    peak = np.max(effect, axis=1)
    near = effect > _NEAR_PEAK * peak[:, None]
    cause = np.where(peak > (1 + _ALONE) * own, 1 + _follows(loadings, np.argmax(effect, axis=1)), 0)
    kept = near[:, near.shape[1] // 2] & ((cause > 0) | road.queues)
    near &= kept[:, None]
    total = _summed_ratios([tilted[each] for each in lanes], loadings, near)[kept]

    stretch, group = np.concatenate([each.trucks for each in loadings], axis=1)
    counts = sparse.csr_array((np.ones(len(group)), (stretch, group)), shape=(_STRETCHES, len(fleet.edges)))
    classes = np.bincount(fleet.group, fleet.chances)
    return Meetings(
        peak=fleet.start * peak[kept].astype(float),
        own=fleet.start * own[kept] * (not road.queues),
        cause=cause[kept],
        per_metre=1 / (total * _STRETCHES * stride * fleet.cell),
        edges=fleet.edges,
        drawn=np.append(classes[:-1], classes[-1] * sizes),
        counts=counts[kept],
    )


def _summed_ratios(lanes: list[tuple[Array, Lane]], loadings: list[_Loading], near: Array) -> Array:
    """For each stretch, the sum of the likelihood ratios of its instants in the mask `near`."""
    tilts = np.concatenate([tilts for tilts, _ in lanes]).T.astype(np.float32)
    log_means = np.array([lane.log_mean for _, lane in lanes], dtype=np.float32).sum(axis=0)[:, None]
    totals = []
    for start in range(0, _STRETCHES, _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        logs = tilts @ np.array([each[rows][near[rows]] for loading in loadings for each in loading.seen])
        logs -= log_means
        top = logs.max(axis=0)
        logs -= top
        ratios = np.exp(logs.clip(_NEGLIGIBLE, 0)).mean(axis=0) * np.exp(
            np.minimum(top, _LARGEST_EXPONENT), dtype=float
        )
        totals.append(np.bincount(np.repeat(np.arange(_AT_ONCE), near[rows].sum(axis=1)), ratios, _AT_ONCE))
    return np.concatenate(totals)


def _lengths(fleet: Fleet, road: Road) -> Array:
    """In cells, rounded up or down in turn so that their mean is kept. A flow's gaps start at a cell's near edge."""
    turns = np.arange(len(fleet.chances)) * np.sqrt(0.5) % 1
    cells = (fleet.wheelbases + road.least_gap) / fleet.cell + 0.5 * (not road.queues)
    return np.maximum(cells + turns, 1).astype(int)


def _sizes_to_draw(fleet: Fleet, tail: Tail) -> Array:
    """The probabilities of the tail's classes: some as they come, some far out, and some anywhere."""
    likely = -np.diff(CHANCES @ tail.exceeded(fleet.edges[fleet.common - 1 :])).clip(None, 0)
    return np.mean([each / each.sum() for each in (likely, likely**0.2, np.ones_like(likely))], axis=0)


def _tilted(fleet: Fleet, road: Road, share: float, headway: float) -> tuple[Array, Lane]:
    """One lane, with its tilts: on the effect of the common trucks, on that of the tail's, and on their number.

    A tilt on the effect alone would give an empty bridge, or else trucks at their very worst places. So the number is
    raised until a few are on the bridge; and every other tilt on the tail, until about one of its trucks is.
    """
    lengths, effects, shares = _lengths(fleet, road), fleet.effects / fleet.start, np.array(road.shares)
    length, part = fleet.chances @ lengths, share**2 / (shares @ shares)
    densities = 1 / np.maximum(np.array([headway, *road.headways]) / fleet.cell, length)
    spread = np.sqrt(densities[1:] @ shares**2 * (fleet.chances @ effects**2).sum())
    effects, is_on = share * effects, share * effects > _ON_BRIDGE

    def expected(kinds: Array, tilts: Array) -> Array:
        """How many would be on the bridge, if they took no room."""
        ratios = (np.exp(tilt * effects[kinds]) * is_on[kinds] for tilt in tilts)
        return np.array([densities[0] * fleet.chances[kinds] @ each.sum(axis=1) for each in ratios])

    common = _TILTS / max(spread / _WIDEST, 1)
    present = np.maximum(expected(~fleet.in_tail, common), np.finfo(float).eps)
    raised = np.maximum(_A_FEW * part / present, 1)
    wanted = np.maximum(present / max(effects.shape[1] / length / 2, 1), part / raised)[::2]
    heavy, low = common.copy(), common[::2]
    heavy[::2], _ = bisect(lambda tilt: expected(fleet.in_tail, tilt) < wanted, low, low + _TILTS[-1], halvings=8)
    tilts = np.array([common, heavy, np.log(raised)])
    scores = tilts[fleet.in_tail.astype(int)].T[:, None] * effects.T + np.multiply.outer(tilts[2], is_on.T)
    return tilts, Lane.tilted(scores, fleet.chances, lengths, headway / fleet.cell)


def _load(fleet: Fleet, lane: Lane, share: float, sizes: Array, stride: int, random: np.random.Generator) -> _Loading:
    """Draw the lane of every stretch, and roll it a whole passage each way from the instant it was drawn for."""
    cells = fleet.effects.shape[1]
    reach = cells // stride * stride
    padded = np.pad(share * (fleet.effects / fleet.start), ((0, 0), (cells + reach, cells + reach))).astype(np.float32)
    histories = sliding_window_view(padded, 2 * reach + 1, axis=1)[..., ::stride]
    common, heavy, excess = np.zeros((3, _STRETCHES, histories.shape[2]), dtype=np.float32)
    number = np.zeros(common.shape, dtype=np.int16)
    own, trucks = np.zeros(_STRETCHES), []
    for rows, cell, kind in lane.draw(np.arange(_STRETCHES) % len(_TILTS), random):
        history, is_heavy = histories[kind, cell], fleet.in_tail[kind]
        group = fleet.common + random.choice(len(sizes), is_heavy.sum(), p=sizes)
        scale = random.uniform(fleet.edges[group - 1], fleet.edges[group])[:, None] / fleet.start
        in_place = slice(None) if len(rows) == _STRETCHES else rows
        heavy[rows[is_heavy]] += history[is_heavy]
        excess[rows[is_heavy]] += (scale - 1).astype(np.float32) * history[is_heavy]
        number[in_place] += history > _ON_BRIDGE
        peaks = history.max(axis=1)
        history[is_heavy] = 0
        common[in_place] += history
        peaks[is_heavy] *= scale[:, 0]
        own[rows] = np.maximum(own[rows], peaks)
        on_bridge = ~is_heavy & (cell // cells == 1)  # The classes of the others would only add noise to the weights.
        trucks += [[rows[on_bridge], fleet.group[kind[on_bridge]]], [rows[is_heavy], group]]
    return _Loading(common + heavy + excess, (common, heavy, number), own, np.concatenate(trucks, axis=1))


def _follows(loadings: list[_Loading], instant: Array) -> Array:
    """Whether the trucks that follow add more to the peak than one truck in each further lane does."""
    effects = np.array([each.effect[np.arange(_STRETCHES), instant] for each in loadings])
    first = np.minimum(effects, [each.own for each in loadings])
    return np.asarray((effects - first).sum(axis=0) >= first.sum(axis=0) - first.max(axis=0))
