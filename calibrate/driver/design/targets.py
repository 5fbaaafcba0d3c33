"""Each situation's target β."""

import numpy as np
from scipy import special

from calibrate.batch import Array
from calibrate.driver.design.by_format import Designer
from calibrate.driver.reliability.batches import reliability_of
from calibrate.driver.reliability.solve import refuse_bounds
from calibrate.errors import InputError, located, require
from calibrate.probability.distribution import convert_beta
from calibrate.study.compile import Compiled


def target_beta(study: Compiled) -> Array | None:
    """The target of each situation, if the study has one."""
    target, model = study.calibration.target, study.model
    if target is None:
        return None
    if study.target_code is not None:
        found = reliability_of(model, Designer.of(model, study.target_code).design())
        beta = found.beta
        with located(index=model.index):
            refuse_bounds(found.is_bound)
            cause = f"there is no finite β under {study.target_code.name!r}. Analyse the study under it to see why."
            require(np.isfinite(beta), cause, "calibration.target.code")
    else:
        beta = -special.ndtri(target.pf) if target.beta is None else target.beta
    beta = np.broadcast_to(beta if target.periods is None else convert_beta(beta, target.periods), model.size)
    return np.full(model.size, model.weight @ beta) if target.mean else beta


def required_target(study: Compiled) -> Array:
    if (target := target_beta(study)) is None:
        raise InputError("is missing. Give {beta = …}, {pf = …} or {code = …}.", "calibration.target")
    return target
