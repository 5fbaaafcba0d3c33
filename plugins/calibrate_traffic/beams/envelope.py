"""The worst effect of a loading, over its positions, both directions and any variable gap."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.lines import Line
from calibrate_traffic.beams.loading import Loading, Number, Spacing
from calibrate_traffic.beams.sections import Sections

_PATCH_PIECES = 8  # A patch's effect is a quartic in its position. Over so short a piece, a cubic finds its crest.


def envelope(sections: Sections, loadings: Sequence[Loading]) -> Array:
    """The greatest effect of any of `loadings` at each section."""
    line = sections.line()
    adverse = line.adverse()
    whole_area, adverse_area, effects = line.area(), adverse.area(), []
    for loading in loadings:
        moving = _moving(loading, adverse if loading.drops_relief else line, sections) if loading.axles else 0.0
        effects.append(loading.factor * (moving + loading.lane * adverse_area + loading.permanent * whole_area))
    return np.max(np.broadcast_arrays(*effects), axis=0)


def offsets(spacings: Sequence[Spacing], end: int = 0) -> list[Number]:
    """Each axle's distance from the first, with a variable gap at its least, or with `end` = 1 at its greatest."""
    return [0.0, *accumulate(gap[end] if isinstance(gap, tuple) else gap for gap in spacings)]


def _moving(loading: Loading, line: Line, sections: Sections) -> Array:
    axles, spacings = loading.axles, loading.spacings
    if loading.patch:
        ends = [-1.0, *[0.0] * (_PATCH_PIECES - 1), 1.0]
        covered = line.integral().under(ends, list(np.linspace(0, loading.patch, len(ends))))
        return axles[0] / loading.patch * covered.highest()
    if loading.in_two_spans:
        return axles[0] * _two_highest(line, sections.beam.supports)
    # A simple span's adverse part has one peak, so there the least gap is the worst.
    varies = not (line.is_straight and loading.drops_relief)
    return np.maximum(_one_way(line, axles, spacings, varies), _one_way(line, axles[::-1], spacings[::-1], varies))


def _one_way(line: Line, axles: Sequence[Number], spacings: Sequence[Spacing], varies: bool) -> Array:
    """At the worst, a variable gap is at one of its limits, or else each group of axles is at a summit of its own."""
    closest = offsets(spacings)
    worst = line.under(axles, closest).highest()
    for behind, gap in enumerate(spacings, 1):
        if varies and isinstance(gap, tuple):
            play = gap[1] - gap[0]
            if np.isfinite(play).all():
                worst = np.maximum(worst, line.under(axles, offsets(spacings, 1)).highest())
            front = line.under(axles[:behind], closest[:behind]).summits()
            rear = line.under(axles[behind:], closest[behind:]).summits()
            for place, effect in zip(*front, strict=True):
                within_reach = (rear[0] >= place) & (rear[0] <= place + play)
                worst = np.maximum(worst, effect + np.where(within_reach, rear[1], -np.inf).max(axis=0))
    return worst


def _two_highest(line: Line, supports: Array) -> Array:
    """The sum of the highest ordinates of two different spans."""
    places, ordinates = line.summits()
    within = (places >= supports[:-1, None]) & (places < supports[1:, None])
    return np.sort((ordinates * within).max(axis=1), axis=0)[-2:].sum(axis=0)
