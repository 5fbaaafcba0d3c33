"""What a result says of random processes."""

from typing import Any

import numpy as np
from scipy import special

from calibrate.batch import Array, join
from calibrate.driver.design.by_format import Designer
from calibrate.driver.reliability.batches import reliability_of
from calibrate.registry import blaming


def add_conventional_factors(loads: dict[str, Any], designer: Designer, design: Array) -> None:
    """Add each process's conventional response factors, and the β of a design with each."""
    model, dynamic = designer.model, designer.code.dynamic_factor
    for name, process in next(iter(model.problems(design).values())).processes.items():
        with blaming(process), np.errstate(all="ignore"):
            conventional = process.conventional_factors()
        for rule, factor in conventional.items():
            entry = {"factor": factor}
            if dynamic in designer.factors and np.isfinite(factor).any():
                other = designer.search({dynamic: factor}, design, scan=False).roots
                beta = reliability_of(model, np.where(np.isnan(other), design, other)).beta + 0 * other
                entry |= {"beta": beta, "pf": special.ndtr(-beta)}
            loads[name][rule] = join([entry], [model.size])
