"""What the sampling methods share: each makes independent draws, whose mean score is the probability of the event.

A draw scores 1 in crude sampling, its likelihood ratio in importance sampling, and the weight of its descendants in
subset simulation; outside the event it scores 0. So one formula gives the standard error of all.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from attrs import define
from scipy import special

from calibrate.plugin import Array
from calibrate_simulation.event import Event

CELLS = 2_000_000
"""The most variables × samples to hold at once."""

_CHUNK = 8192  # samples; larger arrays leave the cache, and cost the allocator fresh pages
_CONFIDENCE = 0.95
_ONE_SIDED = 0.8  # of a plane's centroid; two like and independent ways to fail give about 0.75
_ONE_SIDED_IN_TIME = 0.65  # the same with pulses, where it is usual that several loads may lead
_FIRST_CHUNK = 4  # over cov²: enough where a fifth of the draws are in the event
_LEAST_CHUNK = 200  # fewer would not show their own scatter


@define(eq=False)
class Tally:
    """Sums over independent draws."""

    draws: int = 0

    crude: int = 0
    """The draws that came from the variables' own distribution."""

    total: float = 0.0

    norm: float = 0.0
    """The root of the sum of the squared scores. The sum itself would underflow beyond β = 26."""

    moment: Array | float = 0.0
    """The sum of the points in the event, each times its weight."""

    steps: float = 1.0
    """Of a life, at each of which the event can be counted."""

    @classmethod
    def of(cls, points: Array, weights: Array, *, draws: int, crude: int, families: Array | None = None) -> "Tally":
        """From the `points` in the event, (variables, samples). `families` numbers their draws, if some share one."""
        scores = weights if families is None else np.bincount(families, weights)
        total = float(scores.sum())
        norm = total * math.sqrt(np.square(scores / total).sum()) if total else 0.0
        return cls(draws, crude, total, norm, points @ weights)

    def add(self, other: "Tally") -> None:
        self.draws += other.draws
        self.crude += other.crude
        self.total += other.total
        self.norm = math.hypot(self.norm, other.norm)
        self.moment = self.moment + other.moment

    @property
    def bound(self) -> float:
        """On the probability of an event that none of the crude draws is in (Clopper and Pearson 1934)."""
        return min(-self.steps * math.expm1(math.log(1 - _CONFIDENCE) / self.crude), 1.0) if self.crude else 1.0

    @property
    def probability(self) -> float:
        """The mean score. If the event was never seen, the `bound` instead."""
        return self.total / self.draws if self.total else self.bound

    @property
    def standard_error(self) -> float:
        if not self.total:
            return 0.0
        return self.probability * math.sqrt(max((self.norm / self.total) ** 2 - 1 / self.draws, 0))

    @property
    def cov(self) -> float:
        """The standard error over the lesser of the probability and its complement."""
        lesser = min(self.probability, 1 - self.probability)
        return self.standard_error / lesser if self.total and lesser > 0 else math.inf

    @property
    def centroid(self) -> Array | float:
        """Of the event in standard space, or NaN where it lies in several directions or in none.

        Beyond a plane at the distance β, the centroid is α φ(β) / Φ(−β). No other region of that probability has its
        centroid as far out, so a much shorter one shows that no single α describes the event.
        """
        if not self.total or self.probability >= 1:
            return np.nan
        centroid, beta = np.asarray(self.moment) / self.total, -special.ndtri(self.probability / self.steps)
        of_plane = np.sqrt(2 / np.pi) / special.erfcx(beta / np.sqrt(2))
        least = _ONE_SIDED_IN_TIME if self.steps > 1 else _ONE_SIDED
        return centroid if np.linalg.norm(centroid) > least * of_plane else np.nan


def until(cov: float, chunks: Iterable[Tally]) -> Tally:
    """The sum of as many `chunks` as it takes to reach `cov`, or of all."""
    tally = Tally()
    for chunk in chunks:
        tally.add(chunk)
        if tally.cov <= cov:
            break
    return tally


def chunk_sizes(event: Event, cov: float) -> Iterator[int]:
    """Sizes that grow with the samples so far, to the end of those allowed.

    They do not depend on g, so every design meets the same random numbers.
    """
    first, most, done = max(_LEAST_CHUNK, round(_FIRST_CHUNK / cov**2)), min(_CHUNK, CELLS // event.dimension), 0
    while event.samples_left > 0:
        size = min(max(first, done // 4), most, event.samples_left)
        done += size
        yield size


def crude_chunks(event: Event, cov: float) -> Iterator[Tally]:
    """Samples of the variables' own distribution."""
    for size in chunk_sizes(event, cov):
        u = event.rng.standard_normal((event.dimension, size))
        points = u[:, event.margin(u) <= 0]
        yield Tally.of(points, np.ones(points.shape[1]), draws=size, crude=size)
