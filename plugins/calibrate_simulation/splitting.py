"""Subset simulation (Au and Beck 2001): a small probability as a product of larger, conditional ones.

At each level the tenth of the population that is nearest to the event is kept, and Markov chains grow from it until
the population is whole again. Every point remembers the first-level draw from which it descends. Those draws are
independent, so the scatter between their families holds the correlation both within and between levels (Chan and
Lai 2013).
"""

from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array
from calibrate_simulation.event import Event
from calibrate_simulation.tally import CELLS, Tally

COST = 25
"""For a probability p, the relative variance for each value of g is about this times (log₁₀ p)²."""

_LENGTH = 10  # of a chain, and so the inverse of each level's probability
_ACCEPTANCE = 0.4  # the share of moves that the chains' step is tuned to have accepted
_FLOOR = 1e-290  # the least probability of a level


@frozen(eq=False)
class Population:
    """Samples of a region that has the given `probability` and holds the event."""

    u: Array
    margin: Array
    family: Array
    probability: float = 1.0

    step: float = 0.6
    """The standard deviation of the chains' proposals."""

    @property
    def level(self) -> float:
        """The margin below which the nearest tenth lies."""
        rank = self.margin.size // _LENGTH
        return float(np.partition(self.margin, rank)[rank])

    @property
    def hits(self) -> Array:
        """The points in the event."""
        return self.u[:, self.margin <= 0]

    def tally(self) -> Tally:
        size, families = self.margin.size, self.family[self.margin <= 0]
        return Tally.of(self.hits, np.full(families.size, self.probability), draws=size, crude=size, families=families)


def subset_chunks(event: Event, cov: float) -> Iterator[Tally]:
    """Independent runs. One that `max_samples` cuts short counts only if it is the first."""
    size, first = population_size(event, COST / cov**2), True
    while first or event.samples_left >= size:
        population, finished = descend(event, size, event.samples_left)
        if finished or first:
            yield population.tally()
        first = False


def population_size(event: Event, wanted: float) -> int:
    """Near `wanted`, but small enough for memory, and for 20 levels within `max_samples`."""
    size = min(max(wanted, 1000), 50_000, CELLS / event.dimension, event.max_samples / 20)
    return _LENGTH * max(round(size / _LENGTH), 5)


def descend(event: Event, size: int, budget: int) -> tuple[Population, bool]:
    """One run's last population, and whether the run finished within `budget` samples.

    It finishes when a tenth lies in the event, or when nothing lies below a plateau of g.
    """
    (rng,) = event.rng.spawn(1)  # so that the next run's numbers do not depend on this one's length
    end = event.samples + budget
    u = rng.standard_normal((event.dimension, size))
    population = Population(u, event.margin(u), np.arange(size))
    while (level := population.level) > max(population.margin.min(), 0) and population.probability > _FLOOR:
        if event.samples + size > end:
            return population, False
        population = _grow(_seeds(population, level, rng), level, event, rng)
    return population, True


def _seeds(population: Population, level: float, rng: np.random.Generator) -> Population:
    """A tenth as many points, all below `level`. Where ties leave too few, they are repeated evenly."""
    size, below = population.margin.size, np.flatnonzero(population.margin < level)
    count = size // _LENGTH
    chosen = below[(np.arange(count) * below.size + rng.integers(below.size)) // count]
    return Population(
        population.u[:, chosen],
        population.margin[chosen],
        population.family[chosen],
        population.probability * below.size / size,
        population.step,
    )


def _grow(seeds: Population, level: float, event: Event, rng: np.random.Generator) -> Population:
    """A chain from each seed, by conditional sampling (Papaioannou, Betz, Zwirglmaier and Straub 2015).

    The proposal leaves the standard normal distribution as it is, so only g can reject it, in any dimension.
    """
    u, margin, step = [seeds.u], [seeds.margin], seeds.step
    for _ in range(_LENGTH - 1):
        proposal = np.sqrt(1 - step**2) * u[-1] + step * rng.standard_normal(seeds.u.shape)
        proposed = event.margin(proposal)
        accepted = proposed < level
        u.append(np.where(accepted, proposal, u[-1]))
        margin.append(np.where(accepted, proposed, margin[-1]))
        step = min(step * np.exp(accepted.mean() - _ACCEPTANCE), 1.0)
    return evolve(seeds, u=np.hstack(u), margin=np.hstack(margin), family=np.tile(seeds.family, _LENGTH), step=step)
