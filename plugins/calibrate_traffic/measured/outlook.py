"""The lifetime maximum of a `measured-traffic` load, in each of its situations."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Distribution, Variable, require
from calibrate_traffic.measured.extrapolation import has_scatter
from calibrate_traffic.measured.flow import Forecast
from calibrate_traffic.measured.lifetime import AtSite, Lifetime, Maximum, Tabulated, by_situation
from calibrate_traffic.measured.lines import NO_EFFECT, Bridge
from calibrate_traffic.measured.options import Options
from calibrate_traffic.measured.resampling import resampled_maximum
from calibrate_traffic.measured.summary import Summary, extrapolated
from calibrate_traffic.measured.survey import forecasts, lifetime_trucks, summaries
from calibrate_traffic.measured.traffic import Plan, Traffic, recording
from calibrate_traffic.on_beam import distinct
from calibrate_traffic.wim.screening import RULES

_SOME_EFFECT = 1e-6  # in the study's units


@frozen(eq=False)
class Case:
    """What one or more situations have found."""

    traffic: Traffic
    bridge: Bridge
    summary: Summary
    forecast: Forecast

    weighed: int
    """The trucks of the file."""

    lifetime_trucks: float
    dropped: dict[str, int]
    warnings: tuple[str, ...]

    @cached_property
    def maxima(self) -> dict[str, Maximum]:
        """By extrapolation."""
        fits = {} if self.traffic.events == "flow" else self.summary.fits
        life = self.lifetime_trucks, self.traffic.years
        return self.forecast.maxima | {name: extrapolated(fit, *life) for name, fit in fits.items()}


@frozen(eq=False)
class Outlook:
    """Its effects are static, and in the study's units."""

    load: Options
    cases: list[Case]
    plan: Plan

    @classmethod
    def of(cls, load: Options) -> "Outlook":
        plan, cases = Plan.of(load), dict[int, Case]()
        for traffic, numbered in plan.bridges.items():
            bridges, source = [*numbered.values()], traffic.source
            found = zip(bridges, summaries(traffic, bridges), forecasts(traffic, bridges), strict=True)
            read = recording(source)
            common = int(read.vehicles.is_truck.sum()), lifetime_trucks(traffic), read.dropped, source.cautions()
            for number, (bridge, summary, forecast) in zip(numbered, found, strict=True):
                cases[number] = Case(traffic, bridge, summary, forecast, *common)
        outlook = cls(load, [cases[number] for number in sorted(cases)], plan)
        if load.extrapolation == "gev":
            cause = "the maxima have too heavy a tail for a GEV with a finite scatter. Choose another, or add trucks."
            require(
                outlook.each(has_scatter(case.summary.fits["gev"]) for case in outlook.cases), cause, "extrapolation"
            )
        return outlook

    def each(self, values: Iterable[Any]) -> Array:
        """From values by case to values by situation."""
        return np.asarray(np.array([*values])[self.plan.which])

    def effect(self, values: Iterable[Any]) -> Array:
        """The same for effects."""
        return np.asarray(self.each(values) * self.plan.scale)

    @cached_property
    def maxima(self) -> dict[str, Maximum]:
        """By extrapolation."""
        found = [case.maxima for case in self.cases]
        return {name: _by_situation([each[name] for each in found], self.plan) for name in found[0]}

    @property
    def chosen(self) -> Maximum:
        return self.maxima[self.load.extrapolation]

    @property
    def largest(self) -> Array:
        return self.effect(case.summary.largest for case in self.cases)

    @property
    def in_queue(self) -> Array:
        return self.effect(case.summary.in_queue for case in self.cases)

    @cached_property
    def design(self) -> Array:
        return self.load.design_effect(0.0)

    def describe(self) -> dict[str, Any]:
        chosen, is_sampled = self.chosen, self.load.extrapolation != "pareto"
        dropped = {rule: self.each(case.dropped[rule] for case in self.cases) for rule in RULES}
        return {
            "extrapolation": np.array(self.load.extrapolation),
            "unit": self.each(self.load.unit_name(case.bridge.effect) for case in self.cases),
            **{name.replace("-", "_"): each.mean for name, each in self.maxima.items()},
            "largest": self.largest,
            "queue": self.in_queue,
            "static_bias": ratio(chosen.mean, self.design),
            "bias_low": ratio(chosen.low, self.design),
            "bias_high": ratio(chosen.high, self.design),
            "own_cov": ratio(chosen.sd, chosen.mean),
            "governs": self.each(case.forecast.governs for case in self.cases),
            "trucks": self.each(case.summary.trucks if is_sampled else case.weighed for case in self.cases),
            "dropped": {rule: counts for rule, counts in dropped.items() if counts.any()},
        }

    def beam_of(self, case: Case) -> str:
        """In words."""
        lengths = " + ".join(f"{length / self.load.metre:.4g}" for length in case.bridge.lengths)
        return f"{lengths} {self.load.unit_names[1]}"

    def worst(self, measure: Array) -> int:
        """The number of the case where `measure` is greatest."""
        return int(np.broadcast_to(self.plan.which, np.shape(measure)).flat[np.argmax(np.nan_to_num(measure))])


def ratio(effect: Array, other: Array) -> Array:
    """NaN where the section takes no effect, as the moment at a beam's end does not."""
    return effect / np.where(other > _SOME_EFFECT, other, np.nan)


def resampled(load: Options, seed: int) -> Distribution:
    plan, found = Plan.of(load), dict[int, Maximum]()
    for traffic, bridges in plan.bridges.items():
        found |= {i: resampled_maximum(traffic, bridge, load.extrapolation, seed) for i, bridge in bridges.items()}
    return distribution(load, plan, [found[number] for number in sorted(found)])


def distribution(load: Options, plan: Plan, maxima: Sequence[Maximum]) -> Distribution:
    """The load, from the static maximum of each case."""
    static = _by_situation(maxima, plan)
    factor = load.bias * (1 + load.dynamic) * (static.mean > _SOME_EFFECT)
    mean, has_pulses = factor * static.mean, np.asarray((load.cov == 0) & (load.dist.casefold() == "gumbel"))
    rows, which = distinct(plan.which, load.cov)
    cases, covs, years = np.broadcast_arrays(*np.atleast_1d(plan.which, load.cov, load.years * load.periods))
    sites = tuple(AtSite(np.maximum(maxima[cases[row]].curves, NO_EFFECT), load.dist, covs[row]) for row in rows)
    whole: Distribution
    if has_error := load.extrapolation == "pareto" or load.events == "flow":
        tables = [site.whole(years[row]) for site, row in zip(sites, rows, strict=True)]
        whole = Tabulated(mean * by_situation(tables, which))
    else:  # The fit is taken as exact, and gives two moments.
        whole = (
            Variable(dist=load.dist, mean=mean, sd=np.hypot(factor * static.sd, load.cov * mean)).build().distribution
        )
    return Lifetime(whole, has_pulses, has_error, sites, which, factor * plan.scale, load.years * load.periods)


def _by_situation(maxima: Sequence[Maximum], plan: Plan) -> Maximum:
    *columns, _ = zip(*maxima, strict=True)
    spread = (np.asarray(np.array(each)[plan.which] * plan.scale) for each in columns)
    return Maximum._make([*spread, np.empty(0)])
