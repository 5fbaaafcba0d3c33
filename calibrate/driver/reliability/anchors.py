"""From the design point of a life that is held at one age, to the odds of any years of it as it really goes."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, Batch, take
from calibrate.contracts.life import Life
from calibrate.contracts.method import Method
from calibrate.contracts.narrowing import narrow
from calibrate.contracts.problem import Problem
from calibrate.contracts.timing import AGE, whole_years
from calibrate.driver.reliability import evidence
from calibrate.driver.reliability.lines import NODES, Line, spanning, unit
from calibrate.driver.reliability.pulse_effect import beyond_pulses, defined
from calibrate.driver.reliability.pulses import effect_of, ends_of, lattice_for, orders, require_pulses_apart
from calibrate.driver.reliability.section import Section, beta_of, log_odds
from calibrate.driver.reliability.solve import Reliability
from calibrate.driver.reliability.streams import SCORES, Pulses, Stream, streams_of
from calibrate.probability.interpolation import interpolate
from calibrate.probability.lattice import FINE, rising
from calibrate.study.lives import acting, ages, has_process, held, severity
from calibrate.study.load_cases import effects, greatest, medians

_STEP = 0.1  # of each load's range or score, over which g's slope is taken
_SLIGHTEST = 1e-9  # that slope, beside the design point's
_ROUNDS, _SETTLED = 40, 1e-3  # of the search for where failure and the evidence meet
_STRIDE = 1.5  # its longest step, in standard deviations
_USUAL = (-2.0, 8.0)  # the scores between which the loads at that point are sought
_REMOTE = 12.0  # the β of one year that stands for any beyond it
_PEAK = 4.0  # standard deviations, at which a process stands where no design point says better
_NEAR = 2.5  # the least β that the lines allow for, so that they also cover the lives that survive


@frozen(eq=False, kw_only=True)
class Window(Batch):
    """The years of a life after those `survived`, up to the time `end`. A method sees them all at one `age`."""

    life: Life
    survived: Array
    end: Array
    age: Array

    @property
    def span(self) -> Array:
        """The years that the method solves. A process is an event of each year, and it can take only one."""
        return np.minimum(self.end, 1.0) if has_process(self.life) else self.end

    def held(self) -> Life:
        return held(self.life, self.span, self.age)

    @property
    def is_as_held(self) -> Array:
        changes = ages(self.life) or has_process(self.life)
        return np.asarray((self.survived == 0) & ((self.end <= 1) | (not changes)) & (not self.life.given))


@frozen(eq=False, kw_only=True)
class Site(Batch):
    """A point of the lasting variables at which a `window` of one component fails, and g about it."""

    window: Window
    lasting: Problem
    point: Array

    loads: dict[str, Array]
    """There, the values of all that does not last."""

    steps: dict[str, Array]
    """Of each load in pulses, towards failure."""

    guide: Method
    solve: Callable[[Method, Life], Reliability]
    """With the guide, it alone can tell the probability of a process."""

    @classmethod
    def at(cls, window: Window, found: Reliability, guide: Method, solve: Callable[..., Reliability]) -> "Site":
        """At the design point that was `found` for the held life."""
        life, as_held = window.life, window.held()
        whole = greatest(as_held)
        require_pulses_apart(whole, life.loads, life.pairs)
        narrowed = narrow(whole, without_scatter=True, keep={name for each in life.given for name in each.names})
        lasting = evolve(narrowed, variables={k: v for k, v in narrowed.variables.items() if k not in life.loads})
        pulsed = [name for name in acting(life) if name in whole.variables]
        ends = {name: ends_of(as_held.loads[name], fall) for name, fall in effects(whole, pulsed).items()}
        usual = medians(whole) | {name: each.mean + _PEAK * each.sd for name, each in lasting.processes.items()}
        at_point = {name: found.design_point.get(name, usual[name]) for name in (*pulsed, *lasting.processes)}
        return cls(
            window=window,
            lasting=lasting,
            point=_alpha(found, lasting) * np.nan_to_num(found.beta, posinf=0, neginf=0),
            loads={name: np.where(np.isfinite(value), value, usual[name]) for name, value in at_point.items()},
            steps={name: _STEP * (high - low) for name, (low, high) in ends.items()},
            guide=guide,
            solve=solve,
        )

    def section(self, alpha: Array, beta: Array) -> Section:
        """Along `alpha`, or else along g's own slope. Where g ages, it covers a plane as far out as `beta`."""
        life = self.window.life
        if ages(life):
            mildest = self._severities(whole_years(self.window.end)).argmin(axis=0) + 1.0
            reach = np.fmax(np.nan_to_num(beta, posinf=0), np.linalg.norm(self.point, axis=0)).clip(min=_NEAR)
            lines = spanning(self.point, self._slope({AGE: mildest}), self._slope({}), reach)
        else:
            has_alpha = alpha.any(axis=0)
            lines = (Line.alone(self.point, alpha if has_alpha.all() else np.where(has_alpha, alpha, self._slope({}))),)
        planes = evidence.Planes.near(life.given, self.lasting, self.point)
        return Section(
            lines, *self._streams(), planes, tuple(planes.bent(line, self._evidence(line)) for line in lines)
        )

    def odds(self, section: Section, survived: Array, end: Array) -> Array:
        """Their logarithm."""
        return section.odds(self._pulses(section, survived, end), self._levels)

    def _pulses(self, section: Section, survived: Array, end: Array) -> list[Pulses]:
        last, life = whole_years(end), self.window.life
        ranked = _latest_first(last)
        if ages(life):  # Of years that are alike at this point, the later counts as the worse.
            ranked = len(ranked) - np.argsort(-self._severities(last)[::-1], axis=0, kind="stable").astype(float)
        return [Pulses.of(stream.renewal, survived, last, ranked, ages=ages(life)) for stream in section.streams]

    def odds_as_held(self, section: Section) -> Array:
        """Their logarithm."""
        last = whole_years(self.window.span)
        pulses = [Pulses.of(each.renewal, 0 * last, last, _latest_first(last), ages=False) for each in section.streams]
        pulses = [evolve(each, years=self.window.age + 0 * each.years) for each in pulses]
        return section.without_evidence().odds(pulses, self._levels)

    def moved(self, section: Section) -> "Site":
        """Towards where the window's lives fail."""
        point, level = section.failures(self._pulses(section, self.window.survived, self.window.end), self._levels)
        move, loads = np.nan_to_num(point - self.point), self.loads
        if self.steps and not self.lasting.processes:
            g, fall = self._own_margins
            least, most = section.streams[0].levels[np.searchsorted(section.scores, _USUAL)]
            count = np.nan_to_num((np.clip(level, least, most) + g) / fall, posinf=0, neginf=0)
            loads = {name: loads[name] + count * step for name, step in self.steps.items()}
        return evolve(
            self, point=self.point + move * np.minimum(1, _STRIDE / np.linalg.norm(move, axis=0)), loads=loads
        )

    def as_design_point(self, found: Reliability) -> Reliability:
        """`found` with this point and its α. Those of a process stay, since only its method can find them.

        α is along g's slope: evidence moves the point aside, and may leave a load below its lifetime median.
        """
        if self.lasting.processes:
            return found
        variables = greatest(self.window.held()).variables
        x = self.lasting.point(self.point) | self.loads
        slopes = dict(zip(self.lasting.names, self._slope({}), strict=True))
        for name, value in self.loads.items():
            score = np.nan_to_num(variables[name].to_normal(value)).clip(*_USUAL)
            low, high = (self.lasting.g_at(x | {name: variables[name].from_normal(score + d)}) for d in (-_STEP, _STEP))
            slopes[name] = np.nan_to_num(low - high) / (2 * _STEP)
        alpha = dict(zip(slopes, unit(np.array(np.broadcast_arrays(*slopes.values()))), strict=True))
        return evolve(found, design_point=x, alpha=alpha)

    def _severities(self, last: Array) -> Array:
        """In each year up to the `last`; beyond it, the most."""
        found = severity(self.lasting, self.lasting.point(self.point) | self.loads, int(last.max()))
        return np.where(_latest_first(last)[::-1] <= last, found, np.inf)

    def _evidence(self, line: Line) -> Array:
        """Each formula's values at the nodes."""
        given = self.window.life.given
        values = np.empty((len(given), NODES, self.lasting.size))
        for row, formula in zip(values, given, strict=True):
            row[:] = formula(self.lasting.fixed | self.lasting.point(line.nodes))
        return values

    def _slope(self, fixed: dict[str, Array]) -> Array:
        problem = evolve(self.lasting, fixed=self.lasting.fixed | self.loads | fixed)
        return -np.nan_to_num(problem.gradient(self.point)[1]) if len(self.point) else self.point

    def _streams(self) -> tuple[Array, tuple[Stream, ...]]:
        """With the scores at which they are tabulated."""
        life, ones = self.window.life, np.ones(self.lasting.size)
        if self.lasting.processes:
            return SCORES, streams_of(SCORES, ones[None], [SCORES[:, None] * ones])
        own = {name: life.loads[name] for name in self.steps}
        last = life.period.last_year * ones if life.period else ones
        renewals = [load.renewal for load in own.values()] or [last]
        if len(own) > 1:
            renewals = [ones, *(renewal for renewal in renewals if (renewal > 1).any())]
        ordered = np.sort([np.clip(renewal, ones, last) for renewal in renewals], axis=0)
        scores = FINE.nodes if lattice_for(own) is FINE else SCORES
        quantiles = [self._quantiles(span, scores) for span in (np.minimum(self.window.end, 1.0), *ordered[1:])]
        return scores, streams_of(scores, ordered, quantiles)

    def _quantiles(self, span: Array, scores: Array) -> Array:
        """Of the greatest effect in the first `span` years, which is −g at this point."""
        x, size, life = self.lasting.point(self.point), self.lasting.size, self.window.life
        if not self.steps:
            return rising(-self.lasting.g_at(x) + np.zeros((scores.size, size)))
        loads = {name: life.loads[name].over(span) for name in self.steps}
        whole = (greatest(self.window.held()), loads, life.pairs, self.lasting.fixed | x)
        found = np.empty((scores.size, size))
        for rows in (sets := orders(loads, size)):
            problem, own, pairs, point = take(whole, rows) if len(sets) > 1 else whole
            effect = effect_of(problem, own, pairs)
            nodes = effect.lattice.nodes[:, None]
            found[:, rows] = interpolate(scores[:, None] + 0 * rows, nodes, rising(effect.quantiles(point)))
        return rising(found)

    def _margins(self, x: dict[str, Array]) -> tuple[Array, Array]:
        """g, and how far a step of the loads lowers it."""
        g = self.lasting.g_at(x | self.loads)
        if not self.steps:
            return g, np.zeros(g.shape)
        return g, g - self.lasting.g_at(x | {name: self.loads[name] + step for name, step in self.steps.items()})

    @cached_property
    def _own_margins(self) -> tuple[Array, Array]:
        return self._margins(self.lasting.point(self.point))

    def _levels(self, line: Line, years: Array) -> Array:
        """The effect at this point that would match the loads which bring g to zero at each node."""
        x, shape = self.lasting.point(line.nodes[:, :, None]), (NODES, *years.shape)
        if self.lasting.processes:
            return self._betas(x, np.broadcast_to(years, shape))
        own_g, own_fall = self._own_margins
        g, fall = self._margins(x | ({AGE: years} if ages(self.window.life) else {}))
        levels = g / np.where(own_fall > 0, np.fmax(fall / own_fall, _SLIGHTEST), 1) - own_g
        return -defined(-np.broadcast_to(levels, shape), 1)

    def _betas(self, x: dict[str, Array], years: Array) -> Array:
        """Of each of `years` alone, with the lasting variables at `x`."""
        rows = np.broadcast_to(np.arange(years.shape[-1]), years.shape).ravel()
        x = {name: np.broadcast_to(values, years.shape).ravel() for name, values in x.items()}
        life = held(self.window.life.take(rows), self.window.span[rows], years.ravel())
        variables = {name: each for name, each in life.problem.variables.items() if name not in x}
        pairs = tuple(pair for pair in life.pairs if pair[0] not in x)
        problem = evolve(life.problem, variables=variables, fixed=life.problem.fixed | x)
        beta = self.solve(self.guide.take(rows), evolve(life, problem=problem, pairs=pairs)).beta
        return np.clip(beta, -_REMOTE, _REMOTE).reshape(years.shape)


@frozen(eq=False)
class Anchor(Batch):
    site: Site
    section: Section
    found: Reliability

    shift: Array
    """Of the section's log odds."""

    @classmethod
    @np.errstate(all="ignore")
    def at(cls, site: Site, found: Reliability) -> "Anchor":
        """Without ageing, the section gives only the ratio of two odds, and the β that was `found` sets their scale."""
        life, section = site.window.life, site.section(_alpha(found, site.lasting), found.beta)
        shift = np.zeros(found.beta.size)
        if not ages(life):
            shift = np.nan_to_num(log_odds(found.beta) - site.odds_as_held(section), posinf=0, neginf=0)
        if not life.given:
            return cls(site, section, found, shift)
        shift -= evidence.log_probability(life.given, site.lasting)
        # Evidence may rule the design point out. So the site moves to where the lives that agree with it fail.
        for _ in range(_ROUNDS):
            moved = site.moved(section)
            if (np.linalg.norm(moved.point - site.point, axis=0) < _SETTLED).all():
                return cls(site, section, moved.as_design_point(found), shift)
            site, section = moved, moved.section(0 * moved.point, found.beta)
        cause = "the search for where failure and the evidence meet did not settle."
        raise beyond_pulses(site.lasting, cause, "Put the evidence in the variables' own statistics.", evidence.KEY)

    @np.errstate(all="ignore")
    def over(self, survived: Array, end: Array) -> Reliability:
        return _with_odds(self.found, self.site.odds(self.section, survived, end) + self.shift)


@np.errstate(all="ignore")
def as_held(site: Site, found: Reliability) -> Reliability:
    """`found` of the held life, with the β that an anchor would give it."""
    if not ages(site.window.life):
        return found
    return _with_odds(found, site.odds_as_held(site.section(site.point, found.beta)))


def _with_odds(found: Reliability, log: Array) -> Reliability:
    is_known = np.isfinite(found.beta) | (found.beta < 0)
    return evolve(found, beta=np.where(is_known, beta_of(log), found.beta))


def _alpha(found: Reliability, lasting: Problem) -> Array:
    alpha = [found.alpha.get(name, np.zeros(lasting.size)) for name in lasting.names]
    return np.nan_to_num(alpha).reshape(-1, lasting.size)


def _latest_first(last: Array) -> Array:
    """The years, shaped (years, situations)."""
    return np.arange(last.max(), 0.0, -1)[:, None] + 0 * last
