"""The keys of `data`: from a table to the results that are fitted."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import frozen

from calibrate import limits
from calibrate.batch import Array
from calibrate.cautions import warn
from calibrate.contracts.options import option
from calibrate.errors import InputError, located, require
from calibrate.formulas.conversion import RATIO, Stated
from calibrate.formulas.formula import Formula
from calibrate.formulas.scope import Scope
from calibrate.reading.days import date_columns, days_in, require_one_way
from calibrate.reading.table import Table, some_rows
from calibrate.reading.tables import without_summaries
from calibrate.study import screening, series
from calibrate.study.observations import LEAST_RESULTS, Observations
from calibrate.study.sources import TableSource, enter, entries_of, has_marks, ratio_to_label, rows_where

_APART = 2  # days, which is assumed: the length of a storm


class Rows(NamedTuple):
    """A table's results, before any are picked from a series."""

    observed: Observations
    days: Array | None
    labels: Array | None

    counts: Array | None
    """How many results each stands for."""

    heading: str
    unit: str

    watched: Array | None = None
    """The days of a series of one site, with those that `where` left out."""

    def take(self, kept: Array) -> "Rows":
        days, labels, counts = (None if each is None else each[kept] for each in (self.days, self.labels, self.counts))
        return self._replace(observed=self.observed.take(kept), days=days, labels=labels, counts=counts)


@frozen(kw_only=True)
class SampleSource(TableSource):
    column: str | None = None
    by: str | None = None
    where: str | None = None
    missing: tuple[Real | str, ...] | Real | str = ()
    annual: Literal["maximum", "minimum"] | None = None
    date: tuple[str, ...] | str | None = None
    year_starts: int = option(1, at_least=1, at_most=12)
    peaks: float | None = None
    apart: int | None = option(None, at_least=0)
    censored: str | None = None
    count: str | None = None
    ratios: bool | None = None
    fit: Literal["moments", "likelihood"] | None = None
    predictive: bool = False

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        require(self.annual is None or self.peaks is None, "does not go with annual. Give one of them.", "peaks")
        require(self.apart is None or self.peaks is not None, "goes with peaks. Give that too.", "apart")
        require(self.year_starts == 1 or self.annual is not None, "goes with annual. Give that too.", "year_starts")
        for key in ("censored", "count"):
            require(getattr(self, key) is None or not self.is_series, "is for tests, and not for a series.", key)
        if self.fit == "moments" and (self.censored is not None or self.peaks is not None):
            raise InputError("must be 'likelihood' for peaks, and for tests that were stopped.", "fit")

    @property
    def is_series(self) -> bool:
        return self.annual is not None or self.peaks is not None

    @property
    def is_by_likelihood(self) -> bool:
        return self.fit == "likelihood" or self.censored is not None or self.peaks is not None

    def rows(self, units: Mapping[str, Stated] | None = None, unit: str = "", *, needs_dates: bool = False) -> Rows:
        """`units` are those of `[labels]`, and `unit` is the one that the values should have.

        Unless it `needs_dates`, as a series does, dates that cannot be read are passed over.
        """
        whole = self.read()
        column = self.column or self._only_column(whole)
        with located("column"):
            used = [column] if column in whole.columns else sorted(Formula(column).names & whole.columns.keys())
        measured, table = self._kept(whole, used, units or {})
        scope = _scope_of(table, units or {}, unit or RATIO)
        with located("column"):
            for fault in (table.faults[name] for name in used if name in table.faults):
                fault.cause += " To pass over such cells, list them in 'missing'."
            values = scope.numbers(column) if column in table.columns else scope.evaluate(column)
            own = scope.units[column].unit if column in table.units else ""
            values = values * ratio_to_label(column, own, unit) if own else values
        with located("by"):
            labels = None if self.by is None else scope.column(self.by)
        size, days = len(table.rows), self._days(table, used, is_needed=needs_dates)
        observed = Observations(
            values=np.broadcast_to(values, size),
            rows=np.asarray(table.rows),
            censored=self._stopped(scope, size),
            years=None if days is None else series.decimal_years(days),
        )
        warn(*screening.on_marks(table, used))
        watched = None
        if self.is_series:
            warn(*screening.on_sites(table, self.by))
            if self.where is not None and self.by is None and not any(screening.on_sites(measured, None)):
                watched = self._days(measured, used, is_needed=True)
        else:
            keys = {key for key in ("count", "censored") if getattr(self, key) is not None}
            warn(*screening.on_columns(table, observed, used, keys))
        return Rows(observed, days, labels, self._counts(table), column, own and (unit or own), watched)

    def picked(self, rows: Rows) -> Observations:
        """The results of one group's `rows` that are to be fitted."""
        observed, days = rows.observed, rows.days
        watched = np.unique([] if days is None else days if rows.watched is None else rows.watched)
        if self.annual is not None and days is not None:
            return series.annual_extremes(
                observed, days, watched, self.year_starts, 1 if self.annual == "maximum" else -1
            )
        if self.peaks is not None and days is not None:
            return series.peaks_over(observed, days, watched, self.peaks, _APART if self.apart is None else self.apart)
        return observed if rows.counts is None else observed.take(np.arange(observed.size).repeat(rows.counts))

    def _only_column(self, table: Table) -> str:
        choices = [name for name in table.columns if name not in (self.by, self.count)]
        if len(choices) > 1:
            dating = {name for way in date_columns(table) for name in way}
            choices = [name for name in choices if name not in dating] or choices
        if len(choices) != 1:
            raise InputError(f"is missing. Choose from: {', '.join(choices)}.", "column")
        return choices[0]

    def _kept(self, table: Table, used: list[str], units: Mapping[str, Stated]) -> tuple[Table, Table]:
        """The rows that have a result, and of them those that `where` keeps.

        A series may have gaps without saying so, since its years are judged by their days.
        """
        marks: Any = self.missing if isinstance(self.missing, tuple) else (self.missing,)
        kept = ~has_marks(table, (*marks, "") if self.is_series else marks, used)
        too_few = InputError(f"needs at least {LEAST_RESULTS} results.", "column")
        if kept.sum() < LEAST_RESULTS:
            raise too_few
        measured = table = table if kept.all() else some_rows(table, kept)
        chosen = None if self.where is None else rows_where(self.where, _scope_of(table, units, gaps=True), kept.sum())
        if self.is_series:  # A summary row has no date, and is refused for that.
            table = table if chosen is None else some_rows(table, chosen)
        else:
            table = without_summaries(table, chosen)
        if len(table.rows) < LEAST_RESULTS:
            raise too_few
        return measured, table

    def _days(self, table: Table, used: list[str], *, is_needed: bool) -> Array | None:
        stated = (self.date,) if isinstance(self.date, str) else self.date
        require(stated is None or 0 < len(stated) <= 3, "must be one column, or the year, month and day.", "date")
        ways = [stated] if stated else [way for way in date_columns(table) if set(way).isdisjoint(used)]
        if not (self.is_series or stated or (is_needed and ways)):
            with suppress(InputError):
                return days_in(table, ways[0]) if ways else None
            return None
        days = days_in(table, require_one_way(ways if self.is_series else ways[:1]))
        if self.peaks is not None or self.year_starts > 1:
            require((series.years_of(days) == series.years_of(days - 1)).any(), "gives the year, but no day.", "date")
        return days

    def _stopped(self, scope: Scope, size: int) -> Array:
        if self.censored is None:
            return np.zeros(size, dtype=bool)
        with located("censored"):
            stopped = np.broadcast_to(scope.evaluate(self.censored), size) != 0
            require((~stopped).sum() >= LEAST_RESULTS, f"leaves fewer than {LEAST_RESULTS} failures. Check its labels.")
        return stopped

    def _counts(self, table: Table) -> Array | None:
        if self.count is None:
            return None
        with located("count"):
            counts = table.numbers(self.count)
            if (is_wrong := (counts < 0) | (counts % 1 != 0)).any():
                place = is_wrong.argmax()
                raise InputError(f"row {table.rows[place]} has {counts[place]:g}. Give numbers of results, not shares.")
            limits.require_at_most(limits.SITUATIONS, int(counts.sum()), "results", "Divide the counts by ten.")
        return counts.astype(int)


def _scope_of(table: Table, units: Mapping[str, Stated], unit: str = "", *, gaps: bool = False) -> Scope:
    scope = Scope(units=dict(units), unit=unit)
    scope.values.update(enter(table, scope, with_gaps=gaps))
    scope.entries.update(entries_of(scope.values))
    return scope
