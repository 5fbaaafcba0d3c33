"""The design value method of EN 1990, annex C. Its figures were not checked against the standard."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Estimate, FactorRule, InputError, Problem

_RESISTANCE, _LOAD = 0.8, 0.7
_MINOR = 0.4  # on the α of a variable that does not lead
_VALID = (0.16, 7.6)  # the loads' standard deviation over the resistance's


@frozen
class DesignValue(FactorRule):
    """EN 1990's fixed sensitivities: α is −0.8 for the resistance, 0.7 for the leading load and 0.28 for the others.

    On each side, the variable that scatters g most leads; a further resistance variable gets −0.32. Where the loads'
    standard deviation is not within 0.16 to 7.6 times the resistance's, the greater side gets 1 and the other 0.4.
    """

    def design_values(self, problem: Problem, estimate: Estimate) -> Mapping[str, Array]:
        for name in problem.processes:
            cause = f"'design-value' needs a distribution for each load, and {name!r} is a process."
            raise InputError(f"{cause} Use the rule 'design-point', or give its maximum as a random variable.")
        slopes = problem.gradient_at(problem.means())[1]
        effects = np.array([slopes[name] * each.moments()[1] for name, each in problem.variables.items()])
        resisting, loading = np.maximum(effects, 0), np.maximum(-effects, 0)
        ratio = np.linalg.norm(loading, axis=0) / np.linalg.norm(resisting, axis=0)
        outside = [ratio <= _VALID[0], ratio >= _VALID[1]]
        alpha = np.select(outside, [_MINOR, 1], _LOAD) * _ranked(loading)
        alpha -= np.select(outside, [1, _MINOR], _RESISTANCE) * _ranked(resisting)
        pairs = zip(problem.variables.items(), alpha, strict=True)
        return {name: each.from_normal(own * estimate.beta) for (name, each), own in pairs}


def _ranked(effects: Array) -> Array:
    """1 for the greatest of one side's effects, less for the others, and 0 for the variables of the other side."""
    leads = np.arange(len(effects))[:, None] == effects.argmax(axis=0)
    return (effects > 0) * np.where(leads, 1, _MINOR)
