"""Where along a beam an effect is worst."""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.envelope import envelope, offsets
from calibrate_traffic.beams.loading import ON_SUPPORT, Effect, Loading
from calibrate_traffic.beams.sections import Beam, Sections

# The envelope of sagging has a hump for each axle, so the search follows several at once. It ends with sections
# 1 / 1944 of a span apart, which miss the top of a hump by less than a millionth.
_FIRST_SECTIONS = 24
_HUMPS = 6
_REFINEMENTS = 4

Rule = Callable[[Sections], Sequence[Loading]]
"""The loadings that apply at given sections."""


def worst(beam: Beam, effect: Effect, at: Array | None, rule: Rule) -> tuple[Array, Array]:
    """The greatest effect in each situation, at the place `at` or else anywhere, and its place."""
    if at is not None or effect != "moment":
        return _worst_of(candidates(beam, effect, at), rule)
    if beam.size > 1:
        return _search(beam, rule)
    middle = along(beam, 1)
    loadings = rule(middle)
    if any(loading.patch for loading in loadings):
        return _worst_of(middle, rule)
    effects, places = zip(*(_simple_span(middle.length, loading) for loading in loadings), strict=True)
    return _greatest(np.concatenate(effects), np.concatenate(places))


def candidates(beam: Beam, effect: Effect, at: Array | None) -> Sections:
    """The sides and senses to try at the place `at`; without one, the supports at which `effect` can be worst."""
    sign = -1.0 if effect == "negative-moment" else 1.0
    if at is not None and effect == "shear":
        sides = [_locate(beam, at, side) for side in (-1, -1, 1, 1)]
        span, fraction = map(np.concatenate, zip(*sides, strict=True))
        return Sections(beam, effect, span, fraction, np.array([[1.0], [-1.0]] * 2))
    if at is not None:
        return Sections(beam, effect, *_locate(beam, at, 1), sign)
    starts, ends = [(span, 0) for span in range(beam.size)], [(span, 1) for span in range(beam.size)]
    chosen = {"negative-moment": starts[1:], "reaction": starts + ends[-1:], "shear": starts + ends}[effect]
    span, fraction = np.array(starts if beam.size == 1 else chosen).T[..., None]
    return Sections(beam, effect, span, fraction, 1.0 - 2 * fraction if effect == "shear" else sign)


def along(beam: Beam, count: int) -> Sections:
    """Sections for sagging, at the middles of `count` equal parts of each span."""
    span, part = np.divmod(np.arange(beam.size * count)[:, None], count)
    return Sections(beam, "moment", span, (part + 0.5) / count)


def _locate(beam: Beam, at: Array, side: int) -> tuple[Array, Array]:
    """The span and the fraction of a place. On a pier, `side` chooses the span to the left (−1) or to the right (1)."""
    fractions = (at - beam.supports[:-1]) / beam.lengths
    span = (fractions[1:] + side * ON_SUPPORT > 0).sum(axis=0)
    fraction = np.take_along_axis(fractions, span[None], axis=0)[0].clip(0, 1)
    return span, np.where(abs(fraction - fraction.round()) <= ON_SUPPORT, fraction.round(), fraction)


def _worst_of(sections: Sections, rule: Rule) -> tuple[Array, Array]:
    return _greatest(envelope(sections, rule(sections)), sections.place)


def _greatest(effects: Array, places: Array) -> tuple[Array, Array]:
    best = np.argmax(effects, axis=0)[None]
    return effects.max(axis=0), np.take_along_axis(np.broadcast_to(places, effects.shape), best, axis=0)[0]


def _search(beam: Beam, rule: Rule) -> tuple[Array, Array]:
    """Keep the best few sections, and try one on either side of each, ever nearer."""
    first = along(beam, _FIRST_SECTIONS)
    effects, step = envelope(first, rule(first)), 1 / _FIRST_SECTIONS
    span, fraction, _ = np.broadcast_arrays(first.span, first.fraction, effects)
    for _ in range(_REFINEMENTS):
        best, step = np.argsort(-effects, axis=0, kind="stable")[:_HUMPS], step / 3
        effects, span, fraction = (np.take_along_axis(each, best, axis=0) for each in (effects, span, fraction))
        beside = Sections(beam, "moment", np.tile(span, (2, 1)), np.concatenate([fraction - step, fraction + step]))
        effects = np.concatenate([effects, envelope(beside, rule(beside))])
        span, fraction = np.concatenate([span, beside.span]), np.concatenate([fraction, beside.fraction])
    return _greatest(effects, Sections(beam, "moment", span, fraction).place)


def _simple_span(span: Array, loading: Loading) -> tuple[Array, Array]:
    """The greatest moment at any section of a simple span, and its place, in closed form.

    It occurs under an axle. For each axle, and each run of its neighbours that may be on the span, the moment under it
    is a parabola in its position; the true moment is taken at every such vertex.
    """
    uniform, count = loading.lane + loading.permanent, max(len(loading.axles), 1)
    table = np.array(np.broadcast_arrays(*(loading.axles or [0.0]), *offsets(loading.spacings), span)[:-1])
    loads, positions = table[:count], table[count:]
    moments, places = [], []
    for first, under, last in combinations_with_replacement(range(count), 3):
        ahead, on = positions - positions[under], slice(first, last + 1)
        weight = np.maximum(2 * loads[on].sum(axis=0) + uniform * span, np.finfo(float).tiny)
        x = np.clip(span / 2 - (loads[on] * ahead[on]).sum(axis=0) / weight, 0, span)
        ordinates = np.minimum((x + ahead) * (span - x), x * (span - x - ahead)).clip(0) / span
        moments.append(loading.factor * ((loads * ordinates).sum(axis=0) + uniform * x * (span - x) / 2))
        places.append(np.minimum(x, span - x))
    return np.concatenate(moments), np.concatenate(places)
