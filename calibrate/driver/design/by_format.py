"""Design by a code format: the design parameter at which the capacity equals the governing combination."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array, Batch, Values, take
from calibrate.contracts.code_format import Code, GroupedFactor
from calibrate.driver.design.roots import Search
from calibrate.errors import InputError, located, require
from calibrate.study.model import Model

Factors = Mapping[str, Array]

_TOLERANCE = 1e-13  # of capacity / demand: fine enough for a fit to take differences of designs


def design_parameter(model: Model) -> str:
    if model.design.solve is None:
        raise InputError("is missing. Name the design parameter, such as the nominal resistance.", "design.solve")
    return model.design.solve


def first_guess(model: Model) -> Array:
    return np.broadcast_to(1.0 if model.given is None else np.where(model.given == 0, 1.0, model.given), model.size)


@frozen(eq=False)
class Designer(Batch):
    model: Model
    code: Code
    factors: dict[str, Values]
    """The format's factors in each situation, after the study's replacements."""

    @classmethod
    def of(cls, model: Model, code: Code) -> "Designer":
        design_parameter(model)
        if model.design.resistance is None or not model.design.loads:
            key = "design.loads" if model.design.resistance else "design.resistance"
            raise InputError(f"is missing. {code.name!r} needs the resistance R and the loads by role.", key)
        for role, formula in model.design.loads.items():
            if role not in code.loads:
                raise InputError(
                    f"the format {code.name!r} has no place for the load {role} ({formula.text}). "
                    f"It has {', '.join(code.loads)}. Choose another format, or add a combination with {role}.",
                    f"design.loads.{role}",
                )
        factors = {}
        for name, factor in code.factors.items():
            if name in model.design.factors:
                factors[name] = model.design.factors[name]
            elif isinstance(factor, GroupedFactor):
                with located(f"code: factors.{name}", index=model.index):
                    factors[name] = np.array(factor.values)[factor.assign(model.scope, model.size)]
            else:
                factors[name] = np.array(factor)
        return cls(model, code, factors)

    def with_factors(self, changed: Factors) -> "Designer":
        return evolve(self, factors=self.factors | dict(changed))

    def values(self, design: Array, changed: Factors) -> dict[str, Array]:
        """The roles and the factors, as the format's formulas see them."""
        roles = dict.fromkeys(self.code.loads, np.zeros(())) | self.model.roles(self.model.nominal_values(design))
        return roles | {role: np.maximum(roles[role], 0) for role in self.code.transient} | self.factors | dict(changed)

    def search(self, changed: Factors, start: Array | None = None, *, scan: bool = True) -> Search:
        """Look for the designs under the `changed` factors."""

        def reserve(design: Array, rows: Array | None) -> Array:
            designer, factors = (self, changed) if rows is None else take((self, dict(changed)), rows)
            with located(index=designer.model.index):
                values = designer.values(design, factors)
            demand = self.code.demand(values)
            return np.where(demand > 0, self.code.capacity(values) / demand - 1, np.nan)

        return Search(reserve, first_guess(self.model) if start is None else start, _TOLERANCE, scan=scan)

    def design(self, changed: Factors | None = None, start: Array | None = None) -> Array:
        """The designs under the `changed` factors. It is an error if a situation has none."""
        search = self.search(changed or {}, start)
        if start is None and self.model.given is None:
            search.prefer_least()
        found, name = np.isfinite(search.roots), self.model.design.solve
        if search.error and np.isnan(search.nearest).any():
            raise search.error
        with located(index=self.model.index):
            require(
                np.isfinite(search.nearest),
                f"no combination of {self.code.name!r} gives a demand above zero, so there is nothing to design for. "
                "Leave out situations with no net load; a load that strains the resistance has a positive sign.",
                "design.loads",
            )
            require(
                found,
                f"no value of {name} makes the capacity equal to the demand of {self.code.name!r}. "
                f"Check that the resistance depends on {name}.",
                "design.solve",
            )
        return search.roots

    def governing(self, design: Array) -> Array:
        """The name of each situation's governing combination: of equal ones, the first."""
        values = self.values(design, {})
        demands = np.array([np.broadcast_to(f(values), design.shape) for f in self.code.combinations.values()])
        return np.array(list(self.code.combinations), dtype=object)[np.argmax(demands, axis=0)]
