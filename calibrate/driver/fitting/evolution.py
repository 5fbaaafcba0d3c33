"""Differential evolution on the surface (Storn and Price 1997), which finds narrow valleys and is not held up by kinks.

SciPy's costs more for each generation than the surface does, and longer to import than a whole fit takes.
"""

import numpy as np

from calibrate.batch import Array
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.surface import Surface

_CELLS = 1_500_000  # points × situations in all
_GENERATIONS = (15, 200)  # With fewer than the first it is not worth starting.
_WEIGHTS = (0.4, 0.9)
_CROSSOVER = 0.9
_AGREED = 1e-10  # the spread of the merits, over the objective's scale


def evolved(surface: Surface, layout: Layout, points: Array, bounds: tuple[Array, Array], scale: float) -> Array:
    """The best point that a population, shaped (points, entries), comes to; or none, if that would cost too much."""
    generations = min(_CELLS // (len(points) * layout.entries.shape[1]), _GENERATIONS[1])
    if generations < _GENERATIONS[0]:
        return points[:0]
    rng, (merits, _) = np.random.default_rng(0), surface.merits(layout, points, scale)
    for _ in range(generations):
        base, first, second = points[rng.integers(len(points), size=(3, len(points)))]
        mutants = base + rng.uniform(*_WEIGHTS, (len(points), 1)) * (first - second)
        trials = np.clip(np.where(rng.random(points.shape) < _CROSSOVER, mutants, points), *bounds)
        theirs = surface.merits(layout, trials, scale)[0]
        points, merits = np.where((theirs <= merits)[:, None], trials, points), np.minimum(theirs, merits)
        if merits.max() <= merits.min() + _AGREED * scale:
            break
    return points[merits.argmin(), None]
