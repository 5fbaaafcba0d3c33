"""The contract of a load model."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from calibrate.batch import Array, Batch, Values
from calibrate.cautions import Warnings
from calibrate.contracts.charts import Chart
from calibrate.contracts.timing import Timing
from calibrate.probability.distribution import Distribution


@frozen(eq=False)
class RandomVariable(Batch):
    """A variable's distribution, and the nominal value that a code format designs with.

    A load model that knows how its load varies in time says so in `timing`.
    """

    distribution: Distribution
    nominal: Values
    timing: Timing = field(factory=Timing, kw_only=True)


class Process(Batch, ABC):
    """A Gaussian process. The host hands it to methods unread; `calibrate_vibration` has the kinds that they take.

    Attributes:
        mean: the static part.
        sd: the standard deviation of the dynamic part; its largest, if it changes with time.
    """

    __slots__ = ()

    mean: Values
    sd: Values
    nominal: Values

    @abstractmethod
    def describe(self) -> Mapping[str, Any]:
        """What a situation's `loads` shows of it, as arrays by name."""

    def conventional_factors(self) -> Mapping[str, Array]:
        """Dynamic response factors by rules in common use. The result gives the Pf that each really leads to."""
        return {}

    def charts(self) -> Sequence[Chart]:
        """Figures of a process that holds one situation."""
        return ()

    def uses(self) -> Collection[str]:
        """The names in its `Uncertain` options. Wherever g uses the process, the problem then holds them too."""
        return ()


class LoadModel(ABC):
    """What `load = "…"` in a variable chooses. Its fields are the variable's other keys."""

    __slots__ = ()

    @abstractmethod
    def build(self) -> RandomVariable | Process:
        """The load in every situation. It is called once, unless an option depends on the design parameter."""

    def warnings(self) -> Warnings:
        """Each `Caution` for the result, with a mask of the situations that it concerns (or True).

        A mask that depends on the result is a callable attrs object, which is cut with the batch. It is called with
        the variable's value at the design point, its α, and β. The first two are NaN where the method gives none.
        """
        return {}

    def describe(self) -> Mapping[str, Any]:
        """What a situation's `loads` shows of a random variable, as arrays or nested mappings of them."""
        return {}

    def charts(self) -> Sequence[Chart]:
        """Figures for the report. They are asked for only when one is written."""
        return ()

    def resampled(self, rng: np.random.Generator) -> "LoadModel | None":
        """For the bootstrap: the same load from as much data, drawn from its own. None means that it has no data.

        Every load of one refit gets `rng` in the same state, so that loads from one file draw the same records.
        """
        return None

    def stated_unit(self) -> str:
        """That of a random variable, where its file or its options state one.

        Of a process that is the response to one unit of some action, it is that unit. A variable of that kind which
        meets the process in g must then have it too.
        """
        return ""

    def design_load(self) -> str | None:
        """The name of the standard's load that gives the nominal value. A format made for another then warns."""
        return None
