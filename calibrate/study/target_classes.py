"""Yearly target β by class, from the JCSS Probabilistic Model Code, part 1; ISO 2394 has the same in its annex G."""

import numpy as np

from calibrate.batch import Array
from calibrate.contracts.options import match
from calibrate.errors import located
from calibrate.formulas.scope import Scope

_COSTS = ("large", "normal", "small")
"""The relative cost of a measure that adds safety."""

_TARGETS = {
    "minor": (3.1, 3.7, 4.2),
    "moderate": (3.3, 4.2, 4.4),
    "large": (3.7, 4.4, 4.7),
    "service": (1.3, 1.7, 2.3),
}
"""By the consequence of failure; the last is for an irreversible service limit."""


def yearly_target(consequence: str, safety_cost: str | None, scope: Scope) -> Array:
    """Each of the two is a class, or a column of classes."""
    with located("consequence"):
        row = _places(consequence, tuple(_TARGETS), scope)
    with located("safety_cost"):
        column = _places(safety_cost or "normal", _COSTS, scope)
    return np.array(list(_TARGETS.values()))[row, column]


def _places(name: str, classes: tuple[str, ...], scope: Scope) -> Array:
    labels = scope.column(name) if name in scope.values and name not in classes else np.array(name)
    distinct, which = np.unique(labels.astype(str), return_inverse=True)
    return np.array([classes.index(match("class", str(label), classes)) for label in distinct])[which]
