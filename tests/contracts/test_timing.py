"""A load model's own timing and options, and a proof beside a step. Each is held against the same said by keys."""

import numpy as np
import pytest
from attrs import frozen

import calibrate
from calibrate.plugin import LimitState, LoadModel, RandomVariable, Timing, Values, Variable


@frozen
class Cycles(LoadModel):
    """Its `repetitions` are its own affair."""

    repetitions: Values

    def build(self):
        return Variable(dist="normal", mean=np.log10(self.repetitions), sd=0.3).build()


@frozen
class Yearly(LoadModel):
    def build(self):
        load = Variable(dist="gumbel", mean=1, sd=0.3).build()
        return RandomVariable(load.distribution, load.nominal, timing=Timing(periods=50, repetitions=50))


def test_a_load_s_own_option_named_repetitions_is_no_timing(offer, linear):
    offer("load_models", Cycles)
    own = calibrate.factors(linear.study().replace({"variables.L": {"load": "mine", "repetitions": 100}}))
    plain = calibrate.factors(linear.study().replace({"variables.L": {"dist": "normal", "mean": 2, "sd": 0.3}}))
    assert own.situations.design == pytest.approx(plain.situations.design)


@pytest.mark.parametrize("keys", [{}, {"repetitions": 10}])
@pytest.mark.parametrize("combination", ["turkstra", "pulses"])
def test_a_load_model_s_timing_is_that_of_the_same_keys(offer, linear, keys, combination):
    offer("load_models", Yearly)
    base = linear.study().replace({"variables.D.repetitions": 5, "load_combination": combination, "check": False})
    written = {"dist": "gumbel", "mean": 1, "sd": 0.3, "periods": 50, "repetitions": 50} | keys
    own, plain = (calibrate.analyse(base.replace({"variables.L": L})) for L in ({"load": "mine"} | keys, written))
    assert own.situations.beta == pytest.approx(plain.situations.beta, abs=1e-9)


@pytest.mark.parametrize("limit_state", [{"g": "R - S"}, {"components": {"a": "R - S", "b": "R - S**2"}}])
def test_a_step_of_differences_leaves_the_proof_that_failure_is_impossible(limit_state):
    variables = {"R": {"dist": "uniform", "lower": 5, "upper": 6}, "S": {"dist": "uniform", "lower": 1, "upper": 2}}
    found = calibrate.analyse(calibrate.Study(variables=variables, limit_state=limit_state | {"difference_step": 0.05}))
    assert found.situations.status.tolist() == ["cannot-fail"]


def test_a_plugins_own_step_of_differences_holds_among_pulses():
    """One pulse of each normal load gives the closed form (10 − 5) / √3."""

    class Coarse(LimitState):
        difference_step = 0.1

        def g(self, x):
            return np.round(x["R"] - x["A"] - x["B"], 3)

    normal = {"dist": "normal", "sd": 1}
    loads = {"A": normal | {"mean": 2, "repetitions": 1}, "B": normal | {"mean": 3, "repetitions": 1}}
    keys = {"limit_state": Coarse(), "load_combination": "pulses", "check": False}
    study = calibrate.Study(variables={"R": normal | {"mean": 10}} | loads, **keys)
    found = calibrate.analyse(study)
    assert (found.situations.beta[0], found.cautions) == (pytest.approx(5 / np.sqrt(3), abs=0.002), ())
