"""The worst effects on a simple span in closed form, which is many times as fast as an envelope.

Nothing relieves them, and a variable gap is worst at its least.
"""

from itertools import combinations_with_replacement

import numpy as np

from calibrate.plugin import Array
from calibrate_traffic.beams.envelope import offsets
from calibrate_traffic.beams.loading import Loading


def moments(span: Array, loading: Loading) -> tuple[Array, Array]:
    """Moments among which is the greatest at any section, and their places.

    It occurs under an axle. For each axle, and each run of its neighbours that may be on the span, the moment under it
    is a parabola in its position; the true moment is taken at every such vertex.
    """
    (loads, positions), uniform = _axles(span, loading), loading.lane + loading.permanent
    found, places = [], []
    for first, under, last in combinations_with_replacement(range(len(loads)), 3):
        ahead, on = positions - positions[under], slice(first, last + 1)
        weight = np.maximum(2 * loads[on].sum(axis=0) + uniform * span, np.finfo(float).tiny)
        x = np.clip(span / 2 - (loads[on] * ahead[on]).sum(axis=0) / weight, 0, span)
        ordinates = np.minimum((x + ahead) * (span - x), x * (span - x - ahead)).clip(0) / span
        found.append(loading.factor * ((loads * ordinates).sum(axis=0) + uniform * x * (span - x) / 2))
        places.append(x)
    return np.concatenate(found), np.concatenate(places)


def end_shears(span: Array, loading: Loading) -> tuple[Array, Array]:
    """Those with each axle on the left support, going either way, and their place."""
    (loads, positions), uniform = _axles(span, loading), loading.lane + loading.permanent
    found = []
    for axle, position in enumerate(positions):
        shares = loads * (1 - abs(positions - position) / span).clip(0)
        found += [shares[axle:].sum(axis=0), shares[: axle + 1].sum(axis=0)]
    shears = loading.factor * (np.concatenate(found) + uniform * span / 2)
    return shears, np.zeros_like(shears)


def _axles(span: Array, loading: Loading) -> list[Array]:
    """Their loads and their positions, each shaped (axles, 1, situations)."""
    *columns, _ = np.broadcast_arrays(*(loading.axles or [0.0]), *offsets(loading.spacings), span)
    return np.split(np.array(columns), 2)
