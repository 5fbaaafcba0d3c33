"""The distribution, at one instant, of a response to a field and to its square.

The response is b·z + z·Az in the field's standard normal coefficients z. Along the axes of A it falls into independent
terms bⱼz + λⱼ(z² − 1) (Kac and Siegert 1947). Of the many thousand axes only a few mixtures matter to a tail, and
Lanczos's iteration from b finds them. The rest add a little variance, which is taken as normal. A saddlepoint then
gives the tail, and so the level of a Gaussian process that is as rarely exceeded (Barndorff-Nielsen 1986).
"""

from typing import NamedTuple

import numpy as np

from calibrate.plugin import Array
from calibrate_vibration.fields import Exposure
from calibrate_vibration.periodic import PeriodicField, harmonics, time_step

AXES = 4  # Twice as many move a level by less than 0.1 %.
_LEAST_STEPS = 512
_LEAST_REST = 1e-4  # of the variance, so that no tail quite ends and β stays finite
_LEVELS = (1e-3, 1e6)  # Nearer the mean the saddlepoint's formula is 0 / 0.
_NEWTON_STEPS = 60


def lanczos(field: PeriodicField, weights: Array) -> tuple[float, Array, Array]:
    """|b|; A on the first few directions from b, shaped (AXES, AXES); and those directions."""
    kernel = weights[:, None, None] * field.kernel
    vector, directions = field.slope(kernel), np.zeros((AXES, *field.links.shape), dtype=complex)
    size, matrix = float(np.linalg.norm(vector)), np.zeros((AXES, AXES))
    for axis in range(AXES):
        if (length := np.linalg.norm(vector)) < 1e-9 * abs(weights).max() or not length:
            break
        directions[axis] = vector / length
        vector = field.slope(kernel * field.curvature * field.values(directions[axis]))
        along = np.array([np.vdot(direction, vector).real for direction in directions])
        matrix[axis, : axis + 1] = matrix[: axis + 1, axis] = along[: axis + 1]
        vector -= np.tensordot(along, directions, axes=1)
    return size, matrix, directions


def shape_of(exposure: Exposure, slopes: tuple[float, ...]) -> Array:
    """The shape of Σ slope × member: A's diagonal, the one beside it, and the squares' variance.

    The unit is the standard deviation of the sum's linear part.
    """
    spectra = exposure.spectra()
    step = min(map(time_step, spectra))
    field = PeriodicField(exposure, harmonics(step, max(exposure.memory, _LEAST_STEPS * step)))
    weights = np.array(slopes) * np.sqrt([spectrum.moment(0) for spectrum in spectra])
    size, matrix, _ = lanczos(field, weights)
    if not matrix.any():
        return np.zeros(2 * AXES)
    return np.hstack([np.diag(matrix) / size, np.diag(matrix, 1) / size, field.variance_of_squares(weights / size)])


class Terms(NamedTuple):
    """The sum Σ bⱼzⱼ + λⱼ(zⱼ² − 1), and a normal rest. The first two have the terms along their last axis."""

    variances: Array
    """bⱼ²."""

    curvatures: Array
    """λⱼ."""

    rest: Array
    """Its variance."""

    @classmethod
    def of(cls, shape: list[Array], sd: Array) -> "Terms":
        """From the entries of `shape_of`, for a linear part with the standard deviation |`sd`|, and its sign."""
        entries, axes = np.stack(np.broadcast_arrays(*shape), axis=-1), np.arange(AXES)
        matrix = np.zeros((*entries.shape[:-1], AXES, AXES))
        matrix[..., axes, axes], matrix[..., axes[1:], axes[:-1]] = entries[..., :AXES], entries[..., AXES:-1]
        curvatures, vectors = np.linalg.eigh(matrix)
        rest = np.maximum(entries[..., -1] - 2 * (curvatures**2).sum(axis=-1), 0)
        return cls((sd[..., None] * vectors[..., 0, :]) ** 2, sd[..., None] * curvatures, sd**2 * rest)

    def cumulants(self, s: Array) -> tuple[Array, Array]:
        """The first two derivatives of the cumulant generating function."""
        b2, lam, rest = self.variances, self.curvatures, self.rest + _LEAST_REST
        q = 1 / (1 - 2 * lam * s[..., None])
        first = rest + (q * (b2 * (1 + q) / 2 + 2 * lam**2)).sum(axis=-1)
        return s * first, rest + (q * q * (b2 * q + 2 * lam**2)).sum(axis=-1)

    def saddlepoint(self, level: Array) -> Array:
        """Where the first derivative is `level`. Newton's steps are in log t, which is log s stretched at the pole."""
        pole = 2 * np.maximum(self.curvatures.max(axis=-1), 0)
        log_t, low, high = np.log(np.minimum(level, 5.0)), np.array(-40.0), np.array(40.0)
        for _ in range(_NEWTON_STEPS):
            stretch = 1 + pole * np.exp(log_t)
            s = np.exp(log_t) / stretch
            first, second = self.cumulants(s)
            excess = np.log(first / level)
            if not (abs(excess) > 1e-11).any():
                break
            low, high = np.where(excess < 0, log_t, low), np.where(excess > 0, log_t, high)
            newton = log_t - np.clip(excess * first * stretch / (second * s), -3, 3)
            within = ((newton > low) & (newton < high)) | (abs(excess) < 1e-9)
            log_t = np.where(within, newton, (low + high) / 2)
        return s

    def gaussian_level(self, level: Array, side: Array | float) -> Array:
        """−Φ⁻¹ of the probability of lying beyond `level` on that `side`, ±1. Levels of no barrier stay as they are."""
        terms = self._replace(curvatures=self.curvatures * np.asarray(side)[..., None])
        s = terms.saddlepoint(np.clip(np.nan_to_num(level), *_LEVELS))
        q = 1 / (1 - 2 * terms.curvatures * s[..., None])
        squared = s * s * (terms.rest + _LEAST_REST + (terms.variances * q * q).sum(axis=-1))
        root = np.sqrt(squared + (q - 1 - np.log(q)).sum(axis=-1))
        found = root + np.log(s * np.sqrt(terms.cumulants(s)[1]) / root) / root
        return np.where((level > 0) & (level < np.inf), found, level)
