"""Load models built from tables, as a study builds them."""

import numpy as np
import pytest

from calibrate.contracts.options import build
from calibrate.formulas.scope import Scope
from calibrate_wind.point import PointInWind
from calibrate_wind.tower import TowerInWind


def _load(cls, table, columns):
    return build(cls, table, Scope(values={name: np.array(values, dtype=float) for name, values in columns.items()}))


@pytest.fixture(scope="session")
def box():
    """The box tower of Nakayama (1985), section 4.4.4, with changes; `columns` are what its formulas may use."""

    def make(wind=(), tower=(), segment=(), columns=(), **options):
        segment = {
            "length": 100,
            "mass": 3.749914,
            "stiffness": 2.850588e8,
            "width": 6,
            "drag_coefficient": 2.2,
        } | dict(segment)
        wind = {"speed": 20, "exponent": 0.2, "roughness": 0.025, "air_density": 1.176} | dict(wind)
        tower = {"segments": [segment], "damping": 0.01, "modes": 1} | dict(tower)
        return _load(TowerInWind, dict(wind=wind, tower=tower, **options), dict(columns))

    return make


@pytest.fixture(scope="session")
def point():
    """The point structure of Nakayama (1985), section 3.4.2, with changes. Its mass is assumed."""

    def make(wind=(), columns=(), **options):
        wind = {"speed": 40, "exponent": 1 / 7, "roughness": 0.003, "air_density": 1.176} | dict(wind)
        table = {
            "wind": wind,
            "height": 10,
            "area": 1,
            "drag_coefficient": 1.2,
            "mass": 1,
            "frequency": 0.1,
            "damping": 0.0052,
        }
        return _load(PointInWind, table | options, dict(columns))

    return make
