"""The check: the situations that matter most are simulated, by a method that shares nothing with the searches.

Its budget is counted in values of g and not in seconds, so that a result repeats on any machine.
"""

from contextlib import suppress

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.batch import Array, take
from calibrate.cautions import NOTABLE, Caution, under
from calibrate.contracts.life import Life
from calibrate.driver.reliability.batches import reliability_of
from calibrate.driver.reliability.solve import Reliability
from calibrate.driver.results.check_order import order_of_checking
from calibrate.driver.results.gather import extended
from calibrate.driver.results.rule_error import on_turkstras_rule
from calibrate.errors import CalibrateError
from calibrate.evaluations.ledger import ledger
from calibrate.outcome import Check, Outcome
from calibrate.registry import find_method
from calibrate.study.limit_states import FormulaLimitState
from calibrate.study.lives import has_process
from calibrate.study.model import Model

LIVES, HISTORIES = "lives", "first-passage-sampling"
"""The methods that simulate: the second takes processes."""

_SEED = 7_919  # not the default, so that a study's own sampling meets other numbers
_AIM = 0.01  # the standard error of β
_LEAST_COV = 0.02  # of Pf, which near β = 0 is dearer than that aim is worth
_SURE = 2.0  # standard errors, by which a difference must pass the limit
_SHARPER = 2.0  # times smaller is the error of a second look, where a difference lies near the limit
_ROUGHEST = 0.15  # the standard error of β beyond which so few failures were seen that it cannot be trusted itself
_REMOTE = 8.0  # the β beyond which its error is of no account
_MULTIPLE = 4  # of the run's own values of g, where g may be slow
_FEWEST = 400  # values of g in one situation, below which a simulation tells nothing
_ENOUGH = 4_000  # which as a rule reach the aim

# Two codes, so that a study can accept a cautious β and still hear of an unsafe one.
_TOO_HIGH = Caution(
    "beta-too-high", "By simulation, β is {size:.2f} too high, which is unsafe", key="method", unsafe=True
)
_TOO_LOW = Caution("beta-too-low", "By simulation, β is {size:.2f} too low", key="method")


@frozen
class _Plan:
    method: str

    most: int
    """The values of g, or the histories, that one situation may take."""

    first: int
    """The situations that are checked whatever they cost."""

    goes_on_until: int = 0
    """Others follow while fewer values than this have been spent."""

    looks_twice: bool = True
    """Whether it can afford a sharper look at a difference that is only just beyond the limit."""


_OF_FORMULA = _Plan(LIVES, most=200_000, first=16, goes_on_until=20_000)
_OF_PROCESSES = _Plan(HISTORIES, most=300, first=2)  # A history has thousands of steps.


class _UncheckedError(CalibrateError):
    """Its text completes "β is unchecked, since …"."""


def checked(outcome: Outcome, model: Model, own_values: int) -> Outcome:
    """`outcome` with its check, or with a note of why it has none. The run took `own_values` of g."""
    account, found = ledger(), outcome.situations
    counts, own = (account.asked, account.runs), Reliability(beta=found.beta, standard_error=found.standard_error)
    rows, musts = order_of_checking(outcome, np.isfinite(own.beta) & ~own.is_bound)
    life = None
    try:
        if not rows.size:
            raise _UncheckedError("no situation has one to check")
        life = model.take(rows[:1]).life(take(found.design, rows[:1]))
        plan = _plan(life, own_values)
        rows, simulated = _simulated(model, found.design, own, rows, evolve(plan, first=min(plan.first, musts)))
        check, cautions = _judged(model, own.take(rows), simulated, rows, plan.method)
        outcome = extended(evolve(outcome, check=check), cautions)
        if not cautions and plan is _OF_FORMULA:
            outcome = extended(outcome, _on_other_index(outcome, model))
    except Exception as error:  # The result stands, whatever a plugin or a user's g does at the simulation's points.
        reason = error if isinstance(error, _UncheckedError) else f"the simulation failed: {error}"
        outcome = evolve(outcome, notes=(*outcome.notes, f"β is unchecked, since {reason}".rstrip(".") + "."))
    if life is not None and (outcome.check is None or life.problem.processes):
        outcome = extended(outcome, on_turkstras_rule(model, outcome.situations, life, rows))
    account.asked, account.runs = counts
    return outcome


def _on_other_index(outcome: Outcome, model: Model) -> list[Caution]:
    """A study with a period also gives the β that it does not hold to. That is simulated where it is least."""
    if model.period is None or (model.period.years <= 1).all():
        return []
    period, found = model.period.with_other_index(), outcome.situations
    own = Reliability(beta=found.details[f"beta_{period.index}"])
    rows = np.where(np.isfinite(own.beta), own.beta, np.inf).argmin(axis=0, keepdims=True)
    if model.method.takes_lives or not np.isfinite(own.beta[rows]).all():
        return []
    other = evolve(model, period=period)
    with suppress(_UncheckedError):
        rows, simulated = _simulated(other, found.design, own, rows, evolve(_OF_FORMULA, first=1, goes_on_until=0))
        cautions = _judged(other, own.take(rows), simulated, rows, LIVES)[1]
        return [under("", each, f"The {period.index} index: ") for each in cautions]
    return []


def _plan(life: Life, own_values: int) -> _Plan:
    limit_state = life.problem.limit_state
    if limit_state.is_costly():
        raise _UncheckedError("a simulation would take thousands of values of a costly g")
    if has_process(life):
        return _OF_PROCESSES
    if all(isinstance(part, FormulaLimitState) for part in limit_state.components().values() or [limit_state]):
        return _OF_FORMULA
    if (budget := _MULTIPLE * own_values) < _FEWEST:
        raise _UncheckedError(
            f"g may be slow, and a simulation would take over {_MULTIPLE} times the run's values of it"
        )
    first = int(np.clip(budget // _ENOUGH, 1, _OF_FORMULA.first))
    return _Plan(LIVES, most=min(budget // first, _OF_FORMULA.most), first=first, looks_twice=False)


def _simulated(
    model: Model, design: Array | None, own: Reliability, rows: Array, plan: _Plan
) -> tuple[Array, Reliability]:
    """As many of `rows` as the plan affords, and their reliability."""
    beta, error, undefined = np.full((3, rows.size), np.nan)
    start, done, count = ledger().asked, 0, plan.first

    def simulate(places: Array, sharpness: float = 1.0) -> None:
        some = rows[places]
        least = abs(own.beta[some]).min()
        cov = max(_LEAST_COV, _AIM * np.sqrt(2 / np.pi) / special.erfcx(least / np.sqrt(2))) / sharpness
        most, seed = round(plan.most * sharpness**2), _SEED + (sharpness > 1)
        method = find_method(plan.method, cov=min(float(cov), 0.5), seed=seed, max_samples=most)
        found = reliability_of(model.take(some).by_method(method), take(design, some))
        beta[places] = np.where(found.is_bound | (found.noise > _ROUGHEST), np.nan, found.beta)
        error[places] = np.nan if found.standard_error is None else found.standard_error
        undefined[places] = found.details.get("undefined_samples", 0)

    while done < rows.size and count > 0:
        simulate(np.arange(done, min(done + count, rows.size)))
        done, spent = done + count, ledger().asked - start
        count = (plan.goes_on_until - spent) * done // max(spent, 1)
        count = count if count >= plan.first else 0  # A few more would not be worth their overhead.
    found = Reliability(beta=beta, standard_error=error, details={"undefined": undefined > 0})
    gaps = np.nan_to_num(abs(own.beta[rows] - beta))
    worst = gaps.argmax(keepdims=True)
    if plan.looks_twice and 0 < gaps[worst] - NOTABLE < 2 * _SURE * found.noise[worst]:
        simulate(worst, _SHARPER)
    if not (known := np.isfinite(beta)).any():
        raise _UncheckedError("the simulation saw too few failures within its budget")
    return rows[known], found.take(known)


def _judged(
    model: Model, own: Reliability, simulated: Reliability, rows: Array, by: str
) -> tuple[Check, list[Caution]]:
    differences, errors = own.beta - simulated.beta, np.hypot(own.noise, simulated.noise)
    matters = np.minimum(abs(own.beta), abs(simulated.beta)) < _REMOTE
    greatest = np.where(matters | ~matters.any(), abs(differences), -1).argmax()
    situations = tuple(np.sort(rows + 1).tolist())
    check = Check(
        situations=situations, difference=float(differences[greatest]), standard_error=float(errors[greatest])
    )
    is_off = matters & (abs(differences) > NOTABLE + _SURE * errors) & (not model.method.is_second_moment)

    def of_side(caution: Caution, is_wrong: Array) -> Caution:
        worst = np.where(is_wrong, abs(differences), 0).argmax()
        text = caution.text.format(size=abs(differences[worst])) + f": {own.beta[worst]:.2f}"
        if model.size > 1:
            text += f" in situation {rows[worst] + 1}"
        text += f", where the simulation gives {simulated.beta[worst]:.2f}."
        if model.size > 1:
            text += f" It is off in {is_wrong.sum()} of the {rows.size} that were checked."
        if simulated.details["undefined"][worst]:
            text += " g is undefined in some lives, which count as failures."
        where, size = tuple(np.sort(rows[is_wrong] + 1).tolist()), float(differences[worst])
        return evolve(caution, text=f"{text} Use the method {by!r}.", size=size, situations=where)

    sides = (_TOO_HIGH, is_off & (differences > 0)), (_TOO_LOW, is_off & (differences < 0))
    return check, [of_side(*side) for side in sides if side[1].any()]
