"""Families of distributions."""

from calibrate.plugin import Family, hookimpl
from calibrate_distributions import families


@hookimpl
def calibrate_distributions() -> dict[str, type[Family]]:
    return {
        "normal": families.Normal,
        "lognormal": families.Lognormal,
        "gumbel": families.Gumbel,
        "frechet": families.Frechet,
        "weibull": families.Weibull,
        "gamma": families.Gamma,
        "uniform": families.Uniform,
        "exponential": families.Exponential,
        "constant": families.Constant,
    }
