"""Short ways to state a problem."""

import numpy as np
import pytest

import calibrate
from calibrate.plugin import Formula, Problem, Variable
from calibrate.study.limit_states import FormulaLimitState


def _tables(variables):
    """A number stands for that many standard normal variables x1, x2, …, and a tuple for (dist, mean, sd)."""
    if isinstance(variables, int):
        variables = {f"x{i + 1}": ("normal", 0, 1) for i in range(variables)}
    keys = ("dist", "mean", "sd")
    return {name: dict(zip(keys, v, strict=True)) if isinstance(v, tuple) else v for name, v in variables.items()}


@pytest.fixture(scope="session")
def study():
    def make(g, variables, method="form", **tables):
        return calibrate.Study(variables=_tables(variables), limit_state=g, method=method, **tables)

    return make


@pytest.fixture(scope="session")
def analyse(study):
    return lambda *arguments, **tables: calibrate.analyse(study(*arguments, **tables))


@pytest.fixture(scope="session")
def problem():
    """A batch for a method itself, with a situation for each entry of the `fixed` values."""

    def make(g, variables, **fixed):
        fixed = {name: np.asarray(values, dtype=float) for name, values in fixed.items()}
        return Problem(
            index=np.arange(max((values.size for values in fixed.values()), default=1)),
            variables={
                name: Variable(**{k: v if k == "dist" else np.asarray(v, dtype=float) for k, v in table.items()})
                .build()
                .distribution
                for name, table in _tables(variables).items()
            },
            limit_state=FormulaLimitState(Formula(g)),
            fixed=fixed,
        )

    return make
