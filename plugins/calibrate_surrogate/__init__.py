"""FORM on a learned model of a costly g."""

from calibrate.plugin import Method, hookimpl
from calibrate_surrogate.method import Surrogate


@hookimpl
def calibrate_methods() -> dict[str, type[Method]]:
    return {"surrogate": Surrogate}
