"""Warnings on designs that are valid as written but probably not what the study means, and on missing numbers."""

from collections.abc import Iterator, Mapping

import numpy as np

from calibrate.batch import Array
from calibrate.driver.design.by_format import Designer
from calibrate.errors import describe_rows
from calibrate.study.model import Model
from calibrate.study.quantities import Quantity

Caution = tuple[str, Array]
"""A message, and a mask of the situations that it concerns."""

_ALL = np.array(True)


def on_model(model: Model, design: Array | None, quantities: Mapping[str, Quantity]) -> Iterator[Caution]:
    if len(taking_turns := [name for name, quantity in quantities.items() if quantity.takes_turns]) == 1:
        yield (
            f"Only {taking_turns[0]} has a companion or repetitions, so it always leads and they have no effect.",
            _ALL,
        )
    if design is not None and model.given is None:
        yield (
            f"The design parameter {model.design.solve} is below zero. Check that such a design can exist.",
            design < 0,
        )


def on_format(designer: Designer, design: Array, alpha: Mapping[str, Array]) -> Iterator[Caution]:
    model, code = designer.model, designer.code
    for name in sorted(model.design.factors.keys() - code.factors.keys()):
        yield f"design.factors.{name} is passed over: {code.name!r} has no such factor.", _ALL
    values = designer.values(design, {})
    for role in model.design.loads:
        if (counteracts := values[role] < 0).any():
            relief = code.demand(values | {role: values[role] * (1 - 1e-6)}) - code.demand(values)
            text = (
                f"The load {role} counteracts, and {code.name!r} enlarges it, which is unsafe. Give it a lower factor."
            )
            yield text, counteracts & (relief > -1.0001e-6 * values[role])
    yield from _against_g(model, design, alpha)


def _against_g(model: Model, design: Array, alpha: Mapping[str, Array]) -> Iterator[Caution]:
    """Where `[design]` and g disagree about a load."""
    scope, resistance = model.scope_at(design), model.design.resistance
    uses, nominal = model.limit_state.get(scope).uses(), model.nominal_values(design)
    loads = [name for name in model.variables if resistance is None or name not in resistance.names]
    for role, formula in model.design.loads.items():
        for name, slope in formula.gradient(nominal, loads)[1].items():
            if uses is not None and name not in uses:
                yield f"{name} is designed for as {role}, but g leaves it out, so β may be too high.", _ALL
            elif name in alpha and not model.pairs:
                text = f"{name} has one sign in design.loads.{role} and the other in g. A load that helps is negative."
                yield text, np.sign(slope) * alpha[name] < -1e-3


def on_status(beta: Array) -> dict[str, Array]:
    return {
        "The method did not converge, so there is no β, and no summary of β.": np.isnan(beta),
        "Failure is impossible, or rarer than 1e-299: there is no β, and the summary covers the others.": (
            beta == np.inf
        ),
        "Failure is certain: Pf is 1, so there is no β, and no summary of β.": beta == -np.inf,
    }


def located_warnings(warnings: Mapping[str, Array]) -> list[str]:
    """The warnings that concern any situation, each with the situations' numbers unless it concerns them all."""
    return [
        text if rows.all() else f"{text.removesuffix('.')} ({describe_rows(rows)})."
        for text, rows in warnings.items()
        if rows.any()
    ]
