"""Plugins from outside: loading them, their adapters, their faults, and the contract checks."""

import textwrap
from types import SimpleNamespace

import numpy as np
import pytest
from attrs import frozen

import calibrate
from calibrate import testing
from calibrate.plugin import Estimate, Formula, Method, PointwiseLimitState, SingleSituationMethod, Values, hookimpl
from calibrate.registry import _begun, registry

HEAD = "import numpy as np\nfrom attrs import frozen\nfrom calibrate.plugin import *\n"


@pytest.fixture(autouse=True)
def fresh_registry():
    yield
    _begun.cache_clear()


def plugin(hook, base, body, name="mine"):
    offer = f"@hookimpl\ndef calibrate_{hook}():\n    return {{{name!r}: Mine}}\n"
    return f"{HEAD}@frozen\nclass Mine({base}):\n{textwrap.indent(body, '    ')}\n{offer}"


def method(answer, **keys):
    return plugin("methods", "Method", f"def solve(self, problem):\n    return {answer}", **keys)


@pytest.fixture
def run(cli, examples, tmp_path):
    def with_plugin(source, *changes, command="analyse"):
        (tmp_path / "extra.py").write_text(source)
        settings = [word for change in changes for word in ("--set", change)]
        return cli(command, examples / "steel-beam.toml", "--plugin", tmp_path / "extra.py", "--json", *settings)

    return with_plugin


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import no_such_package", "no_such_package"),
        ("def broken(:", "SyntaxError"),
        (method("0").replace("calibrate_methods", "calibrate_method"), "Did you mean 'calibrate_methods'"),
        (method("0").replace("calibrate_methods()", "calibrate_methods(study)"), "study"),
        (method("0").replace("@hookimpl\n", ""), "@hookimpl"),
        (method("0").replace("def solve", "def slove"), "lacks solve"),
        (method("0").replace(": Mine}", ": Mine()}"), "attrs class"),
        (HEAD, "offers nothing"),
    ],
)
def test_a_plugin_that_fails_to_load_is_named_and_the_rest_work(run, source, words):
    done = run(source)
    assert done.status == 0
    assert "extra.py" in done.json["warnings"][0]
    assert words in done.json["warnings"][0]


G = "def g(self, x):\n    return {}".format
BUILD = "def build(self):\n    return RandomVariable({})".format
NORMAL = "Variable(dist='normal', mean=np.ones(()), sd=np.ones(())).build().distribution"
RULE = "def design_values(self, problem, estimate):\n    return dict.fromkeys(problem.names, {})".format


@pytest.mark.parametrize(
    ("source", "change", "words"),
    [
        (method("Estimate(beta=np.ones(3))"), "method.name=mine", "shape (3,)"),
        (method("Estimate(beta=np.array(3.0))"), "method.name=mine", "shape ()"),
        (method("Estimate(beta=np.full(problem.size, np.nan))"), "method.name=mine", "NaN"),
        (method("Estimate.from_pf(np.full(problem.size, 1.5))"), "method.name=mine", "NaN"),
        (method("np.ones(problem.size)"), "method.name=mine", "Estimate"),
        (method("1 / 0"), "method.name=mine", "ZeroDivisionError"),
        (method("0", name="FORM"), "title=x", "'calibrate_second_moment' and"),
        (plugin("limit_states", "LimitState", G("np.sum(x['R'])")), "limit_state={name='mine'}", "shape ()"),
        (plugin("limit_states", "LimitState", G("x['R'] * np.nan")), "limit_state={name='mine'}", "NaN"),
        (plugin("limit_states", "LimitState", G("x['Q']")), "limit_state={name='mine'}", "KeyError"),
        (plugin("load_models", "LoadModel", BUILD(f"{NORMAL}, np.ones(3)")), "variables.L={load='mine'}", "shape"),
        (plugin("load_models", "LoadModel", BUILD(f"{NORMAL}, np.nan")), "variables.L={load='mine'}", "NaN"),
        (plugin("factor_rules", "FactorRule", RULE("np.nan")), "calibration.rule=mine", "NaN"),
        (plugin("factor_rules", "FactorRule", RULE("np.ones(3)")), "calibration.rule=mine", "each situation"),
    ],
)
def test_a_plugin_that_breaks_the_contract_is_named(run, source, change, words):
    done = run(source, change, command="factors" if "rule" in change else "analyse")
    assert done.status == 2
    assert "extra.py" in done.err
    assert words in done.err


@frozen
class OneAtATime(SingleSituationMethod):
    def solve_one(self, problem):
        g, gradient = problem.gradient(np.zeros(len(problem.names)))
        return float(g) / float(np.linalg.norm(gradient))


@frozen
class Bar(PointwiseLimitState):
    area: Values
    force: Formula

    def g_one(self, x):
        return float(self.area) * x["fy"] - float(self.force(x))


@hookimpl
def calibrate_limit_states():
    return {"bar": Bar}


def test_a_method_for_one_situation_keeps_the_contract_and_drives_a_fit(examples):
    testing.check_method(OneAtATime(), tolerance=1e-12)
    study = calibrate.load(
        examples / "allowable-stress.toml", {"limit_state.g": "R - D - L", "calibration.objective": None}
    )
    ours, theirs = (calibrate.fit(study.replace({"method": m})).factors["gamma_L"][0] for m in (OneAtATime(), "form"))
    assert ours.unrounded == pytest.approx(theirs.unrounded, abs=1e-4)


def test_a_limit_state_for_one_point_keeps_the_contract():
    registry().add("test", lambda: SimpleNamespace(calibrate_limit_states=calibrate_limit_states))
    study = calibrate.Study(
        situations={"grid": {"area": [7, 7, 14]}},
        variables={"fy": {"dist": "normal", "mean": 300, "sd": 30}, "P": {"dist": "normal", "mean": 1400, "sd": 280}},
        limit_state={"name": "bar", "area": "area", "force": "P"},
    )
    testing.check_limit_state(study, beta=[2, 2, 2800 / np.hypot(420, 280)], tolerance=1e-6)


@pytest.mark.parametrize("name", ["mvfom", "afom", "hasofer-lind", "form", "sorm"])
def test_the_searching_methods_keep_the_contract(name):
    testing.check_method(name, tolerance=1e-6)


@pytest.mark.parametrize("name", ["monte-carlo", "importance", "subset"])
def test_the_sampling_methods_keep_the_contract(name):
    testing.check_method({"name": name, "cov": 0.05}, tolerance=0.2)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda beta, g: abs(beta), "negative where"),
        (lambda beta, g: beta + 1e-3 * beta.mean(), "others in its batch"),
        (lambda beta, g: np.where(abs(g) < 1e-3, 0, beta), "units"),
        (lambda beta, g: beta[:1], "shape"),
    ],
)
def test_the_method_check_catches_faults(spoil, words):
    @frozen
    class Faulty(Method):
        def solve(self, problem):
            g, gradient = problem.gradient(np.zeros((2, problem.size)))
            return Estimate(beta=spoil(g / np.linalg.norm(gradient, axis=0), g))

    with pytest.raises(AssertionError, match=words):
        testing.check_method(Faulty())


def test_the_other_checks_catch_faults(examples, tmp_path):
    bent = G("x['R'] - x['L']") + "\ndef gradient(self, x, names):\n    return self.g(x), {'R': 1, 'L': -2}"
    mixed = "size: Values\n" + BUILD(f"{NORMAL}, self.size / self.size.max()")
    for name, source in {
        "a": plugin("limit_states", "LimitState", bent),
        "b": plugin("load_models", "LoadModel", mixed),
        "c": plugin(
            "factor_rules", "FactorRule", "def design_values(self, problem, estimate):\n    return problem.means()"
        ),
    }.items():
        (tmp_path / f"{name}.py").write_text(source)
        calibrate.load_plugin(tmp_path / f"{name}.py")
    study = calibrate.load(examples / "steel-beam.toml")
    with pytest.raises(AssertionError, match="gradient"):
        testing.check_limit_state(study.replace({"limit_state": {"name": "mine"}, "method": "mvfom"}))
    with pytest.raises(AssertionError, match="others in its batch"):
        testing.check_load_model(study.replace({"variables.L": {"load": "mine", "size": "live_to_dead"}}), "L")
    with pytest.raises(AssertionError, match="φ must be below 1"):
        testing.check_factor_rule("mine")
