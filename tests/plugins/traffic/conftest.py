"""A slow reference for the traffic tests, which shares no method with the plugin; and ways to call the plugin."""

import importlib.util
import os
from pathlib import Path

import numpy as np
import pytest

import calibrate


class Reference:
    """A beam by the force method: one long simple span, whose piers' reactions take its deflections back to zero.

    The deflections are integrals of M m / EI by Gauss's rule, and the effects follow from statics.
    """

    def __init__(self, spans, stiffness=None):
        self.supports = np.concatenate([[0], np.cumsum(spans)])
        self.total, self.piers = self.supports[-1], self.supports[1:-1]
        self.stiffness = np.ones(len(spans)) if stiffness is None else np.array(stiffness)

    def _deflection(self, pier, x):
        def moment(load, s):
            return np.minimum(s * (self.total - load), load * (self.total - s)) / self.total

        total = 0
        for left, right, stiffness in zip(self.supports, self.supports[1:], self.stiffness, strict=False):
            for a, b in ((left, x.clip(left, right)), (x.clip(left, right), right)):
                for node in (-(3**-0.5), 3**-0.5):
                    s = (a + b) / 2 + node * (b - a) / 2
                    total = total + moment(pier, s) * moment(x, s) * (b - a) / 2 / stiffness
        return total

    def reactions(self, x):
        inner = np.zeros((0, len(x)))
        if len(self.piers):
            matrix = [self._deflection(pier, self.piers) for pier in self.piers]
            inner = np.linalg.solve(matrix, [self._deflection(pier, x) for pier in self.piers])
        right = (x - self.piers @ inner) / self.total
        return np.vstack([1 - right - inner.sum(axis=0), inner, right])

    def line(self, effect, at, x):
        """The ordinates at `x`, which are zero off the beam. Shear is taken just right of `at`."""
        flat = np.ravel(x).astype(float)
        forces, left = self.reactions(flat.clip(0, self.total)), self.supports <= at
        if effect == "reaction":
            found = forces[np.argmin(abs(self.supports - at))]
        elif effect == "shear":
            found = left @ forces - (flat < at)
        else:
            found = (left * (at - self.supports)) @ forces - (at - flat).clip(0)
        sign = -1 if effect == "negative-moment" else 1
        return (sign * found * (flat >= 0) * (flat <= self.total)).reshape(np.shape(x))


@pytest.fixture(scope="session")
def reference():
    return Reference


def beside(name):
    spec = importlib.util.spec_from_file_location(name, Path(__file__).with_name(f"{name}.py"))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="session")
def simulation():
    return beside("simulation")


@pytest.fixture(scope="session")
def mixture():
    return beside("mixture")


@pytest.fixture(scope="session")
def analysed():
    """The result of a study with one load, whose situations are the rows of `columns`."""

    def run(load, columns=None, **options):
        situations = {"tables": [{"columns": columns}]} if columns else {}
        variables = {"L": {"load": load, "cov": 0.1, **options}, "R": {"dist": "lognormal", "mean": 3e4, "cov": 1}}
        return calibrate.analyse(calibrate.Study(situations=situations, variables=variables, limit_state="R - L"))

    return run


@pytest.fixture(scope="session")
def effects(analysed):
    """The static and the nominal effect of a design load."""

    def run(load, columns=None, **options):
        found = analysed(load, columns, **options).situations
        return found.mean["L"], found.nominal["L"]

    return run


@pytest.fixture(scope="session")
def real():
    """The folder of real trucks."""
    if "CALIBRATE_DATA" not in os.environ:
        pytest.skip("CALIBRATE_DATA names no folder of measured data")
    return Path(os.environ["CALIBRATE_DATA"])


@pytest.fixture(scope="session")
def table(tmp_path_factory):
    """Write trucks to a CSV file. Each has its axle loads in kN and its spacings in m; `others` are more columns."""

    def write(trucks, **others):
        most = max(len(loads) for loads, _ in trucks)
        headings = [*(f"load {i + 1} (kN)" for i in range(most)), *(f"spacing {i + 1} (m)" for i in range(most - 1))]
        lines = [[*headings, *(name.replace("speed", "speed (m/s)") for name in others)]]
        for i, (loads, spacings) in enumerate(trucks):
            blanks = [""] * (most - len(loads))
            rest = (column[i] if np.ndim(column) else column for column in others.values())
            lines.append([*loads, *blanks, *spacings, *blanks, *rest])
        path = tmp_path_factory.mktemp("trucks") / "trucks.csv"
        path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
        return path

    return write
