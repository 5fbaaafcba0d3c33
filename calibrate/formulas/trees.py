"""A formula as a tree, for typesetting; and the same without what has no effect in given situations."""

from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from calibrate.batch import Array
from calibrate.formulas.formula import Formula

Tree: TypeAlias = str | float | tuple[Any, ...]
"""A name, a number, or an operation followed by its arguments."""

_MOST_STEPS = 300


def tree_of(formula: Formula, values: Mapping[str, Array] | None = None, idle: Collection[str] = ()) -> Tree:
    """With `values`, a branch that none of them takes is left out, and so are the terms of the `idle` names.

    What is too long to typeset, or has `interp`, is ("text", its text).
    """
    steps = formula._steps
    if len(steps) > _MOST_STEPS or any(step.operation == "ramp" for step in steps):
        return "text", formula.text
    results, trees = formula._forward(values) if values is not None else None, list[Tree]()
    for operation, arguments, leaf in steps:
        if not arguments:
            trees.append(0.0 if leaf in idle else leaf if isinstance(leaf, str) else float(leaf))
        elif operation == "where" and results and np.unique(taken := results[arguments[0]] != 0).size == 1:
            trees.append(trees[arguments[1 if taken.all() else 2]])
        else:
            trees.append(_without_zeros(operation, [trees[i] for i in arguments]))
    return trees[-1]


def _without_zeros(operation: str, parts: list[Tree]) -> Tree:
    first, last = parts[0], parts[-1]
    if (operation == "*" and 0.0 in parts) or (operation in ("/", "negate") and first == 0.0):
        return 0.0
    if (operation in ("+", "-") and last == 0.0) or (operation in ("min", "max") and first == last):
        return first
    return last if operation == "+" and first == 0.0 else (operation, *parts)
