"""The package as a researcher's program uses it. Expected values are those of the `linear` study's closed form."""

import pickle
import pydoc
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from attrs import frozen
from matplotlib.figure import Figure

import calibrate
from calibrate.plugin import Estimate, SingleSituationMethod, hookimpl
from calibrate.registry import registry
from calibrate.testing import check_method


def test_a_dataframe_may_be_the_situations(linear):
    frame = pd.DataFrame({"live": linear.live, "name": [f"B{i}" for i in range(9)]}).set_index("name")
    for situations in (frame, {"tables": [frame]}, {"tables": frame}, {"grid": {"live": frame["live"]}}):
        study = linear.study().replace({"situations": situations})
        assert calibrate.analyse(study).situations.beta == pytest.approx(linear.beta(1.2, 1.6))
    assert list(calibrate.analyse(linear.study().replace({"situations": frame})).to_frame()["name"]) == list(
        frame.index
    )
    with pytest.raises(calibrate.InputError, match=r"row 2, column 'live'.*empty"):
        linear.study().replace({"situations": pd.DataFrame({"live": [1, None]})})


@pytest.mark.parametrize("kind", [np.array, pd.Series])
def test_an_array_may_be_any_value_by_situation(linear, kind, tmp_path):
    changes = {
        "variables.L.nominal": kind(linear.live),
        "parameters.scatter": kind([0.1] * 9),
        "variables.R.cov": "scatter",
    }
    changes |= {"variables.R.bias": kind([1.1] * 9), "design.factors.phi": kind([0.9] * 9)}
    result = calibrate.fit(linear.study({"gamma_L": {"by": "live", "ranges": 2}}).replace(changes))
    assert result.situations.details["beta_before"] == pytest.approx(linear.beta(1.2, 1.6))
    assert result.save(tmp_path)
    with pytest.raises(calibrate.InputError, match=r"L\.nominal.*each of the 9 situations"):
        linear.study().replace({"variables.L.nominal": kind([1.0, 2.0])})


@pytest.mark.parametrize(
    "data",
    [
        [9, 10, 11],
        np.array([9.0, 10, 11]),
        pd.Series([9, 10, 11]),
        {"values": pd.DataFrame({"a": [9, 20, 33, None], "b": [1, 2, 3, 4]}), "column": "a / b", "missing": ""},
    ],
)
def test_data_may_be_held_in_python(data):
    study = calibrate.Study(variables={"X": {"dist": "normal", "data": data}}, limit_state="X - 7")
    assert calibrate.analyse(study).situations.beta == pytest.approx(3)


def test_results_pickle_and_are_read_back_from_their_file(linear, tmp_path):
    study = linear.study({"gamma_L": {"by": "live", "ranges": 2}}).replace({"limit_state": lambda R, D, L: R - D - L})
    results = [
        calibrate.fit(study, verify="sorm"),
        calibrate.factors(study),
        calibrate.compare(study, ["aashto-lfd", "asce7-lrfd"]),
    ]
    for number, result in enumerate(results):
        copied = pickle.loads(pickle.dumps(result))
        copied.save(tmp_path / str(number))
        loaded = calibrate.load_result(tmp_path / str(number))
        assert loaded.to_dict() == copied.to_dict() == result.to_dict()
        assert (type(loaded), bool(loaded.plot().axes), "<table>" in loaded._repr_html_()) == (type(result), True, True)
    assert calibrate.load_result(tmp_path / "0/result.json").factors == results[0].factors


def test_a_result_of_format_1_opens_and_another_file_is_refused(tmp_path):
    result = calibrate.load_result(Path(__file__).parent / "format_1/result.json")
    assert (result.factors["gamma_L"][0].group, result.situations.beta.shape) == ((10, 20), (4,))
    assert result.save(tmp_path)
    (tmp_path / "other.json").write_text('{"format": 1}')
    with pytest.raises(calibrate.InputError, match=r"other\.json: is not a result"):
        calibrate.load_result(tmp_path / "other.json")


def test_one_chart_is_drawn_on_given_axes(linear):
    result, axes = calibrate.analyse(linear.study()), Figure().subplots(2)
    assert result.plot("beta", ax=axes[1]) is axes[1].figure
    drawn = np.concatenate([line.get_ydata() for line in axes[1].lines[:3]])
    assert np.sort(drawn) == pytest.approx(np.sort(linear.beta(1.2, 1.6)))
    with pytest.raises(calibrate.InputError, match="sensitivities"):
        result.plot("alpha")


def test_a_notebook_is_shown_the_warnings(linear, monkeypatch, capsys):
    study = linear.study().replace({"variables.L.cov": 30})
    calibrate.analyse(study)
    assert not capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1)))
    calibrate.analyse(study)
    assert "write 18 % as 0.18" in capsys.readouterr().err


def test_an_edited_plugin_is_taken_up(offer, tmp_path):
    source = (
        "from attrs import frozen\nfrom calibrate.plugin import *\n@frozen\nclass Mine(LimitState):\n"
        "    def g(self, x):\n        return 3 - x['X']\n"
        "@hookimpl\ndef calibrate_limit_states():\n    return {'mine': Mine}\n"
    )
    for text, beta in ((source, 3), ("broken(", None), (source.replace("3 -", "4 -"), 4)):
        (tmp_path / "mine.py").write_text(text)
        calibrate.load_plugin(tmp_path / "mine.py")
        if beta:
            study = calibrate.Study(
                variables={"X": {"dist": "normal", "mean": 0, "sd": 1}}, limit_state={"name": "mine"}
            )
            result = calibrate.analyse(study)
            assert (result.situations.beta, result.warnings) == (pytest.approx(beta), ())


@frozen
class OneEstimate(SingleSituationMethod):
    def solve_one(self, problem):
        g, gradient = problem.gradient(np.zeros(len(problem.names)))
        slope = np.linalg.norm(gradient)
        alpha = dict(zip(problem.names, -gradient / slope, strict=True))
        return Estimate(beta=g / slope, alpha=alpha, details={"slope": slope}, warnings={"It is low.": g / slope < 3})


def test_a_method_for_one_situation_may_give_an_estimate_and_a_hook_another_name(offer, linear):
    hooks = {"methods": hookimpl(specname="calibrate_methods")(lambda: {"one": OneEstimate})}
    hooks["calibrate_of_a_later_release"] = hookimpl(optionalhook=True)(lambda: None)
    registry().add("test", lambda: SimpleNamespace(**hooks))
    check_method("one", tolerance=1e-9)
    result = calibrate.analyse(linear.study().replace({"method": "one"}))
    low = np.flatnonzero(linear.beta(1.2, 1.6) < 3) + 1
    assert (result.situations.details["slope"].shape, len(result.warnings)) == ((9,), 1)
    assert f"It is low (situations {low[0]}, {low[1]}" in result.warnings[0]


@pytest.mark.parametrize(
    ("cls", "words"),
    [
        (calibrate.Result, "evaluations: how many"),
        (calibrate.Study, "limit_state: g"),
        (Estimate, "standard_error: of Pf"),
    ],
)
def test_help_shows_the_fields(cls, words):
    assert words in pydoc.render_doc(cls, renderer=pydoc.plaintext)
