"""Warnings on designs that are valid as written but probably not what the study means, and on missing numbers."""

from collections.abc import Iterator, Mapping

import numpy as np

from calibrate.batch import Array
from calibrate.errors import describe_rows
from calibrate.study.model import Model
from calibrate.study.quantities import Quantity

Caution = tuple[str, Array]
"""A message, and a mask of the situations that it concerns."""

ALL = np.array(True)
_SENSIBLE = 0.01  # the least α whose sign means anything


def on_model(
    model: Model, design: Array | None, quantities: Mapping[str, Quantity], alpha: Mapping[str, Array]
) -> Iterator[Caution]:
    turns = [name for name, quantity in quantities.items() if quantity.takes_turns]
    relieves = {name: alpha.get(name, np.zeros(())) < -_SENSIBLE for name in turns}
    if len(turns) == 1:
        # Repetitions do matter to a load that relieves, since they give its least value.
        strains = quantities[turns[0]].repetitions is None or np.all(alpha.get(turns[0], np.ones(())) > 0)
        yield (
            f"Only {turns[0]} has a companion or repetitions, so it always leads and they have no effect.",
            np.array(strains),
        )
    for name in turns:
        if quantities[name].companion is not None and not model.combines_pulses:
            text = (
                f"{name} relieves, and is credited at its stated companion. Unless that is the least it can be while "
                "another load leads, β is too high. Give it repetitions instead, or leave it out."
            )
            yield text, relieves[name]
    if design is not None and model.given is None:
        yield (
            f"The design parameter {model.design.solve} is below zero. Check that such a design can exist.",
            design < 0,
        )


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
