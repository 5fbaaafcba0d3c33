"""Which of a plugin's arrays are cut by situation. Expected values are those of sums of normal variables."""

import numpy as np
import pytest
from attrs import Factory, evolve, field, frozen
from scipy import special, stats

import calibrate
from calibrate.plugin import (
    Array,
    Distribution,
    LimitState,
    LoadModel,
    PointwiseLimitState,
    RandomVariable,
    Shared,
    SingleSituationMethod,
    Values,
)
from calibrate.testing import check_limit_state

ORDINATES = np.array([0.2, 0.5, 0.3])
SIZES = [1, 2, 3, 4, 7]


def study(size, limit_state, **keys):
    variables = {"R": {"dist": "normal", "mean": "strength", "sd": 3}, "P": {"dist": "normal", "mean": 10, "sd": 4}}
    grid = {"strength": 30 - np.arange(size)}
    return calibrate.Study(**{"variables": variables} | keys, situations={"grid": grid}, limit_state=limit_state)


def exact(size):
    return (20 - np.arange(size)) / 5


def influence(kind, base=LimitState):
    @frozen
    class Influence(base):
        ordinates: kind = field(default=ORDINATES, converter=np.asarray)

        def g_one(self, x):
            return x["R"] - np.sum(self.ordinates) * x["P"]

        if base is LimitState:
            g = g_one

    return Influence


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("base", [LimitState, PointwiseLimitState])
@pytest.mark.parametrize("kind", [Shared[Array], tuple[float, ...], Shared[Array] | None])
def test_an_array_that_is_declared_shared_stays_whole(offer, kind, base, size):
    offer("limit_states", influence(kind, base))
    check_limit_state(study(size, {"name": "mine"}), beta=exact(size), tolerance=1e-6)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("base", [LimitState, PointwiseLimitState])
@pytest.mark.parametrize("kind", [Array, np.ndarray, "Undefined"])
def test_an_undeclared_shared_array_is_refused_even_where_its_length_matches(kind, base, size):
    with pytest.raises(calibrate.PluginError, match=r"Influence\.ordinates.*Shared\[Array\]"):
        study(size, influence(kind, base)())


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("step", ["prepare", "components"])
def test_an_undeclared_array_that_a_limit_state_makes_later_is_refused(size, step):
    @frozen
    class Later(LimitState):
        def g(self, x):
            return x["R"] - x["P"]

        def prepare(self, problem):
            return evolve(problem, limit_state=influence(Array)()) if step == "prepare" else problem

        def components(self):
            return {"only": influence(Array)()}

    with pytest.raises(calibrate.PluginError, match=r"Influence\.ordinates"):
        calibrate.analyse(study(size, Later()))


def test_a_methods_undeclared_array_is_refused():
    @frozen
    class Nodes(SingleSituationMethod):
        nodes: Array = Factory(lambda: ORDINATES)

        def solve_one(self, problem):
            return float(np.sum(self.nodes))

    with pytest.raises(calibrate.PluginError, match=r"method: the field Nodes\.nodes"):
        study(3, "R - P", method=Nodes())


def empirical(kind, size):
    @frozen(eq=False)
    class Empirical(Distribution):
        sample: kind

        def from_normal(self, u):
            return np.interp(special.ndtr(u), np.linspace(0, 1, self.sample.size), self.sample)

        def to_normal(self, x):
            return special.ndtri(np.interp(x, self.sample, np.linspace(0, 1, self.sample.size)))

    @frozen
    class Measured(LoadModel):
        def build(self):
            return RandomVariable(Empirical(np.linspace(0, 40, size)), np.array(20.0))

    return Measured


@pytest.mark.parametrize("results", [4, 50])
def test_an_empirical_distribution_keeps_its_sample(offer, results):
    offer("load_models", empirical(Shared[Array], results))
    found = calibrate.analyse(study(4, "strength - P", variables={"P": {"load": "mine"}})).situations
    assert found.pf == pytest.approx(stats.uniform(0, 40).sf(30 - np.arange(4)), rel=1e-4)


@pytest.mark.parametrize("results", [4, 50])
def test_an_undeclared_sample_is_refused(offer, results):
    offer("load_models", empirical(Array, results))
    with pytest.raises(calibrate.PluginError, match=r"variables\.P: the field Empirical\.sample"):
        study(4, "strength - P", variables={"P": {"load": "mine"}})


@frozen(eq=False)
class PlainNormal(Distribution):
    mean: Array
    sd: float

    def from_normal(self, u):
        return self.mean + self.sd * u

    def to_normal(self, x):
        return (x - self.mean) / self.sd


@frozen
class PlainLoad(LoadModel):
    mean: Values

    def build(self):
        return RandomVariable(PlainNormal(self.mean, 4 + 0 * self.mean), self.mean)


@frozen
class PlainLimitState(LimitState):
    extra: Array

    def g(self, x):
        return x["R"] + self.extra - x["P"]


@pytest.mark.parametrize("size", SIZES)
def test_arrays_by_situation_need_no_declaration_where_there_is_evidence(offer, size):
    offer("load_models", PlainLoad)
    made = study(size, PlainLimitState(np.arange(size) * 2.0))
    made = made.replace({"variables.P": {"load": "mine", "mean": "strength / 3"}})
    check_limit_state(made, beta=(2 * (30 - np.arange(size)) / 3 + 2 * np.arange(size)) / 5, tolerance=1e-6)
