"""`fit`: the free factors that bring all situations closest to the target."""

from typing import Any

import numpy as np

from calibrate.batch import Array
from calibrate.driver.design.by_format import Designer
from calibrate.driver.design.shortcut import Redesigner
from calibrate.driver.design.targets import required_target, target_beta
from calibrate.driver.fitting.curves import Curves
from calibrate.driver.fitting.fitter import Fitter
from calibrate.driver.fitting.goal import Goal
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.passes import Trial
from calibrate.driver.fitting.ranges import find_ranges, range_request
from calibrate.driver.fitting.surface import Surface
from calibrate.driver.reliability.batches import reliability_of
from calibrate.driver.results.fitted import describe_fit
from calibrate.errors import InputError, unknown
from calibrate.outcome import Outcome, RangeOption
from calibrate.study.compile import Compiled


def fit(study: Compiled, verify: Any = None) -> Outcome:
    model, settings = study.model, study.calibration
    designer, ranges = _designer(study), range_request(model, settings.fit)
    target = required_target(study) if study.objective.needs_target else target_beta(study)

    before = _as_written(designer, tuple(settings.fit))
    fitter = Fitter(settings.fit, settings.steps, before)
    solution = fitter.solve(_surface(study, designer, target, before))
    options: list[RangeOption] = []
    if ranges is not None and solution.best.converged:
        solution, options = find_ranges(fitter, solution, *ranges)

    solution.require_limits()
    return describe_fit(study, solution, before, options, verify)


def _designer(study: Compiled) -> Designer:
    if study.code is None:
        raise InputError(
            "is missing. A fit changes the factors of a format: name one, or run 'calibrate analyse'.", "code"
        )
    if not study.calibration.fit:
        cause = (
            f"is empty. Run 'calibrate analyse', or free some of {', '.join(study.code.factor_names)} as name = {{}}."
        )
        raise InputError(cause, "calibration.fit")
    for name in study.calibration.fit:
        if name not in study.code.factor_names:
            cause = f"in {study.code.name!r}: {unknown('factor', name, study.code.factor_names)}"
            raise InputError(cause, f"calibration.fit.{name}")
    Layout.of(study.model, study.calibration.fit)  # to refuse bad groups before any long work
    return Designer.of(study.model, study.code)


def _as_written(designer: Designer, free: tuple[str, ...]) -> Trial:
    design = designer.design()
    factors = np.array([np.broadcast_to(designer.factors[name], design.size) for name in free])
    return Trial(factors, design, reliability_of(designer.model, design))


def _surface(study: Compiled, designer: Designer, target: Array | None, before: Trial) -> Surface:
    """Its curves are level until the first pass draws them."""
    free = tuple(study.calibration.fit)
    goal = Goal.of(study, target, designer, before.design, before.found, free)
    assert goal is not None
    return Surface(goal, Redesigner.of(designer, free, before.design), Curves(before.design, np.zeros((2, 1))))
