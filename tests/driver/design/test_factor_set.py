"""γ and ψ as one set: against Caprani and Khan (2023), and by using the printed row as a format."""

import numpy as np
import pytest

import calibrate
from calibrate.output import views


def gumbel(sd, fractile, mean_beside, sd_beside):
    return {
        "dist": "gumbel",
        "mean": 1,
        "sd": sd,
        "fractile": fractile,
        "companion": {"mean": mean_beside, "sd": sd_beside},
    }


def test_three_loads_get_the_factors_of_caprani_and_khan():
    study = calibrate.Study(
        variables={
            "R": {"dist": "lognormal", "mean": 1, "cov": 0.15, "fractile": 0.05},
            "G": {"dist": "normal", "mean": 1, "cov": 0.1},
            "Q1": gumbel(0.2, 0.95, 0.887, 0.183),
            "Q2": gumbel(0.3, 0.95, 0.828, 0.278),
            "Q3": gumbel(0.4, 0.90, 0.802, 0.416),
        },
        limit_state="z * R - (0.2 * G + 0.6 * Q1 + 0.35 * Q2 + 0.25 * Q3)",
        design={"solve": "z"},
        calibration={"target": {"beta": 4.8}},
    )
    found = calibrate.factors(study).to_dict()["situations"][0]
    assert list(found["leading_factors"].values()) == pytest.approx([1.3634, 1.1072, 1.2269], abs=1e-3)
    assert list(found["psi"].values()) == pytest.approx([0.8352, 0.7778, 0.7997], abs=1e-3)
    assert (found["design"], found["beta"]) == pytest.approx((3.505, 4.8), abs=1e-3)


def random_study(seed, **calibration):
    """Two or three loads of any proportions, of which one may vanish, with model errors in no role."""
    rng = np.random.default_rng(seed)
    roles = "LSW"[: 2 + seed % 2]
    sizes = {f"size_{role}": np.append(rng.dirichlet([0.7] * 3, 7)[:, 0], role != "L") for role in roles}
    loads = {
        role: {"dist": "gumbel", "nominal": f"size_{role}", "cov": rng.uniform(0.15, 0.35), "repetitions": count}
        for role, count in zip(roles, rng.integers(2, 30, 3).tolist(), strict=False)
    }
    errors = {name: {"dist": "lognormal", "mean": 1, "cov": 0.1} for name in ("E", "C")}
    study = calibrate.Study(
        situations={"tables": [{"columns": sizes}]},
        variables={
            "R": {"dist": "lognormal", "nominal": "z", "bias": 1.2, "cov": 0.1},
            "D": {"dist": "normal", "mean": 0.4, "cov": 0.1},
        }
        | loads
        | errors,
        limit_state=f"R - E * (D + C * {' + '.join(roles)})",
        design={"solve": "z", "resistance": "R", "loads": {role: role for role in "D" + roles}},
        calibration={"target": {"beta": 3.8}} | calibration,
    )
    return study, roles


def printed(result):
    rows = views.situations(result).rows
    return {
        key: np.array([float(str(row[key]).replace("–", "0")) for row in rows]) for key in rows[0] if key != "leading"
    }


def beta_at(study, design):
    columns = dict(study.situations["tables"][0]["columns"]) | {"given": design}
    return calibrate.analyse(
        study.replace({"situations.tables[1].columns": columns, "parameters.z": "given"})
    ).situations.beta


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("calibration", [{}, {"phi": 0.9}, {"rule": "design-value"}])
def test_the_printed_row_used_as_a_format_gives_the_printed_beta(seed, calibration):
    study, roles = random_study(seed, **calibration)
    result = calibrate.factors(study)
    row, nominal = printed(result), result.situations.nominal
    demands = [
        row["γ D"] * 0.4
        + sum(row[f"γ {role}"] * nominal[role] * (1 if role == leader else row[f"ψ {role}"]) for role in roles)
        for leader in roles
    ]
    assert beta_at(study, np.max(demands, axis=0) / row["φ"]) == pytest.approx(row["β"], abs=0.01)
    assert all(((row[f"ψ {role}"] >= 0) & (row[f"ψ {role}"] <= 1)).all() for role in roles)
    assert "rule" in calibration or row["β"] == pytest.approx(3.8, abs=1e-3)


def test_loads_that_share_a_role_are_printed_by_variable():
    study, _ = random_study(0)
    study = study.replace({"design.loads": {"D": "D", "L": "L + S"}})
    result = calibrate.factors(study)
    row, nominal = printed(result), result.situations.nominal
    live, snow = row["on C"] * row["on L"] * nominal["L"], row["on S"] * nominal["S"]
    variable = np.maximum(live + row["ψ S"] * snow, row["ψ L"] * live + snow)
    assert beta_at(study, row["on E"] * (0.4 * row["on D"] + variable) / row["on R"]) == pytest.approx(3.8, abs=0.01)
