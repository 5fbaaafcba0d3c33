"""β of any years of a life, by a method that can only solve one that is held at one age, with no past.

Where the held life is not the real one, a section through its design point gives the real one's odds. The method's
departure from that section, for the held life, is carried over.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, Batch, take
from calibrate.cautions import Caution
from calibrate.contracts.life import Life
from calibrate.contracts.method import Method
from calibrate.driver.reliability.anchors import Anchor, Site, Window, as_held
from calibrate.driver.reliability.combination import ExactPulses, Starts, Turkstra
from calibrate.driver.reliability.pulse_effect import BeyondPulsesError, lives_can_serve
from calibrate.driver.reliability.section import beta_of, log_odds
from calibrate.driver.reliability.series import components_of, in_series
from calibrate.driver.reliability.solve import Reliability, rejoined, weakest
from calibrate.registry import find_method, registry
from calibrate.study.lives import ages, cases_of, has_process
from calibrate.study.load_cases import greatest

_RESOLUTION = 5e-7  # of β by a section: so fine that a search can give a fit its slope without iterating
_WITH_EVIDENCE = 1e-4  # the same where the section's place is found by iteration


@frozen(eq=False)
class History(Batch):
    found: Reliability
    """By the study's method, for the held life."""

    anchors: tuple[dict[str, Anchor], ...]
    """For each load case, by component."""

    departure: Array
    """Of the log odds."""

    has_evidence: bool

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, window: Window, method: Method, found: Reliability, *, is_exact: bool) -> "History":
        life, name = window.life, "first-passage" if has_process(window.life) else "form"
        is_guide = is_exact and registry().offer_of(method).name == name
        guide, solve = method if is_guide else find_method(name), partial(of_held, starts={})
        sites = []
        for case in [life] if life.period else cases_of(life):
            parts = {name: evolve(window, life=part) for name, part in _components(case)}
            is_found = is_guide and case is life and "" in parts
            each = {name: found if is_found else solve(guide, part.held()) for name, part in parts.items()}
            sites.append({name: (Site.at(parts[name], own, guide, solve), own) for name, own in each.items()})
        for site, own in (each for case in sites for each in case.values()):
            _require_one_way(site, own)
        if (
            is_guide and ages(life) and not (has_process(life) or life.problem.limit_state.is_costly())
        ):  # Other design points are what the section is for.
            found = evolve(found, warnings={k: v for k, v in found.warnings.items() if not _is_on_shape(k)})
        # Where g ages, the section is nearer to the truth than its own guide. But it knows only whole years.
        counts = (window.end % 1 > 0) | (not (is_guide and ages(life)))
        departure = np.zeros(found.beta.size)
        if counts.any():
            by_section = _weakest([{name: as_held(*each) for name, each in case.items()} for case in sites])
            departure = np.nan_to_num(log_odds(found.beta) - log_odds(by_section.beta), posinf=0, neginf=0) * counts
        anchors = tuple({name: Anchor.at(*each) for name, each in case.items()} for case in sites)
        return cls(found, anchors, departure, bool(life.given))

    @np.errstate(all="ignore")
    def over(self, survived: Array, end: Array) -> Reliability:
        found = self.found
        real = _weakest([{name: each.over(survived, end) for name, each in case.items()} for case in self.anchors])
        beta = np.where(np.isnan(found.beta), np.nan, beta_of(log_odds(real.beta) + self.departure))
        error = None if found.standard_error is None else found.standard_error * np.exp((found.beta**2 - beta**2) / 2)
        details = {
            key: value for key, value in found.details.items() if key not in ("load_cases", "system", "components")
        }
        details |= {key: real.details[key] for key in ("system", "components") if key in real.details}
        shown, resolution = (real, _WITH_EVIDENCE) if self.has_evidence else (found, _RESOLUTION)
        return evolve(
            found,
            beta=beta,
            standard_error=error,
            resolution=np.fmax(resolution, np.zeros(beta.size) if found.resolution is None else found.resolution),
            design_point=shown.design_point,
            alpha=shown.alpha,
            details=details,
        )


def of_held(method: Method, life: Life, starts: Starts, *, is_exact: bool = True, nearby: bool = False) -> Reliability:
    """The exact pulses are spared where they are no more than the loads' own distributions."""
    if not life.has_pulses:
        return Turkstra(life).solve(method, starts, nearby=nearby)
    counts = np.array([np.broadcast_to(count, life.problem.size) for count in life.repetitions.values()])
    is_still = (counts == 1).all(axis=0)
    if is_still.any() and not is_still.all():
        sets = [np.flatnonzero(is_still), np.flatnonzero(~is_still)]
        each = (take((method, life, dict(starts)), rows) for rows in sets)
        return rejoined([of_held(*some, is_exact=is_exact, nearby=nearby) for some in each], sets)
    if is_still.all():
        variables = life.problem.variables | {name: load.pulse for name, load in life.loads.items()}
        life = evolve(life, loads={}, problem=evolve(life.problem, variables=variables))
    is_alone = len(life.loads) < 2 and not any(life.loads.keys() & pair[:2] for pair in life.pairs)
    drives = any(life.loads.keys() & set(process.uses()) for process in life.problem.processes.values())
    return (Turkstra if is_alone or drives or not is_exact else ExactPulses)(life).solve(method, starts, nearby=nearby)


def _is_on_shape(caution: Caution) -> bool:
    """Whether a search says that one design point does not describe g."""
    return caution.unsafe and caution.key == "method"


def _require_one_way(site: Site, found: Reliability) -> None:
    """A section bends with a product, but cannot follow g round a kink."""
    is_plain = site.lasting.limit_state.is_plain([*site.lasting.names, *site.loads])
    is_kinked = not is_plain and any(_is_on_shape(each) and np.any(rows) for each, rows in found.warnings.items())
    if is_kinked and lives_can_serve(site.lasting):
        raise BeyondPulsesError("g has a kink or several design points, which move with time.", "load_combination")


def _weakest(cases: list[dict[str, Reliability]]) -> Reliability:
    return weakest({str(number): in_series(parts) for number, parts in enumerate(cases)})


def _components(life: Life) -> Iterator[tuple[str, Life]]:
    """What is not a system is the one named ""."""
    problem = greatest(life)
    if not (parts := components_of(problem)):
        yield "", life
    own = problem.correlation.pairs if problem.correlation else ()
    pairs = (*own, *(pair for pair in life.pairs if life.loads.keys() & pair[:2]))
    for name, part in parts.items():
        yield name, evolve(life, problem=evolve(problem, limit_state=part, correlation=None), pairs=pairs)
