"""Each situation's own value of a format's free load factors."""

import numpy as np

from calibrate.batch import Array
from calibrate.contracts.code_format import Code
from calibrate.driver.design.by_format import Designer
from calibrate.driver.design.own_factors import own_factors
from calibrate.errors import InputError, require
from calibrate.study.compile import Compiled

_NUDGE = 1e-6
_KEY = "calibration.objective"


def own_load_factors(
    study: Compiled, target: Array, designer: Designer, free: tuple[str, ...]
) -> tuple[Array, Array, Array]:
    """Each situation's own value of each free load factor, and the ratio of that factor's loads to the permanent load.

    The factors are scaled to the format's resistance factor (Shiraishi, Furuta and Nakano 1981, section 8). What the
    fixed factors then leave undone, the free ones share, so that together they give the situation's own design. The
    ratio is negative where the loads counteract, and zero where the factor has no effect. Last comes the share of
    the design that was left undone.
    """
    code = designer.code
    if len(code.combinations) > 1 or code.capacity.names & set(free):
        raise InputError("needs a format with one combination, and only load factors free. Use 'squared-beta'.", _KEY)
    own = own_factors(study, target)
    if not own["role_factors"] or not own["found"].all():
        raise InputError("needs every situation's design point. Use a method that finds them, such as 'form'.", _KEY)
    values = {name: value + 0 * target for name, value in designer.values(own["design"], {}).items()}
    roles = [role for role in designer.model.design.loads if role in code.loads]
    shares, loads = _shares(code, values, free, roles), np.array([values[role] for role in roles])
    to_format = code.capacity(values) / (own["role_factors"]["R"] * values["R"])
    by_role = to_format * np.array(np.broadcast_arrays(*(own["role_factors"][role] for role in roles), target)[:-1])
    factored = np.where(shares != 0, by_role * loads, 0).sum(axis=1)
    require(np.isfinite(factored), "needs a design point that has every load. Use 'squared-beta'.", _KEY)

    share = shares.sum(axis=1)
    undone = code.capacity(values) - code.demand(values | dict(zip(free, _over(factored, share), strict=True)))
    factors = _over(factored + undone * _over(abs(factored), abs(factored).sum(axis=0)), share)
    met = np.isclose(
        code.demand(values | dict(zip(free, factors, strict=True))), code.capacity(values), rtol=1e-9, atol=0
    )
    require(met | ~factored.any(axis=0), "needs free factors that only multiply their loads. Use 'squared-beta'.", _KEY)

    load = abs(np.where(shares != 0, loads, 0).sum(axis=1))
    permanent = abs(values.get("D", np.zeros(())) + values.get("DW", 0.0))
    return factors, np.sign(share) * np.where(permanent > 0, _over(load, permanent), 1), undone / code.capacity(values)


def _shares(code: Code, values: dict[str, Array], free: tuple[str, ...], roles: list[str]) -> Array:
    """Each role's share in the demand's derivative by each factor, shaped (factors, roles, situations).

    It shows which loads a factor multiplies, and with what else.
    """
    (combination,) = code.combinations.values()

    def slopes(at: dict[str, Array]) -> Array:
        partials = combination.gradient(at, free)[1]
        return np.array([partials.get(name, 0.0) + 0 * at["R"] for name in free])

    # A small change of the load leaves each `where` on its branch.
    changes = [slopes(values | {role: values[role] * (1 + _NUDGE)}) - slopes(values) for role in roles]
    shares = np.stack(changes, axis=1) / _NUDGE
    rivals = (shares != 0).sum(axis=0) > 1
    for name, own in zip(free, shares, strict=True):
        if not own.any() or (rivals & (own != 0)).any():
            raise InputError(f"needs each free factor to have a load of its own, and {name} has none. Fix it.", _KEY)
    return shares * _over(slopes(values), shares.sum(axis=1))[:, None]  # without the differences' rounding


def _over(a: Array, b: Array) -> Array:
    return np.where(b != 0, a / np.where(b != 0, b, 1), 0)
