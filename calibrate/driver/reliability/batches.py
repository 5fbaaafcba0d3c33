"""The reliability of designed situations: batch by batch, and load case by load case."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import frozen

from calibrate.batch import Array, choose, join, take
from calibrate.contracts.limit_state import BATCH_SIZE
from calibrate.driver.reliability import workers
from calibrate.driver.reliability.combination import solve_cases
from calibrate.driver.reliability.description import described
from calibrate.driver.reliability.guards import check_limit_state, check_processes
from calibrate.driver.reliability.solve import Reliability
from calibrate.errors import located
from calibrate.study.arrays import check_made
from calibrate.study.model import Model

_CELLS = 2_000_000  # variables × situations in one batch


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
    needs.
    """
    limit_state = model.limit_state.built
    size = min(model.method.batch_size, limit_state.batch_size if limit_state else BATCH_SIZE)
    size = min(size, _CELLS // len(model.variables))
    if workers.is_parallel():
        size = min(size, math.ceil(model.size / workers.PIECES))
    batches = [slice(first, min(first + size, model.size)) for first in range(0, model.size, size)]
    whole = (model, design, dict(previous.starts) if previous else {})
    request = _Request(case, nearby, describe, check=previous is None)
    tasks = ((*(take(whole, rows) if len(batches) > 1 else whole), request) for rows in batches)
    parts = workers.run_all(_of_batch, tasks, len(batches))
    return Reliability(**join([part.tree() for part in parts], [rows.stop - rows.start for rows in batches]))


def _of_batch(model: Model, design: Array | None, starts: Mapping[Any, Any], request: _Request) -> Reliability:
    with located(index=model.index):
        cases = model.load_cases(design)
        names = [case for case in cases.written if request.case in (None, case)]
        for problem in (cases.problems[case] for case in names if request.check):
            check_processes(model.method, problem, model.pairs)
            check_made(model, design, problem)
            check_limit_state(problem)
        found = solve_cases(model.method, cases, starts, only=request.case, nearby=request.nearby)
        if not request.describe:
            return found
        each = {case: described(found, model, design, cases.problems[case]) for case in names}
    if len(each) == 1:
        return next(iter(each.values()))
    which = np.argmax([found.details["leading"] == case for case in each], axis=0)
    return Reliability(**choose([part.tree() for part in each.values()], which))
