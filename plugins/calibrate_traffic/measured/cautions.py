"""Cautions where a lifetime maximum may be wrong, each with the size of the error and the way out."""

from collections.abc import Iterator

import numpy as np

from calibrate.plugin import Array, Caution
from calibrate_traffic.measured.curves import LOG_TIMES, MEDIAN
from calibrate_traffic.measured.outlook import Case, Outlook, ratio
from calibrate_traffic.measured.survey import QUEUED
from calibrate_traffic.measured.traffic import trucks_of

Concern = tuple[str, Array]

_NOTICEABLE = 0.05  # A live load factor follows the mean, so this moves it by more than a step of 0.05.

# Three times as many trucks as a kind is rare show it in 19 files of 20. This finds one in 10,000: a few a month.
_LONG_RECORD = 30_000
_SHOWN_BY = 3

_FEW = 30  # trucks of another kind. With more, the error is hardly greater than that of any heavy tail.
_NAMED = 5
_LONGER = 100  # A record should not pass what is expected once in so many times its length.


def cautions(outlook: Outlook) -> Iterator[Concern]:
    for text in dict.fromkeys(text for case in outlook.cases for text in case.warnings):
        yield text, outlook.each(text in case.warnings for case in outlook.cases)
    for check in (_disagreement, _left_out, _already_passed, _few_heavy, _short_record, _queues):
        yield from ((caution, amount) for caution, amount in check(outlook) if amount.any())


def _excess(effect: Array, other: Array) -> Array:
    """As a share of `other`; 0 unless it is noticeable."""
    share = ratio(effect, other) - 1
    return np.where(share > _NOTICEABLE, share, 0)


def _error(outlook: Outlook) -> Array:
    pareto = outlook.maxima["pareto"]
    return np.asarray(np.nan_to_num(ratio(pareto.error, pareto.mean)))


def _disagreement(outlook: Outlook) -> Iterator[Concern]:
    name, chosen, pareto = outlook.load.extrapolation, outlook.chosen.mean, outlook.maxima["pareto"]
    way_out = "A live load factor follows it. Leave 'extrapolation' out, or judge by the report's probability plots."
    text = f"The default extrapolation gives up to {{amount:.0%}} more than {name}. {way_out}"
    yield Caution("extrapolations-disagree", text, key="extrapolation", unsafe=True), _excess(pareto.mean, chosen)
    text = f"The extrapolation {name} gives up to {{amount:.0%}} more than the default. {way_out}"
    yield (
        Caution("extrapolations-disagree", text, key="extrapolation"),
        _excess(chosen, pareto.mean) * (chosen > pareto.high),
    )


def _left_out(outlook: Outlook) -> Iterator[Concern]:
    flowing = outlook.effect(case.forecast.flowing for case in outlook.cases)
    text = "Trucks that follow each other are left out, and would add up to {amount:.0%}. Set events = 'flow'."
    yield Caution("convoys-left-out", text, key="events", unsafe=True), _excess(flowing, outlook.maxima["pareto"].mean)


def _already_passed(outlook: Outlook) -> Iterator[Concern]:
    """A test of the flow that stands for a record, whose heavy trucks may travel together."""

    def expected(case: Case) -> float:
        years = _LONGER * case.traffic.years * case.summary.trucks / case.lifetime_trucks
        return float(np.interp(np.log(years), LOG_TIMES, case.forecast.maxima["pareto"].curves[MEDIAN]))

    if outlook.load.events == "recorded":
        text = (
            "The recorded traffic does up to {amount:.0%} more than a flow of its trucks would in a far longer time. "
            "Its heavy trucks may travel together, or stand. Check their times, and try events = 'queue'."
        )
        amount = _excess(outlook.largest, outlook.effect(map(expected, outlook.cases)))
        yield Caution("record-passes-maximum", text, key="events", unsafe=True), amount


def _few_heavy(outlook: Outlook) -> Iterator[Concern]:
    error = _error(outlook) * outlook.each(0 < len(case.forecast.apart) < _FEW for case in outlook.cases)
    for source in dict.fromkeys(case.traffic.source for case in outlook.cases):
        amount = error * (error > _NOTICEABLE) * outlook.each(case.traffic.source == source for case in outlook.cases)
        if amount.any():
            case = outlook.cases[outlook.worst(amount)]
            text = (
                f"{source.path.name}: on {outlook.beam_of(case)}, the tail rests on {len(case.forecast.apart)} of its "
                f"trucks, which stand apart: {_named(outlook, case)}. The mean is uncertain by {{amount:.0%}}, which "
                "the scatter holds. Check those records, and weigh more trucks. If they cross only by permit and "
                "under escort, take them out, and check them as a vehicle of their own."
            )
            yield Caution("few-heavy-trucks", text, key="file", unsafe=True), amount


def _named(outlook: Outlook, case: Case) -> str:
    trucks, load = trucks_of(case.traffic.source), outlook.load
    rows = sorted(case.forecast.apart, key=lambda row: -trucks.gross[row])
    gross, force = trucks.gross / load.kilonewton, load.unit_names[0]
    named = [f"truck {row + 1:,} ({trucks.axles[row]} axles, {gross[row]:,.0f} {force})" for row in rows[:_NAMED]]
    return ", ".join(named) + (f" and {len(rows) - _NAMED} more" if len(rows) > _NAMED else "")


def _short_record(outlook: Outlook) -> Iterator[Concern]:
    short = [case for case in outlook.cases if case.weighed < min(_LONG_RECORD, case.lifetime_trucks)]
    for source, trucks in {case.traffic.source: case.weighed for case in short}.items():
        text = (
            f"{source.path.name} has only {trucks:,} trucks. They leave the mean uncertain by up to {{amount:.0%}}, "
            f"and may lack a heavier kind that is rarer than 1 in {trucks // _SHOWN_BY:,}, which no scatter holds. "
            f"Weigh at least {_LONG_RECORD:,}."
        )
        found = outlook.each(case.traffic.source == source and case in short for case in outlook.cases)
        yield (
            Caution("short-record", text, key="file", unsafe=True),
            found * np.maximum(_error(outlook), np.finfo(float).tiny),
        )


def _queues(outlook: Outlook) -> Iterator[Concern]:
    if outlook.load.events != "queue":
        amount = _excess(outlook.in_queue, outlook.chosen.mean * (1 + outlook.load.dynamic))  # A queue stands still.
        text = (
            f"Standing traffic may govern. On {outlook.beam_of(outlook.cases[outlook.worst(amount)])}, one queue of "
            f"{QUEUED:,} trucks gives {{amount:.0%}} more than the lifetime maximum. If traffic can stand on "
            "the bridge, check events = 'queue' too, with the trucks that queue as 'trucks_per_day'."
        )
        yield Caution("queue-may-govern", text, key="events", unsafe=True), amount
