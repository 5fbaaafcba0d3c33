"""Traffic on beams: design loads, and the lifetime maxima of measured trucks."""

from calibrate.plugin import LoadModel, hookimpl
from calibrate_traffic.design.own import DeadLoad, Vehicle
from calibrate_traffic.design.standards import STANDARDS


@hookimpl
def calibrate_load_models() -> dict[str, type[LoadModel]]:
    return {**STANDARDS, "vehicle": Vehicle, "dead-load": DeadLoad}
