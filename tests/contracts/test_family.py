"""A plugin's family writes two maps and a fit to the moments, and gets the rest. Expected values are SciPy's."""

import subprocess
import sys

import numpy as np
import pytest
from attrs import frozen
from scipy import special, stats

import calibrate
from calibrate.plugin import Distribution, Family, Values, Variable, option
from calibrate.testing import check_distribution


@frozen(eq=False)
class Student(Distribution):
    centre: Values
    scale: Values
    dof: Values

    def from_normal(self, u):
        return self.centre - np.sign(u) * self.scale * special.stdtrit(self.dof, special.ndtr(-abs(u)))

    def to_normal(self, x):
        t = (x - self.centre) / self.scale
        return -np.sign(t) * special.ndtri(special.stdtr(self.dof, -abs(t)))


@frozen(kw_only=True)
class Mine(Family):
    dof: Values = option(above=2)

    def with_moments(self, mean, sd):
        return Student(mean, sd * np.sqrt(1 - 2 / self.dof), self.dof)


DOF = np.array([6, 10, 30])
KNOWN = stats.t(DOF, 10, 2 * np.sqrt(1 - 2 / DOF))


@pytest.fixture
def analyse(offer):
    offer("distributions", Mine)

    def run(g="18 - X", others=None, pairs=(), **keys):
        variables = {"X": {"dist": "mine", "dof": "n", "mean": 10, "sd": 2} | keys} | (others or {})
        situations, correlation = {"grid": {"n": DOF}}, {"pairs": pairs}
        study = calibrate.Study(situations=situations, variables=variables, limit_state=g, correlation=correlation)
        return calibrate.analyse(study).situations, study

    return run


def test_its_own_option_may_be_a_formula(analyse):
    assert analyse()[0].pf == pytest.approx(KNOWN.sf(18), rel=1e-5)


def test_the_host_adds_periods_and_truncation(analyse):
    kept = (KNOWN.cdf(18) - KNOWN.cdf(9)) / (KNOWN.cdf(25) - KNOWN.cdf(9))
    assert analyse(periods=5, lower=9, upper=25)[0].pf == pytest.approx(1 - kept**5, rel=1e-5)


def test_the_host_finds_the_mean_from_a_fractile(analyse):
    unit = stats.t(DOF, 1, 0.2 * np.sqrt(1 - 2 / DOF))
    found, _ = analyse(mean=None, sd=None, nominal=12, fractile=0.98, cov=0.2)
    assert found.pf == pytest.approx(unit.sf(18 / 12 * unit.ppf(0.98)), rel=1e-5)


def test_the_host_sees_to_situations_without_scatter(analyse):
    found, _ = analyse("R - X", {"R": {"dist": "normal", "mean": 16, "sd": 2}}, sd="2 * (n > 8)")
    assert found.beta[0] == pytest.approx(3)


def test_the_host_gives_it_the_stated_correlation(analyse):
    _, study = analyse("Y + 9 - X", {"Y": {"dist": "gumbel", "mean": 9, "sd": 3}}, [["X", "Y", 0.6]])
    (problem,) = study._compiled.model.problems(None).values()
    x = problem.point(np.random.default_rng(0).standard_normal((2, 100_000, 1)))
    assert [np.corrcoef(x["X"][:, i], x["Y"][:, i])[0, 1] for i in range(3)] == pytest.approx([0.6] * 3, abs=0.01)


def test_a_companion_keeps_the_family_and_its_options(analyse):
    other = {"Y": {"dist": "constant", "mean": 3, "companion": {"mean": 0}}}
    found, _ = analyse("18 - X - Y", other, companion={"mean": 7, "sd": 2})
    assert found.details["load_cases"]["Y"]["pf"] == pytest.approx(KNOWN.sf(18), rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"dof": None}, r"X\.dof: is missing"), ({"dof": 2}, r"X\.dof: must be above 2"), ({"doff": 2}, "'dof'")],
)
def test_a_fault_in_its_options_names_the_key(analyse, keys, words):
    with pytest.raises(calibrate.InputError, match=words):
        analyse(**keys)


def test_python_gives_its_options_as_a_table_or_an_instance(offer):
    offer("distributions", Mine)
    for dist in ({"name": "mine", "dof": 10}, Mine(dof=np.array(10.0))):
        check_distribution(dist, quantiles={0.01: KNOWN.ppf(0.01)[1]})
        assert Variable(dist=dist, mean=np.array(10.0), sd=np.array(2.0)).build().nominal == 10


@frozen(eq=False)
class Spoilt(Distribution):
    mean: Values
    sd: Values
    fault: str

    def from_normal(self, u):
        u = special.ndtri(special.ndtr(u)) if self.fault == "far tail" else -u if self.fault == "rise" else u
        return self.mean + self.sd * u * (1.1 if self.fault == "asked for" else 1)

    def to_normal(self, x):
        return (x - self.mean) / self.sd / (1.1 if self.fault in ("asked for", "undo") else 1)


@pytest.mark.parametrize("fault", ["far tail", "rise", "asked for", "undo", "others in its batch", "NaN"])
def test_the_check_catches_faults(fault):
    @frozen
    class Faulty(Family):
        def with_moments(self, mean, sd):
            return Spoilt(mean * np.nan if fault == "NaN" else mean, sd.max() if "batch" in fault else sd, fault)

    with pytest.raises(AssertionError, match=fault):
        check_distribution(Faulty())


@pytest.mark.parametrize("first", ["import early", "import calibrate"])
def test_an_installed_plugin_may_build_a_variable_as_it_is_imported(tmp_path, first):
    (tmp_path / "early.py").write_text(
        "import numpy as np\nfrom attrs import frozen\nfrom calibrate.plugin import *\n"
        "LOAD = Variable(dist='normal', mean=np.array(1.0), sd=np.array(1.0)).build()\n"
        "@frozen\nclass Early(LoadModel):\n    def build(self):\n        return LOAD\n"
        "@hookimpl\ndef calibrate_load_models():\n    return {'early': Early}\n"
    )
    (info := tmp_path / "early-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: early\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[calibrate]\nearly = early\n")
    script = (
        f"{first}\nimport calibrate\n"
        "result = calibrate.analyse(calibrate.Study(variables={'S': {'load': 'early'}}, limit_state='4 - S'))\n"
        "print(round(result.summary.beta_mean, 6), result.warnings)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("3.0 ()\n", "")
