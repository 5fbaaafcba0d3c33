"""Where along a beam an effect is worst."""

from collections.abc import Callable, Sequence

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams import simple_span
from calibrate_traffic.beams.envelope import envelope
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
    sagging_anywhere = effect == "moment" and at is None
    if sagging_anywhere and beam.size > 1:
        return _search(beam, rule)
    sections = along(beam, 1) if sagging_anywhere else candidates(beam, effect, at)
    loadings = rule(sections)
    if beam.size > 1 or at is not None or any(loading.patch for loading in loadings):
        return _greatest(envelope(sections, loadings), sections.place)
    closed_form = simple_span.moments if sagging_anywhere else simple_span.end_shears
    effects, places = zip(*(closed_form(sections.length, loading) for loading in loadings), strict=True)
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
