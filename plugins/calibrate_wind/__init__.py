"""The along-wind response of structures to gusts, as Gaussian processes."""

from calibrate.plugin import LoadModel, hookimpl
from calibrate_wind.building import BuildingInWind
from calibrate_wind.point import PointInWind
from calibrate_wind.tower import TowerInWind


@hookimpl
def calibrate_load_models() -> dict[str, type[LoadModel]]:
    return {"wind-building": BuildingInWind, "wind-point": PointInWind, "wind-tower": TowerInWind}
