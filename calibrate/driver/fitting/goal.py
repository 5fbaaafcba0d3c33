"""What a fit is after: the least weighted sum of an objective's terms, with no β below `min_beta`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.contracts.objective import RELIABILITY_NAMES, Candidate, Objective
from calibrate.driver.design.by_format import Designer
from calibrate.driver.fitting.baseline import StudyBaseline
from calibrate.driver.reliability.solve import BEYOND_HORIZON, Reliability
from calibrate.errors import InputError, PluginError
from calibrate.formulas.formula import Formula
from calibrate.registry import blaming, culprit
from calibrate.study.compile import Compiled
from calibrate.study.model import Model


@frozen(eq=False)
class _Candidate(Candidate):
    model: Model
    factors: Mapping[str, Array]
    design: Array | None
    beta: Array
    target: Array | None

    def material(self) -> Array:
        formula = self.model.design.material
        return abs(np.asarray(self.design)) if formula is None else formula(self._values(formula))

    def evaluate(self, formula: Formula) -> Array:
        for name in formula.names & {*RELIABILITY_NAMES} & {*self.model.scope.values, *self.model.variables}:
            cause = f"{name!r} is both a name in the study and the situation's reliability. Rename the first."
            raise InputError(cause, "calibration.objective")
        return formula(self._values(formula) | {"beta": self.beta, "pf": self.pf})

    def _values(self, formula: Formula) -> dict[str, Array]:
        model, design = self.model, self.design
        if not (variables := formula.names & model.variables.keys()):
            return model.scope_at(design).values
        if design is None or design.ndim == 1:
            return model.nominal_values(design)
        # A load model takes one design for each situation.
        rows = np.arange(design.size) % model.size
        nominal = model.take(rows).nominal_values(design.ravel())
        spread = {name: np.broadcast_to(nominal[name], design.size).reshape(design.shape) for name in variables}
        return model.scope_at(design).values | spread


@frozen(eq=False, kw_only=True)
class Goal:
    model: Model
    free: tuple[str, ...]
    target: Array | None
    min_beta: Array | None

    objective: Objective
    """As it was prepared for this study."""

    offered: Objective
    """As the study chose it, to name in messages."""

    own_factors: Mapping[str, Array]
    warnings: Mapping[str, Array]

    @classmethod
    def of(
        cls,
        study: Compiled,
        target: Array | None,
        designer: Designer | None,
        design: Array | None,
        found: Reliability,
        free: tuple[str, ...] = (),
    ) -> "Goal | None":
        """For the designs of the format as written. Only without free factors can the objective have no value."""
        model, offered, min_beta = study.model, study.objective, study.calibration.min_beta
        if target is None and offered.needs_target:
            return None
        known: dict[str, Any] = {"target": target, "min_beta": min_beta, "free": free}
        written = design if designer else None
        baseline = StudyBaseline(
            study=study, weight=model.weight, design=written, found=found, designer=designer, **known
        )
        with blaming(offered):
            objective = offered.prepare(baseline)
        if objective is None and not free:
            return None
        if not isinstance(objective, Objective):
            raise PluginError(f"{culprit(offered)} must prepare an Objective, not {objective!r:.60}.")
        return cls(
            model=model,
            objective=objective,
            offered=offered,
            own_factors=baseline.own,
            warnings=baseline.warnings,
            **known,
        )

    @np.errstate(all="ignore")
    def shares(self, factors: Array, design: Array | None, beta: Array) -> Array:
        """Each situation's weighted term. `factors` is shaped (factors, …, situations)."""
        candidate = _Candidate(self.model, dict(zip(self.free, factors, strict=True)), design, beta, self.target)
        with blaming(self.offered):
            terms = np.asarray(self.objective.terms(candidate), dtype=float)
        if terms.shape[-1:] != beta.shape[-1:]:
            cause = f"gave terms of the shape {terms.shape} for β of the shape {beta.shape}"
            raise PluginError(f"{culprit(self.offered)} {cause}. Give one for each situation, and leave the sum out.")
        return np.where(self.model.weight > 0, self.model.weight * terms, 0.0)

    def value(self, factors: Array, design: Array | None, beta: Array) -> float:
        with np.errstate(invalid="ignore"):
            return float(self.shares(factors, design, beta).sum())

    def capped(self, factors: Array, design: Array, found: Reliability) -> Reliability:
        """`found` with a finite β for situations that cannot fail, where the objective does not mind that."""
        if not (found.beta == np.inf).any():
            return found
        harmless = np.isfinite(self.shares(factors, design, found.beta))
        return evolve(found, beta=np.where(harmless, np.minimum(found.beta, BEYOND_HORIZON), found.beta))

    def gentler(self) -> "Goal | None":
        with blaming(self.offered):
            objective = self.objective.gentler()
        return None if objective is None else evolve(self, objective=objective, min_beta=None)

    def factor_bounds(self) -> Array:
        """What the objective allows each free factor, shaped (2, factors, situations)."""
        bounds = np.empty((2, len(self.free), self.model.size))
        with blaming(self.offered):
            own = self.objective.factor_bounds()
            for number, name in enumerate(self.free):
                bounds[0, number], bounds[1, number] = own.get(name, (-np.inf, np.inf))
        return bounds
