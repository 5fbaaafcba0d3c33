"""The histories of one situation, for the barriers and the storms' speeds that each sample has drawn."""

from functools import cache

import numpy as np
from scipy import special

from calibrate.plugin import Array, Problem
from calibrate_vibration.barriers import Barriers, Ray
from calibrate_vibration.driven import REACH, DrivenProcess
from calibrate_vibration.excursions import log_sample
from calibrate_vibration.fields import plain_exposure
from calibrate_vibration.responses import longest_duration, processes_of
from calibrate_vibration.square_sampling import SquareSampler
from calibrate_vibration.synthesis import Basis, spectra_of, storms_of, synthesise

_CELLS = 120_000  # samples × steps at once
_MOST_AT_ONCE = 100
_LEAST_CHANCE = 1e-3  # of choosing a barrier that can be reached, should its rough probability be wrong

_SPEED_STEP = 0.1
"""Of log intensity. A sample's mean and `sd` are exact; the shape of its spectra is that of the nearest step."""


class Histories:
    def __init__(self, problem: Problem) -> None:
        self._processes = processes_of(problem)
        self._has_squares = any(isinstance(p, DrivenProcess) and p.has_squares for p in self._processes)
        self._medians = Ray.at_medians(problem)
        self._linear, self._squared = cache(self._synthesise), cache(self._square_sampler)
        self.block = _MOST_AT_ONCE
        """How many samples to draw at once."""
        if not self._has_squares:
            time, _ = self._linear(tuple(_speed_steps(self._medians.processes, (1,))[:, 0]))
            self.block = int(np.clip(_CELLS // time.size, 1, _MOST_AT_ONCE))

    def log_samples(self, barriers: Barriers, gaussian: Barriers, chosen: Array, rng: np.random.Generator) -> Array:
        """The logarithm of a sample of Pf for each `chosen` point. `gaussian` is `barriers`, standardised."""
        shape = (chosen.size, 1)
        weights = np.broadcast_to(barriers.weights, (len(self._processes), *shape))[:, chosen, 0]
        steps, found = _speed_steps(barriers.processes, shape)[:, chosen, 0], np.empty(chosen.sum())
        if self._has_squares:
            levels, rarity = (_on_both_sides(each)[:, chosen] for each in (barriers, gaussian))
            chances = np.maximum(special.softmax(-0.5 * rarity**2, axis=0), _LEAST_CHANCE * (levels < np.inf))
            for i, chance in enumerate((chances / chances.sum(axis=0)).T):
                found[i] = self._squared(tuple(steps[:, i])).log_sample(levels[:, i], chance, weights[:, i], rng)
            return found
        for speeds in np.unique(steps, axis=1).T:
            alike = (speeds == steps.T).all(axis=1)
            levels = barriers.levels[:, chosen, 0][:, alike]
            found[alike] = log_sample(*self._linear(tuple(speeds)), levels, weights[:, alike], rng)
        return found

    def _synthesise(self, steps: tuple[int, ...]) -> tuple[Array, list[Basis]]:
        return synthesise(self._processes, np.exp(_SPEED_STEP * np.array(steps)))

    def _square_sampler(self, steps: tuple[int, ...]) -> SquareSampler:
        storms = storms_of(self._processes, np.exp(_SPEED_STEP * np.array(steps)))
        plain = [([i], plain_exposure(spectrum)) for i, spectrum in spectra_of(self._processes).items()]
        return SquareSampler([*storms, *plain], longest_duration(self._processes).item(), self._medians.direction[:, 0])


def _speed_steps(processes: tuple[object, ...], shape: tuple[int, ...]) -> Array:
    intensities = [np.broadcast_to(p.intensity if isinstance(p, DrivenProcess) else 1.0, shape) for p in processes]
    return np.rint(np.nan_to_num(np.log(np.clip(intensities, 1 / REACH, REACH))) / _SPEED_STEP).astype(int)


def _on_both_sides(barriers: Barriers) -> Array:
    """The upper and the lower level, shaped (2, samples)."""
    levels = dict(zip(barriers.sides, barriers.levels[..., 0], strict=True))
    return np.array([levels.get(side, np.full(barriers.levels.shape[1], np.inf)) for side in (1, -1)])
