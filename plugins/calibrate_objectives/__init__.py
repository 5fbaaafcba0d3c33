"""What a fit can make least."""

from calibrate.plugin import Objective, hookimpl
from calibrate_objectives.costs import ExpectedCost, LeastMaterial
from calibrate_objectives.distances import Asymmetric, SquaredBeta, SquaredDesign, SquaredPf
from calibrate_objectives.own_factors import FactorDistance, LargestFactor


@hookimpl
def calibrate_objectives() -> dict[str, type[Objective]]:
    return {
        "squared-beta": SquaredBeta,
        "squared-design": SquaredDesign,
        "squared-pf": SquaredPf,
        "asymmetric": Asymmetric,
        "least-material": LeastMaterial,
        "expected-cost": ExpectedCost,
        "factor-distance": FactorDistance,
        "largest-factor": LargestFactor,
    }
