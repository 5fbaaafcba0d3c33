"""Rules that split a situation's safety margin into partial factors."""

from calibrate.plugin import FactorRule, hookimpl
from calibrate_factor_rules.design_value import DesignValue
from calibrate_factor_rules.rules import Ang, DesignPoint, Lumped, Shah, Triangle


@hookimpl
def calibrate_factor_rules() -> dict[str, type[FactorRule]]:
    return {
        "design-point": DesignPoint,
        "design-value": DesignValue,
        "triangle": Triangle,
        "ang": Ang,
        "shah": Shah,
        "lumped": Lumped,
    }
