"""The search for the year in which a structure that has stood until then is likeliest to fail."""

import numpy as np
from attrs import define, evolve

from calibrate.batch import Array
from calibrate.contracts.timing import pulse_number
from calibrate.driver.reliability.anchors import Window
from calibrate.driver.reliability.history import History
from calibrate.driver.reliability.solve import Reliability, rejoined
from calibrate.driver.reliability.streams import year_of_pulse
from calibrate.study.lives import acting, ages

_POWERS = (0.25, 0.5, 0.75, 0.9)  # of the period, at which a hump is looked for


def in_year(history: History, window: Window, year: Array) -> Reliability:
    """A period that is shorter than a year stands for it."""
    found = history.over(year - 1, np.where(window.end < 1, window.end, year))
    return evolve(found, details={**found.details, "worst_year": year})


def worst_year(history: History, window: Window, last: Array) -> Reliability:
    """Without ageing the hazard only falls, as the weak fail, but for a leap where a slow load renews."""
    first, life = window.survived + 1, window.life
    renewals = [np.maximum(load.renewal, 1) for load in acting(life).values() if (load.renewal > 1).any()]
    search = _Search(history, window, last, renewals, in_year(history, window, first), [first])
    for renewal in renewals:
        search.attempt(year_of_pulse(pulse_number(window.survived, renewal) + 1, renewal), renewal > 1)
    if not ages(life):
        return search.worst
    slowest = np.ceil(np.max(np.broadcast_arrays(1.0, *renewals), axis=0))
    at_end = search.attempt_with_renewals(last)
    may_hump = (search.attempt(last - slowest) < at_end) | (window.age < last)
    for year in (window.age, *(window.survived + np.round((last - window.survived) ** power) for power in _POWERS)):
        search.attempt_with_renewals(year, may_hump)
    step = np.ceil((search.year - first) / slowest) * (may_hump & (search.year < last))
    while step.any():
        for year in search.year + np.outer([-1, 1], step * slowest):
            search.attempt_with_renewals(year, step > 0)
        step = np.where(step > 1, np.ceil(step / 2), 0)
    return search.worst


@define(eq=False)
class _Search:
    history: History
    window: Window
    last: Array
    renewals: list[Array]
    worst: Reliability
    tried: list[Array]

    @property
    def year(self) -> Array:
        return self.worst.details["worst_year"]

    def attempt(self, year: Array, wanted: Array | bool = True) -> Array:
        """β in that year, where it is wanted and new; and else ∞."""
        year = np.clip(year, self.window.survived + 1, self.last)
        is_new = wanted & (year != self.tried).all(axis=0)
        self.tried.append(np.where(is_new, year, 0))
        beta, rows = np.full(year.size, np.inf), np.flatnonzero(is_new)
        if rows.size:
            found = in_year(self.history.take(rows), self.window.take(rows), year[rows])
            beta[rows] = found.beta
            if (is_worse := beta < self.worst.beta).any():
                both = rejoined([self.worst, found], [np.arange(year.size), year.size + np.arange(rows.size)])
                self.worst = both.take(np.where(is_worse, year.size + is_new.cumsum() - 1, np.arange(year.size)))
        return beta

    def attempt_with_renewals(self, year: Array, wanted: Array | bool = True) -> Array:
        """The same, after trying the years in which the slow loads took their values."""
        beta = self.attempt(year, wanted)
        for renewal in self.renewals:
            self.attempt(year_of_pulse(pulse_number(year, renewal), renewal), wanted)
        return beta
