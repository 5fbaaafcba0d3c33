"""The model of g that all situations share: a plane by least squares, and radial basis functions for the rest.

It works in the variables' own values, where a structure's g is nearly linear, and is the same for any distributions.
"""

from collections.abc import Callable

import numpy as np

from calibrate.plugin import Array

_MOST_POINTS = 600  # the latest; the work of a fit grows with their cube
_WIDTH = 8.0  # of a basis function, in the points' extents; a wide one bends as smoothly as a polynomial
_SMOOTHING = 1e-11  # the least that keeps such wide functions well conditioned
_LEAST_EXTENT = 4.0  # in standard deviations
_UNSEEN = 1e-6  # the extent, over the greatest, of a direction in which the points give no slope


class Regression:
    """It takes points shaped (inputs, …)."""

    def __init__(self) -> None:
        self._known: dict[tuple[float, ...], float] = {}
        self._scales: Array = np.zeros(())
        self._fitted: Callable[[Array], Array] | None = None

    @property
    def is_empty(self) -> bool:
        return not self._known

    def widen(self, scales: Array) -> None:
        """Take note of the inputs' standard deviations. Points may lie far closer together than those."""
        self._scales = np.fmax(self._scales, scales)

    def add(self, points: Array, values: Array) -> None:
        """Points at which g is undefined are passed over."""
        for point, value in zip(points.reshape(len(points), -1).T.tolist(), values.ravel().tolist(), strict=True):
            if np.isfinite(value) and tuple(point) not in self._known:
                self._known[tuple(point)], self._fitted = value, None

    def __call__(self, points: Array) -> Array:
        if self.is_empty:
            return np.full(points.shape[1:], np.nan)
        if self._fitted is None:
            latest = list(self._known)[-_MOST_POINTS:]
            self._fitted = _fit(np.array(latest), np.array([self._known[point] for point in latest]), self._scales)
        return self._fitted(points.reshape(len(points), -1).T).reshape(points.shape[1:])

    def __getstate__(self) -> dict[str, object]:
        """A result holds its method, and can be pickled."""
        return {**vars(self), "_fitted": None}


def _fit(points: Array, values: Array, scales: Array) -> Callable[[Array], Array]:
    """These points are shaped (points, inputs)."""
    from scipy.interpolate import RBFInterpolator  # It is slow to import, and most runs do not need it.

    centre, extent = points.mean(axis=0), np.maximum(np.ptp(points, axis=0), _LEAST_EXTENT * scales)
    varies = extent > 0
    weights = np.where(varies, 1 / np.where(varies, extent, 1), 0)
    scaled, level = (points - centre) * weights, values.mean()
    slopes = np.linalg.lstsq(scaled, values - level, rcond=_UNSEEN)[0]
    rest = RBFInterpolator(
        scaled,
        values - level - scaled @ slopes,
        kernel="inverse_multiquadric",
        epsilon=1 / _WIDTH,
        smoothing=_SMOOTHING,
    )

    def fitted(others: Array) -> Array:
        places = (others - centre) * weights
        return level + places @ slopes + rest(places)

    return fitted
