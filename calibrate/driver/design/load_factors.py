"""Each situation's own value of a format's free load factors."""

import numpy as np

from calibrate.batch import Array
from calibrate.driver.design.by_format import Designer
from calibrate.driver.design.own_factors import own_factors
from calibrate.errors import InputError, require
from calibrate.study.compile import Compiled


def own_load_factors(study: Compiled, target: Array, designer: Designer, free: tuple[str, ...]) -> tuple[Array, Array]:
    """Each situation's own value of each free load factor, and the ratio of that factor's loads to the permanent load.

    The factors are scaled to the format's resistance factor (Shiraishi, Furuta and Nakano 1981, section 8).
    """
    code, model, key = designer.code, study.model, "calibration.objective"
    if len(code.combinations) > 1 or code.capacity.names & set(free):
        raise InputError("needs a format with one combination, and only load factors free. Use 'squared-beta'.", key)
    own = own_factors(study, target)
    if not own["role_factors"] or not own["found"].all():
        raise InputError("needs every situation's design point. Use a method that finds them, such as 'form'.", key)
    (combination,) = code.combinations.values()
    values = designer.values(own["design"], {})
    to_format = code.capacity(values) / (own["role_factors"]["R"] * values["R"])
    permanent = abs(values.get("D", np.zeros(())) + values.get("DW", 0.0))
    goals, ratios, claimed = [], [], set[str]()
    for name in free:
        # Each role's share in the derivative by the factor shows which loads the factor multiplies, and with what else.
        alone = {role: values | dict.fromkeys(set(code.loads) - {role}, np.zeros(())) for role in model.design.loads}
        shares = {role: combination.gradient(x, [name])[1].get(name, np.zeros(())) for role, x in alone.items()}
        roles = {role for role, share in shares.items() if np.any(share)}
        if not roles or roles & claimed:
            raise InputError(f"needs each free factor to have a load of its own, and {name} has none. Fix it.", key)
        claimed |= roles
        factored = to_format * sum(np.where(values[r] == 0, 0, own["role_factors"][r] * values[r]) for r in roles)
        require(np.isfinite(factored), "needs a design point that has every load. Use 'squared-beta'.", key)
        share, load = sum(shares[role] for role in roles), np.abs(sum(values[role] for role in roles))
        goals.append(np.where(share != 0, factored / np.where(share != 0, share, 1), 0))
        ratios.append(np.where(permanent > 0, load / np.where(permanent > 0, permanent, 1), 1.0 * (load > 0)))
    return np.array(np.broadcast_arrays(*goals, target)[:-1]), np.array(np.broadcast_arrays(*ratios, target)[:-1])
