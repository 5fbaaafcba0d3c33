"""A structure in gusts, as its process sees it: the response of each distinct case, at any speed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array, Batch, Uncertain, Values, option
from calibrate_vibration.processes import representatives
from calibrate_wind.response import Response

CASES_AT_ONCE = 32  # to bound the memory, and fit the processor's cache

Responder = Callable[[Any], Response]
"""The response of one structure, to its load model cut to a few cases and at any speed."""


@frozen(kw_only=True)
class InGusts(Batch, ABC):
    """It stands apart from the load model, which imports the process that holds it."""

    drag: Literal["linear", "quadratic"] = "linear"
    duration: Values = option(600.0, above=0, unit="s")

    @property
    @abstractmethod
    def storm_speed(self) -> Uncertain: ...

    @abstractmethod
    def at(self, intensity: Array) -> Self:
        """The same, at `intensity` times the nominal speed."""

    @abstractmethod
    def storm(self) -> tuple[Any, ...]:
        """All but the speed in which two loads must agree to meet the same gusts."""

    @abstractmethod
    def responders(self, rows: Array, edges: Array | None = None) -> Iterator[tuple[Array, Responder]]:
        """The situations numbered `rows`, by structure. `edges` hold its `corners`, and replace its own strips'."""

    @abstractmethod
    def corners(self) -> Array:
        """In one situation, the heights at which coarse strips end."""

    def coherence_options(self) -> tuple[Any, ...]:
        """Those of a structure that has its own, in one situation."""
        return ()

    def is_other_effect(self, other: "InGusts") -> Array:
        """Where `other`, if its structure is like this one, is another effect of it and not its neighbour's."""
        return np.array(False)

    def standard_factors(self) -> dict[str, Array]:
        """A standard's factors on the effect of the mean speed."""
        return {}

    @cached_property
    def cases(self) -> tuple[Array, Array]:
        """The first situation with each distinct structure and wind, and for each situation the number of its own."""
        return representatives(evolve(self, duration=np.ones(())))

    @cached_property
    def nominal_figures(self) -> dict[str, Array]:
        return {name: values[0] for name, values in self.figures(np.ones(1)).items()}

    @np.errstate(all="ignore")
    def figures(self, intensities: Array) -> dict[str, Array]:
        """Those of each of `intensities` and each situation, worked out once for each distinct structure and wind."""
        firsts, which = self.cases
        figures: dict[str, Array] = {}
        for rows, respond in self.responders(firsts):
            for few in np.array_split(rows, -(-rows.size // CASES_AT_ONCE)):
                for i, load in enumerate(map(self.take(few).at, intensities)):
                    for name, values in respond(load).figures(few.size, squared=self.drag == "quadratic").items():
                        if name not in figures:
                            figures[name] = np.empty((intensities.size, *values.shape[:-1], firsts.size))
                        figures[name][i][..., which[few]] = values
        return {name: values[..., which] for name, values in figures.items()}
