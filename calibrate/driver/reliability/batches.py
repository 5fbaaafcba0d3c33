"""The reliability of designed situations: batch by batch, and load case by load case."""

import math
from functools import partial

import numpy as np
from attrs import frozen

from calibrate.batch import Array, choose, join, take
from calibrate.contracts.life import Life
from calibrate.contracts.narrowing import narrow
from calibrate.driver.reliability import workers
from calibrate.driver.reliability.combination import Combination, ExactPulses, Starts, Turkstra, WholeLives
from calibrate.driver.reliability.description import described
from calibrate.driver.reliability.guards import check_limit_state, check_processes
from calibrate.driver.reliability.in_time import InTime
from calibrate.driver.reliability.noise import suitable_step
from calibrate.driver.reliability.solve import Reliability
from calibrate.driver.reliability.witnesses import Witness
from calibrate.errors import CalibrateError, InputError, located
from calibrate.evaluations.ledger import keeping, ledger
from calibrate.registry import blaming
from calibrate.study.arrays import check_made
from calibrate.study.limit_states import FormulaLimitState
from calibrate.study.load_cases import greatest
from calibrate.study.model import Model

_WITNESSED = 100  # points that a worker must reproduce
_WITNESSED_SPREAD = 2.5  # standard deviations
_CELLS = 2_000_000  # variables × situations in one batch
_MATRIX_CELLS = 20_000_000  # of the correlation matrices of one batch


@frozen
class _Request:
    case: str | None
    nearby: bool
    describe: bool
    check: bool


def reliability_of(
    model: Model,
    design: Array | None,
    previous: Reliability | None = None,
    *,
    case: str | None = None,
    nearby: bool = False,
    describe: bool = False,
) -> Reliability:
    """The reliability of every situation at `design`, in its worst load case or in `case` alone.

    Searches start from `previous`; with `nearby`, the design is all but the same. `describe` adds what only a result
    needs; `previous` is then of this very design, and is not solved again.
    """
    account = ledger()
    if account.step is None:
        account.step = _step(model, design)
    limit_state = model.limit_state.built or model.limit_state.get(model.scope_at(design))
    size = min(model.method.batch_size, limit_state.batch_size, _CELLS // len(model.variables))
    size = min(size, max(1, _MATRIX_CELLS // _correlated(model) ** 2))
    # A costly g's points go to the workers one by one, so that this process can keep them all.
    if workers.is_parallel() and not (account.witnesses or limit_state.is_costly()):
        account.witnesses += _witnesses(model, design)
    here = not workers.is_parallel() or limit_state.is_costly() or model.stays_here or account.cache is not None
    size = size if here else min(size, math.ceil(model.size / workers.PIECES))
    batches = [slice(first, min(first + size, model.size)) for first in range(0, model.size, size)]
    whole = (model, design, dict(previous.starts) if previous else {}, previous if describe else None)
    request = _Request(case, nearby, describe, check=previous is None)
    tasks = ((*(take(whole, rows) if len(batches) > 1 else whole), request) for rows in batches)
    if here:
        with keeping(account):
            parts = workers.run_all(_of_batch, tasks, len(batches), here=True)
    else:
        parts = workers.run_counted(_of_batch, tasks, len(batches))
    return Reliability(**join([part.tree() for part in parts], [rows.stop - rows.start for rows in batches]))


def combination_of(model: Model, life: Life, case: str | None = None) -> Combination:
    """How the run treats the loads of `life`. A `case` is one of Turkstra's."""
    if life.period or life.given:
        return InTime(life, model.combines_pulses)
    if life.has_pulses and not case:
        if model.method.takes_lives:
            return WholeLives(life)
        if model.combines_pulses:
            return ExactPulses(life)
    return Turkstra(life, case)


def _correlated(model: Model) -> int:
    """The order of the correlation matrix that each situation may need for itself."""
    return len({name for pair in model.pairs for name in pair[:2]}) or 1


def _step(model: Model, design: Array | None) -> float:
    """The study's own step of finite differences, or the one that suits g in the middle situation; or else zero."""
    if model.difference_step is not None or isinstance(model.limit_state.built, FormulaLimitState):
        return model.difference_step or 0.0
    middle = slice(model.size // 2, model.size // 2 + 1)
    try:
        problem = greatest(model.take(middle).life(take(design, middle)))
    except InputError:
        return 0.0  # The run reports it, with the situations that it concerns.
    with located(index=model.index[middle]):
        check_made(model.take(middle), take(design, middle), problem)
        check_limit_state(narrow(problem, without_scatter=True))
        with blaming(problem.limit_state):
            return suitable_step(problem)


def _witnesses(model: Model, design: Array | None) -> list[Witness]:
    """g in situations from all over the study, at points as far out as failure lies."""
    rows = np.linspace(0, model.size - 1, _WITNESSED).round().astype(int)
    try:
        problem = greatest(model.take(rows).life(take(design, rows)))
        u = _WITNESSED_SPREAD * np.random.default_rng(0).standard_normal((len(problem.names), _WITNESSED))
        peaks = {name: process.mean + process.sd for name, process in problem.processes.items()}
        with blaming(problem.limit_state):
            return [Witness.of(partial(problem.g_at, problem.point(u) | peaks))]
    except CalibrateError:  # If g cannot take these points, the run reports what matters of that.
        return []


def _of_batch(
    model: Model, design: Array | None, starts: Starts, known: Reliability | None, request: _Request
) -> Reliability:
    with located(index=model.index):
        combination = combination_of(model, model.life(design), request.case)
        for problem in combination.problems.values() if request.check else ():
            check_processes(model.method, problem, model.pairs)
            check_made(model, design, problem)
            check_limit_state(problem)
        found = known or combination.solve(model.method, starts, nearby=request.nearby)
        if not request.describe:
            return found
        found = combination.completed(model.method, found)
        each = {case: described(found, model, design, problem) for case, problem in combination.problems.items()}
    if len(each) == 1:
        return next(iter(each.values()))
    which = np.argmax([found.details["leading"] == case for case in each], axis=0)
    return Reliability(**choose([part.tree() for part in each.values()], which))
