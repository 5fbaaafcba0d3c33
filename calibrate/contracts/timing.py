"""How a quantity varies in time: it lasts, or it comes in pulses (Ferry Borges and Castanheta 1971)."""

from typing import Literal

import numpy as np
from attrs import evolve, fields, frozen
from scipy import special

from calibrate.batch import Array, Batch, Values
from calibrate.contracts.options import option
from calibrate.probability.distribution import Distribution
from calibrate.probability.pulses import Floored, Intermittent

_ROUNDING = 1e-9  # of years that a formula gives
_SELDOM = 0.05  # the share of negative pulses below which they are only the tail of a convenient distribution

AGE = "age"
"""The name by which g reads the years since the structure was built. It is k throughout year k."""


@frozen(eq=False, kw_only=True)
class Period(Batch):
    """The table `[time]`.

    Attributes:
        years: the reference period, from now.
        index: which β counts: that of the `lifetime`, or the `annual` one of the worst year, given survival up to it.
        survived: the whole years that the structure has already stood, under the same loads.
    """

    years: Values = option(above=0)
    index: Literal["lifetime", "annual"] = "lifetime"
    survived: Values = option(np.zeros(()), at_least=0)

    @property
    def last_year(self) -> Array:
        """The age in the year in which the period ends."""
        return self.survived + whole_years(self.years)

    def with_other_index(self) -> "Period":
        return evolve(self, index="annual" if self.index == "lifetime" else "lifetime")


@frozen(eq=False, kw_only=True)
class Timing(Batch):
    """What a distribution means in time. With none of these, the variable keeps one value throughout.

    They are the study's keys of the same names. A load model may state them, and the study's own then override.

    Attributes:
        per: it is the maximum in so many years. Only a study with `[time]` reads this and `renewal`.
        renewal: the years for which it holds one value; by default `per` or 1, whichever is less.
        periods: without `[time]`, the reference period is so many times the one that the distribution describes.
        repetitions: without `[time]`, the load's pulses in the reference period.
        presence: the probability that the load is there at all, in the period that the distribution describes.
        companion: its distribution while another load leads.
    """

    per: Values | None = option(None, above=0)
    renewal: Values | None = option(None, above=0)
    periods: Values | None = option(None, above=0)
    repetitions: Values | None = option(None, at_least=1)
    presence: Values | None = option(None, above=0, at_most=1)
    companion: Distribution | None = None

    def __or__(self, other: "Timing") -> "Timing":
        """This timing, with whatever `other` states in place of its own."""
        stated = {field.name: getattr(other, field.name) for field in fields(Timing)}
        return evolve(self, **{name: value for name, value in stated.items() if value is not None})


def whole_years(years: Array) -> Array:
    """The number of years that are begun in that time."""
    return np.ceil(years - _ROUNDING)


def pulse_number(year: Array, renewal: Array) -> Array:
    """Of the pulse with which that year begins, counted from 0."""
    return np.floor((year - 1) / renewal + _ROUNDING)


def pulses_in(years: Array, renewal: Array) -> Array:
    """How many values a load takes in a structure's first `years`. A slow one changes only as a year begins."""
    slow = pulse_number(whole_years(years), renewal) + 1
    return np.maximum(np.where(renewal >= 1, slow, years / renewal), 1)


@frozen(eq=False)
class Timed(Batch):
    """A distribution with its timing. Any other period's maximum is made from these two, when it is needed."""

    described: Distribution
    timing: Timing

    @property
    def takes_turns(self) -> bool:
        return self.timing.companion is not None or self.timing.repetitions is not None

    @property
    def repetitions(self) -> Array:
        """The number of its pulses."""
        return np.ones(()) if self.timing.repetitions is None else np.asarray(self.timing.repetitions)

    @property
    def renewal(self) -> Array:
        """In years, of a load that has `per`."""
        assert self.timing.per is not None
        return np.asarray(np.minimum(self.timing.per, 1.0) if self.timing.renewal is None else self.timing.renewal)

    def over(self, years: Array) -> "Timed":
        """With the first `years` of a life as the reference period. One without `per` lasts, and stays as it is."""
        if self.timing.per is None:
            return self
        count = pulses_in(years, self.renewal)
        periods = count / pulses_in(np.asarray(self.timing.per), self.renewal)
        return evolve(self, timing=evolve(self.timing, periods=periods, repetitions=count))

    def without_years(self) -> "Timed":
        """For a study that states no period. What a load model says of years then has no meaning."""
        return evolve(self, timing=evolve(self.timing, per=None, renewal=None))

    @property
    def greatest(self) -> Distribution:
        """The greatest value in the reference period."""
        return self._greatest_in(np.ones(()))

    @property
    def pulse(self) -> Distribution:
        return self.within(self.repetitions)

    def within(self, parts: Array) -> Distribution:
        """The greatest pulse in one of `parts` equal parts of the reference period."""
        return Floored(self._greatest_in(parts), self._floor())

    def _greatest_in(self, parts: Array) -> Distribution:
        presence, periods = self.timing.presence, self._periods / parts
        described = self.described
        if self.timing.per is not None and (periods != 1).any() and (parted := described.split()):
            described = parted[1]  # Its error cannot be shared out among pulses, and is a variable of its own.
        present = described if presence is None else Intermittent(described, presence)
        return present if (periods == 1).all() else present.maximum(periods)

    @property
    def _periods(self) -> Array:
        return np.ones(()) if self.timing.periods is None else np.asarray(self.timing.periods)

    def _floor(self) -> Array:
        """A load can be negative only if the study says so: by the distribution of a pulse, or by a negative median.

        The lower tail of a pulse that is derived from a maximum is mere extrapolation.
        """
        is_derived = self.repetitions > self._periods
        usual_least = self.described.from_normal(np.where(is_derived, 0.0, special.ndtri(_SELDOM)))
        return np.where(usual_least >= 0, 0.0, -np.inf)
