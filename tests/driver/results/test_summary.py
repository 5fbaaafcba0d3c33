"""`summary.by`, against the closed form of the linear study."""

import numpy as np
import pytest

import calibrate


def test_each_entry_and_each_range_has_its_own_figures(linear):
    kinds = np.array(["steel", "timber", "steel"] * 3)
    table = {"columns": {"live": list(linear.live), "w": list(linear.weight), "kind": kinds.tolist()}}
    study = linear.study(fit={"gamma_L": {"by": "live", "edges": [0.1, 1, 5]}})
    result = calibrate.fit(study.replace({"situations": {"tables": [table], "weight": "w"}}))
    low, high = (value.value for value in result.factors["gamma_L"])
    gamma_d = result.factors["gamma_D"][0].value if "gamma_D" in result.factors else 1.2
    stages = {"before": linear.beta(1.2, 1.6), "summary": linear.beta(gamma_d, np.where(linear.live < 1, low, high))}
    for stage, beta in stages.items():
        by = result.to_dict()[stage]["by"]
        assert {name: list(entries) for name, entries in by.items()} == {
            "kind": ["steel", "timber"],
            "live": ["0.1 to 1", "1 to 5"],
        }
        for figures, rows in ((by["kind"]["timber"], kinds == "timber"), (by["live"]["1 to 5"], linear.live > 1)):
            weight = linear.weight[rows]
            assert figures["weight"] == pytest.approx(weight.sum())
            assert figures["beta_mean"] == pytest.approx(np.average(beta[rows], weights=weight))
            assert figures["beta_min"] == pytest.approx(beta[rows].min())
            below = beta[rows] < result.situations.target[rows]
            assert figures["below_target"] == pytest.approx(weight[below].sum() / weight.sum())


def test_a_label_has_only_its_three_keys(linear):
    with pytest.raises(calibrate.InputError, match=r"labels\.live\.units: unknown key 'units'\. Did you mean 'unit'"):
        linear.study().replace({"labels.live": {"units": "kN"}})
