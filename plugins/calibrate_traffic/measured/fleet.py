"""A few hundred kinds of truck that stand for a file's on one influence line, each with its effect cell by cell."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.lines import Line
from calibrate_traffic.measured.tail import Tail, quantiles, tail_size
from calibrate_traffic.wim.vehicles import Vehicles

MOST_TRUCKS = 1e12
"""No lifetime has more, so no level beyond theirs is needed."""

CELLS = 128
"""Of a truck's passage. Finer cells change a lifetime maximum by less than the draws do."""

_LONGEST_CELL = 1.0  # m, so that the gaps of a convoy stay sharp on a long span
_MOST_CELLS = 1000
_FAINT = 0.005  # of the highest ordinate. The far spans of a long beam, where the line is below this, are left out.
_PROBES = 4001
_HEAVIEST_TAIL = 0.995  # the quantile of the draws that the classes reach. Beyond it, lone trucks govern.

_EVEN_CLASSES, _HEAVY_CLASSES, _TAIL_CLASSES = 12, 16, 96  # of the trucks' own peaks
_KINDS_IN_CLASS, _KINDS_IN_TAIL = 8, 16


class Fleet(NamedTuple):
    """Trucks are classed by their own peak. Those in the tail have the heaviest trucks' shapes, at any size."""

    edges: Array
    """The classes' upper edges. The first `common` classes are below the tail."""

    common: int

    group: Array
    """Each kind's class, which is `common` for those of the tail."""

    chances: Array

    effects: Array
    """Shaped (kinds, cells), from the last place of a passage to the first. In the tail, the peak is its start."""

    wheelbases: Array

    cell: float
    """In m."""

    @classmethod
    def of(cls, trucks: Vehicles, peaks: Array, tail: Tail, line: Line) -> "Fleet":
        size, in_tail = trucks.size, tail_size(trucks.size) + 1
        even = size * np.arange(1, _EVEN_CLASSES) / _EVEN_CLASSES
        ranks = np.append(np.geomspace(in_tail, even[0], _HEAVY_CLASSES), even)
        edges = np.unique(tail.peaks[-ranks.round().astype(int)])
        order, wheelbase = np.argsort(peaks, kind="stable"), trucks.wheelbase
        kinds = []
        for number, ends in enumerate(pairwise([0, *np.searchsorted(tail.peaks, edges, side="right")])):
            members = order[slice(*ends)]
            rows = _evenly(members[np.argsort(wheelbase[members], kind="stable")], _KINDS_IN_CLASS)
            scale = peaks[members].mean() / peaks[rows].mean()
            kinds += [(row, number, len(members) / len(rows), scale * peaks[row]) for row in rows]
        rows = _evenly(order[-(tail.apart or in_tail) :], _KINDS_IN_TAIL)
        kinds += [(row, len(edges), in_tail / len(rows), tail.start) for row in rows]
        rows, group, counts, sizes = map(np.array, zip(*kinds, strict=True))
        effects, cell = _passages(trucks.take(rows), line)
        # The cells may miss a peak by a little, which this puts back.
        tops = effects.max(axis=1)
        effects *= np.divide(sizes, tops, out=np.ones_like(tops), where=tops > _FAINT * tail.start)[:, None]
        every = np.append(edges, _tail_edges(tail))
        return cls(every, len(edges), group, counts / counts.sum(), effects, wheelbase[rows], cell)

    @property
    def start(self) -> float:
        """Of the tail."""
        return float(self.edges[self.common - 1])

    @property
    def in_tail(self) -> Array:
        return self.group == self.common


def _evenly(rows: Array, count: int) -> Array:
    return rows[((np.arange(count) + 0.5) / count * len(rows)).astype(int)]


def _tail_edges(tail: Tail) -> Array:
    """Close together near the threshold, and ever wider apart."""
    scale, reach = tail.scale.min(), quantiles(tail.level(MOST_TRUCKS), _HEAVIEST_TAIL) - tail.start
    return np.asarray(tail.start + scale * np.sinh(np.linspace(0, np.arcsinh(reach / scale), _TAIL_CLASSES + 1)[1:]))


def _passages(trucks: Vehicles, line: Line) -> tuple[Array, float]:
    """Each truck's effect as it crosses, and the length of a cell."""
    length = line.knots.max()
    beside = np.add.outer(line.knots, 1e-9 * length * np.array([-1, 1]))  # A line of shear jumps at a knot.
    places = np.union1d(np.linspace(0, length, _PROBES), beside)
    ordinates = line.at(places) * (places < length)
    first, last = places[abs(ordinates) > _FAINT * ordinates.max()][[0, -1]]
    passage = last - first + trucks.wheelbase.max()
    cell = max(min(passage / CELLS, _LONGEST_CELL), passage / _MOST_CELLS)
    fronts = first + cell * np.arange(np.ceil(passage / cell), -1, -1)
    under = np.interp(fronts - trucks.offset[:, None], places, ordinates, left=0, right=0)
    return np.add.reduceat(trucks.load[:, None] * under, trucks.first_axle), cell
