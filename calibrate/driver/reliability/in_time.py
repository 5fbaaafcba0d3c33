"""β of a life with a period or with evidence: over its lifetime, and in its worst year."""

import math

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, take
from calibrate.contracts.life import Life
from calibrate.contracts.method import Method
from calibrate.contracts.timing import Period
from calibrate.driver.reliability.anchors import Window
from calibrate.driver.reliability.combination import Combination, Starts
from calibrate.driver.reliability.history import History, of_held
from calibrate.driver.reliability.pulses import combined
from calibrate.driver.reliability.solve import Reliability, rejoined, solve_life, weakest
from calibrate.driver.reliability.worst_year import in_year, worst_year
from calibrate.study.lives import acting, ages, cases_of, error_of, has_process, severest_year, with_errors_apart
from calibrate.study.load_cases import greatest

_YEAR = "the year"  # among the starts, where no variable can have that name
_AT_ONCE = 500  # sections, whose arrays then stay in the processor's cache
_HEAP = 2_000_000  # numbers. Once it has freed such a block, glibc keeps the working arrays' pages: a quarter faster.
_FAR, _CORNERS = 7.0, 32  # the scores at which a load's sense is tried, and how many sets of them
_ONE_YEAR = Period(years=np.ones(()))


@frozen(eq=False)
class InTime(Combination):
    is_exact: bool
    """Whether the loads are combined exactly, and not by Turkstra's rule."""

    def solve(self, method: Method, starts: Starts, *, nearby: bool) -> Reliability:
        if self.is_exact and not (starts or method.takes_lives):
            self._try_single_load()
        return self._by_index(method, self.life.period or _ONE_YEAR, starts, nearby=nearby)

    def completed(self, method: Method, found: Reliability) -> Reliability:
        if (period := self.life.period) is None:
            return found
        other = period.with_other_index()
        starts = found.starts if ages(self.life) else {}  # Both indices then rest on the same held life.
        each = {period.index: found, other.index: self._by_index(method, other, starts, nearby=bool(starts))}
        annual = each["annual"]
        year = np.where(np.isfinite(annual.beta), annual.details.get("worst_year", np.nan), np.nan)
        own = {"beta_lifetime": each["lifetime"].beta, "beta_annual": annual.beta, "worst_year": year}
        return evolve(found, details={**found.details, **own})

    def _try_single_load(self) -> None:
        """It is taken at its worst value, which is wrong if g is not monotone in it. The exact pulses tell."""
        life, is_costly = self.life, self.life.problem.limit_state.is_costly()
        is_single = life.period is not None and len(acting(life)) == 1
        if is_single and not (has_process(life) or is_costly or _has_one_plain_load(life)):
            combined(greatest(life), acting(life), life.pairs)

    def _by_index(self, method: Method, period: Period, starts: Starts, *, nearby: bool) -> Reliability:
        life = with_errors_apart(evolve(self.life, period=self.life.period and period))
        if method.takes_lives and not (_has_one_plain_load(life) and _window(life, period).is_as_held.all()):
            cases = [life] if life.has_pulses else cases_of(life)
            found = weakest({str(n): solve_life(method, case, self.problems[""]) for n, case in enumerate(cases)})
            return _with_errors_joined(found, life)
        is_plain = len(acting(life)) == 1 and not (ages(life) or life.given or period.survived.any())
        if is_plain and period.index == "lifetime" and not has_process(life):
            life = self.life  # The load's own distribution is that of the lifetime, with any error in it.
        window = _window(life, period)
        found = of_held(method, window.held(), starts, is_exact=self.is_exact, nearby=nearby)
        if period.index == "annual":
            found = evolve(found, details={**found.details, "worst_year": window.survived + 1})
        sets, changed = [np.flatnonzero(window.is_as_held)], np.flatnonzero(~window.is_as_held)
        parts = [found.take(sets[0]) if changed.size else found]
        year = starts.get(_YEAR) if nearby else None
        for rows in np.array_split(changed, math.ceil(changed.size / _AT_ONCE)) if changed.size else ():
            sets.append(rows)
            parts.append(self._as_it_goes(*take((window, period, method, found, year), rows)))
        found = rejoined(parts, sets)
        if period.index == "annual":
            found = evolve(found, starts={**found.starts, _YEAR: found.details["worst_year"]})
        return _with_errors_joined(found, life)

    def _as_it_goes(
        self, window: Window, period: Period, method: Method, found: Reliability, year: Array | None
    ) -> Reliability:
        """`found` of the held life, as that of the real one. The worst `year` may be known."""
        np.empty(_HEAP)
        history = History.of(window, method, found, is_exact=self.is_exact)
        if period.index == "lifetime":
            return history.over(window.survived, window.end)
        if year is not None:
            return in_year(history, window, year)
        return worst_year(history, window, period.last_year + 0 * window.end)


def _has_one_plain_load(life: Life) -> bool:
    """Whether one load alone varies, and a plain g always worsens with it in one sense. Only its worst pulse counts."""
    problem = greatest(life)
    loads = [name for name in acting(life) if name in problem.variables]
    if len(loads) != 1 or life.pairs or problem.processes or not problem.limit_state.is_plain(problem.names):
        return False
    u = _FAR * np.random.default_rng(0).choice([-1, 1], (len(problem.names), _CORNERS, 1))
    slopes = problem.gradient_at(problem.point(u))[1][loads[0]]
    return bool(((slopes <= 0).all(axis=0) | (slopes >= 0).all(axis=0)).all())


def _window(life: Life, period: Period) -> Window:
    """What the method solves. For the worst year of a life that does not age, that ends with the next."""
    survived = period.survived + np.zeros(life.problem.size)
    years = np.minimum(period.years, 1) if period.index == "annual" and not ages(life) else period.years
    return Window(life=life, survived=survived, end=survived + years, age=severest_year(life) + 0 * survived)


def _with_errors_joined(found: Reliability, life: Life) -> Reliability:
    point, alpha = dict(found.design_point), dict(found.alpha)
    for name in life.loads:
        if {name, error_of(name)} <= point.keys():
            point[name] = point[name] * point.pop(error_of(name))
        if {name, error_of(name)} <= alpha.keys():
            alpha[name] = np.copysign(np.hypot(alpha[name], error := alpha.pop(error_of(name))), error)
    return evolve(found, design_point=point, alpha=alpha)
