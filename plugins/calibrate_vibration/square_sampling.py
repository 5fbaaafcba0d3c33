"""An unbiased sample of the probability of first passage, for stationary responses to a field and to its square.

Failure is the union of the events of lying beyond a barrier at each of many close instants. A history is drawn in
which one of them happens, and the probability of that event is divided by the number that happen with it (Au and Beck
2001). Along any line through the random coefficients the response at an instant is a parabola, so the part of the line
that fails, and its probability, are known exactly. The line runs towards the likeliest way to fail.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from calibrate.plugin import Array
from calibrate_vibration.fields import Exposure
from calibrate_vibration.periodic import FEWEST_STEPS, LONGEST_MEMORY, PeriodicField, harmonics, require_few, time_step
from calibrate_vibration.squares import lanczos

_INSTANTS_PER_STEP = 8  # So a cycle has about a hundred, and a peak between them hardly counts.
_TYPICAL_DISTANCE = 4.0  # of failure, for the line's direction. It affects the scatter, never the mean.
_REACHES = np.geomspace(1, 30, 40)


class SquareSampler:
    """For the sources of one situation, each with the numbers of its processes. `weights` are typical ones."""

    def __init__(self, sources: Sequence[tuple[list[int], Exposure]], duration: float, weights: Array) -> None:
        step = min(
            duration / FEWEST_STEPS,
            *(time_step(spectrum) for _, exposure in sources for spectrum in exposure.spectra()),
        )
        period = duration + min(max(exposure.memory for _, exposure in sources), LONGEST_MEMORY * duration)
        require_few(period / step)
        frequency = harmonics(step, period)
        self.fields = [(members, PeriodicField(exposure, frequency)) for members, exposure in sources]
        self.instants = round(duration / step * _INSTANTS_PER_STEP) + 1
        self.lines = {side: self._line(side * weights) for side in (1, -1)}

    def _line(self, weights: Array) -> list[tuple[Array, Array]]:
        """For each source, its part of a unit vector of coefficients, and the field that it gives."""
        found = [lanczos(field, weights[members]) for members, field in self.fields]
        sizes, matrices = np.array([size for size, _, _ in found]), np.array([matrix for _, matrix, _ in found])
        sd = max(float(np.linalg.norm(sizes)), 1e-100)
        curvatures, axes = np.linalg.eigh(matrices / sd)
        linear = sizes[:, None] / sd * axes[:, 0]
        pole = 2 * max(curvatures.max(), 0)
        s = (_REACHES / (1 + pole * _REACHES))[:, None, None]
        likeliest = s * linear / (1 - 2 * s * curvatures)  # the points of greatest response, at rising distances
        typical = abs(np.linalg.norm(likeliest, axis=(1, 2)) - _TYPICAL_DISTANCE).argmin()
        shares = np.einsum("kij,kj->ki", axes, likeliest[typical])
        shares /= max(np.linalg.norm(shares), 1e-100)
        parts = [np.tensordot(share, own, axes=1) for share, (_, _, own) in zip(shares, found, strict=True)]
        return [(part, field.values(part)) for part, (_, field) in zip(parts, self.fields, strict=True)]

    def log_sample(self, levels: Array, chances: Array, weights: Array, rng: np.random.Generator) -> float:
        """For the upper and the lower barrier at `levels`, of which one is chosen by `chances`."""
        chosen = int(rng.random() >= chances[0])
        side = 1 - 2 * chosen
        fields, line = [(side * weights[members], field) for members, field in self.fields], self.lines[side]
        drawn = [rng.standard_normal((*part.shape, 2)).view(complex)[..., 0] for part, _ in line]
        along = sum(np.vdot(part, z).real for (part, _), z in zip(line, drawn, strict=True))
        feet = [field.values(z) - along * e for (_, field), z, (_, e) in zip(fields, drawn, line, strict=True)]

        parabola = np.array([0, 0, -levels[chosen]])
        for (own, field), u, (_, e) in zip(fields, feet, line, strict=True):
            kernel = own[:, None, None] * field.kernel
            bent = field.curvature * kernel
            lifted = kernel + bent * u
            parabola += [np.vdot(bent * e, e), np.vdot(lifted + bent * u, e), np.vdot(lifted, u) - own @ field.means]
        log_chance, place = _where_positive(parabola, rng)
        if log_chance == -np.inf:
            return -np.inf

        moved = zip(fields, feet, line, strict=True)
        transform = np.sum([field.transform(u + place * e, own) for (own, field), u, (_, e) in moved], axis=0)
        transform[-1] /= 2  # It is no longer the highest harmonic, so its conjugate is added.
        history = np.fft.irfft(transform, 2 * (transform.size - 1) * _INSTANTS_PER_STEP, norm="forward")
        beyond = (history >= levels[chosen]) | (-history >= levels[1 - chosen])
        return log_chance + np.log(self._shares(beyond) / chances[chosen])

    def _shares(self, beyond: Array) -> float:
        """Σ 1 / (instants that fail), over every storm that holds instant zero of this periodic history."""
        beyond[0] = True  # so that rounding cannot hide the chosen event
        around = np.concatenate([[False], beyond[1 - self.instants :], beyond[: self.instants]]).cumsum()
        return float((1 / (around[self.instants :] - around[: self.instants])).sum())


def _where_positive(parabola: Array, rng: np.random.Generator) -> tuple[float, float]:
    """The log of the probability that a standard normal value makes `parabola` positive, and such a value."""
    roots = np.roots(parabola)
    edges = np.array([-np.inf, *np.sort(np.clip(roots[roots.imag == 0].real, -1e3, 1e3)), np.inf])
    bounded = np.clip(edges, -2e3, 2e3)
    positive = np.polyval(parabola, (bounded[1:] + bounded[:-1]) / 2) > 0
    signs = np.where(bounded[1:] + bounded[:-1] > 0, -1, 1)  # Each interval is mirrored into the lower tail.
    low, high = special.log_ndtr(np.sort([signs * edges[:-1], signs * edges[1:]], axis=0))
    shares = -np.expm1(low - high)
    log_chances = np.where(positive, high + np.log(shares), -np.inf)
    i = (log_chances + rng.gumbel(size=log_chances.size)).argmax()
    return np.logaddexp.reduce(log_chances), signs[i] * special.ndtri_exp(high[i] + np.log1p(-shares[i] * rng.random()))
