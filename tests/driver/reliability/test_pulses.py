"""Several variable loads, against convolution and against plain simulated histories."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import calibrate
from calibrate.plugin import Formula

reference = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("pulse_references.py"))))
SAMPLING = {"name": "importance", "cov": 0.03}
COUNTS = {"A": 2, "B": 6, "C": 12}


def beta(**tables):
    return calibrate.analyse(calibrate.Study(**{"load_combination": "pulses"} | tables)).situations.beta


def variables(strength, counts=COUNTS, **others):
    loads = {name: {"dist": "gumbel", "mean": 1, "cov": 0.3, "repetitions": count} for name, count in counts.items()}
    lasting = {"R": (strength, 0.1), **others}
    return loads | {name: {"dist": "lognormal", "mean": mean, "cov": cov} for name, (mean, cov) in lasting.items()}


def simulated(g, strength, counts=COUNTS, rho=0.0, **others):
    lasting = {name: reference.lognormal(*moments) for name, moments in {"R": (strength, 0.1), **others}.items()}
    pulses = {name: reference.gumbel_pulse(1, 0.3, count) for name, count in counts.items()}
    return reference.by_histories(g, lasting, pulses, list(counts.values()), rho=rho)


@pytest.mark.parametrize("seed", range(18))
def test_random_sums_of_two_to_four_loads_agree_with_convolution_and_the_rule_knows_its_error(seed):
    tables, exact = reference.random_sum(seed)
    assert beta(**tables) == pytest.approx(exact, abs=0.03)
    assert beta(**tables, method=SAMPLING) == pytest.approx(exact, abs=0.03)
    by_rule = calibrate.analyse(calibrate.Study(**tables))
    error, warned = by_rule.situations.beta[0] - exact, any(c.code.startswith("beta-too") for c in by_rule.cautions)
    assert by_rule.check.difference == pytest.approx(error, abs=0.015 + 3 * by_rule.check.standard_error)
    assert warned == (abs(error) > 0.1) or abs(abs(error) - 0.11) < 0.02


@pytest.mark.parametrize(
    ("g", "strength", "errors"),
    [
        ("R - E * A - F * B - C", 4.6, {"E": (1, 0.3), "F": (1, 0.25)}),
        ("R - sqrt(A**2 + B**2 + C**2)", 2.4, {}),
        ("R - E * A * B - C", 3.2, {"E": (1, 0.2)}),
        ("log(R / (A + B + C))", 4.0, {}),
        ("R + 1.5 * B - A - C", 2.7, {}),
        ("R - max(A, B) - C", 3.2, {}),
        ("R - E * C - B / (1 - min(A, 2.5) / 3)", 4.0, {"E": (1, 0.2)}),
    ],
)
def test_any_rising_g_agrees_with_simulated_histories(g, strength, errors):
    functions = {"sqrt": np.sqrt, "log": np.log, "max": np.maximum, "min": np.minimum}
    with np.errstate(divide="ignore"):
        known, error = simulated(lambda **x: eval(g, functions, x), strength, **errors)
    tables = {"variables": variables(strength, **errors), "limit_state": g}
    assert beta(**tables) == pytest.approx(known, abs=0.12)  # FORM's own error, in the lasting variables
    if "E" not in errors or "F" in errors:  # The others are slow to sample.
        assert beta(**tables, method=SAMPLING) == pytest.approx(known, abs=0.025 + 3 * error)


@pytest.mark.parametrize(
    ("rho", "sign", "counts"), [(0.8, 1, (5, 5)), (-0.9, 1, (5, 5)), (0.6, 1, (2, 10)), (0.9, -1, (5, 5))]
)
def test_correlation_is_between_single_pulses(rho, sign, counts):
    names = dict(zip("AB", counts, strict=True))
    pulses = dict.fromkeys(names, lambda u: 2.5 + 0.5 * u)
    strength = 2.5 + 2.5 * sign + 3.2 * 0.5 * np.sqrt(2 + 2 * sign * rho)
    known, error = reference.by_histories(
        lambda R, A, B: R - A - sign * B, {"R": stats.norm(strength, 0.1)}, pulses, counts, rho=rho
    )
    loads = {
        name: {"dist": "normal", "mean": 2.5, "sd": 0.5, "periods": n, "repetitions": n} for name, n in names.items()
    }
    tables = {
        "variables": loads | {"R": {"dist": "normal", "mean": strength, "sd": 0.1}},
        "correlation": {"pairs": [["A", "B", rho]]},
    }
    assert beta(**tables, limit_state=f"R - A - {sign} * B") == pytest.approx(known, abs=0.015 + 3 * error)


@pytest.mark.parametrize("method", ["form", SAMPLING])
@pytest.mark.parametrize("presence", [0.3, 0.02])
def test_loads_may_be_absent_part_of_the_time(presence, method):
    def pulse(u):
        tail = special.ndtr(-u) / presence
        return np.where(tail < 1, stats.expon.isf(np.minimum(tail, 1)), 0)

    known, error = reference.by_histories(
        lambda R, A, B: R - A - B, {"R": reference.lognormal(5, 0.1)}, {"A": pulse, "B": pulse}, [4, 12]
    )
    loads = {
        name: {"dist": "exponential", "mean": 1, "presence": presence, "periods": n, "repetitions": n}
        for name, n in {"A": 4, "B": 12}.items()
    }
    found = beta(
        variables=loads | {"R": {"dist": "lognormal", "mean": 5, "cov": 0.1}}, limit_state="R - A - B", method=method
    )
    assert found == pytest.approx(known, abs=0.02 + 3 * error)


@pytest.mark.parametrize("method", ["form", SAMPLING])
@pytest.mark.parametrize("second", ["S - A - B", "S - 1.5 * A - 0.5 * B", "S + B - 2 * A"])
def test_a_series_system_agrees_with_simulated_histories(second, method):
    counts, other = {"A": 3, "B": 12}, {"S": (3.3, 0.1)}
    known, error = simulated(
        lambda **x: np.minimum(x["R"] - x["A"] - x["B"], eval(second, {}, x)), 3.2, counts, **other
    )
    found = beta(
        variables=variables(3.2, counts, **other),
        limit_state={"components": {"a": "R - A - B", "b": second}},
        method=method,
    )
    assert found == pytest.approx(known, abs=0.04 + 3 * error)


@pytest.mark.parametrize("method", ["form", SAMPLING])
@pytest.mark.parametrize("combination", ["turkstra", "pulses"])
def test_components_with_loads_of_their_own_are_independent(combination, method):
    one = (
        stats.norm.pdf(u := np.linspace(-8, 8, 801))
        @ reference.gumbel(1, 0.3).sf(reference.lognormal(2.6, 0.1).ppf(special.ndtr(u)))
        * 0.02
    )
    tables = {
        "variables": variables(2.6, {"A": 10, "B": 50}, S=(2.6, 0.1)),
        "limit_state": {"components": {"a": "R - A", "b": "S - B"}},
    }
    assert beta(**tables, load_combination=combination, method=method) == pytest.approx(
        -special.ndtri(2 * one - one**2), abs=0.025
    )


@pytest.mark.parametrize("combination", ["turkstra", "pulses"])
def test_a_single_load_that_relieves_counts_at_its_least(combination):
    load = {"dist": "normal", "mean": 5, "sd": 1, "periods": 20, "repetitions": 20}
    found = beta(variables={"Q": load}, limit_state="Q - 1", load_combination=combination)
    assert found == pytest.approx(special.ndtri(special.ndtr(4) ** 20), abs=2e-3)


@settings(max_examples=12)
@given(
    size=st.floats(0.01, 1),
    count=st.sampled_from([12, 600, 18250]),
    combination=st.sampled_from(["turkstra", "pulses"]),
)
def test_adding_a_load_never_raises_beta(size, count, combination):
    tables = {"variables": variables(3, {"A": 18250, "B": count}), "load_combination": combination}
    assert beta(**tables, limit_state=f"R - A - {size} * B") <= beta(**tables, limit_state="R - A") + 5e-3


def test_a_situations_result_does_not_depend_on_the_others_or_on_the_order_of_their_pulses():
    counts, tables = (
        [1, 10, 10_000],
        {"variables": variables(4, {"A": 10, "B": "n"}, E=(1, 0.2)), "limit_state": "R - A - E * B"},
    )
    together = beta(**tables, situations={"grid": {"n": counts}})
    assert together == pytest.approx([beta(**tables, parameters={"n": n})[0] for n in counts], abs=1e-6)
    assert (np.diff(together) > 0).any()


def test_the_design_point_has_loads_at_which_g_is_zero():
    study = calibrate.Study(
        variables=variables(5, E=(1, 0.2)), limit_state="R - A - E * B - C", load_combination="pulses"
    )
    found = calibrate.analyse(study).situations
    x = SimpleNamespace(**found.design_point)
    assert pytest.approx(0, abs=1e-3) == x.R - x.A - x.E * x.B - x.C
    assert sum(values**2 for values in found.alpha.values()) == pytest.approx(1)


def designed(**calibration):
    loads = {
        name: {"dist": "gumbel", "nominal": size, "cov": 0.3, "repetitions": n}
        for name, size, n in (("L", "1 - share", 10), ("W", "share", 600))
    }
    return calibrate.Study(
        code="en1990-6.10",
        load_combination="pulses",
        situations={"grid": {"share": [0.1, 0.3, 0.5, 0.8]}},
        variables={"R": {"dist": "lognormal", "mean": "z", "cov": 0.1}} | loads,
        limit_state="R - L - W",
        design={"solve": "z", "resistance": "R", "loads": {"L": "L", "W": "W"}},
        calibration={"target": {"beta": 3.8}} | calibration,
    )


def convolved(design):
    shares = [0.1, 0.3, 0.5, 0.8]
    maxima = [[reference.gumbel(1 - share, 0.3), reference.gumbel(share, 0.3)] for share in shares]
    return np.array(
        [
            reference.by_convolution(reference.lognormal(z, 0.1), each, [10, 600], 1000)
            for z, each in zip(design, maxima, strict=True)
        ]
    )


def test_a_fit_finds_the_psi_of_the_exact_combination():
    share = np.array([0.1, 0.3, 0.5, 0.8])
    result = calibrate.fit(designed(fit={"gamma_Q": {}, "psi_0_W": {}}))

    def misses(x):
        return convolved(x[0] * np.maximum(1 - share + x[1] * share, 0.7 * (1 - share) + share)) - 3.8

    fitted = [values[0].value for values in result.factors.values()]
    assert fitted == pytest.approx(optimize.least_squares(misses, fitted, diff_step=1e-3).x, abs=0.01)
    assert result.warnings == ()


def test_rounded_ranges_hold_min_beta_under_the_exact_combination():
    result = calibrate.fit(designed(fit={"gamma_Q": {"by": "share", "ranges": 2}}, step=0.05, min_beta=3.8))
    assert convolved(result.situations.design) == pytest.approx(result.situations.beta, abs=0.02)
    assert result.summary.beta_min >= 3.8


def test_the_printed_factors_meet_the_target_under_the_exact_combination():
    found = calibrate.factors(designed()).situations
    gamma, psi = found.details["leading_factors"], found.details["psi"]
    live, wind = (gamma[name] * found.nominal[name] for name in "LW")
    design = np.maximum(live + psi["W"] * wind, psi["L"] * live + wind) / found.details["role_factors"]["R"]
    assert convolved(design) == pytest.approx(3.8, abs=0.02)
    assert all(((values >= 0) & (values <= 1)).all() for values in psi.values())


def test_a_check_does_not_share_the_rule_and_says_so(cli, tmp_path):
    daily = "{dist = 'normal', mean = 1, cov = 0.3, periods = 18250, repetitions = 18250}"
    (tmp_path / "daily.toml").write_text(
        "format = 1\nlimit_state.g = 'R - A - B - C'\nvariables.R = {dist = 'lognormal', mean = 7.62, cov = 0.1}\n"
        + "".join(f"variables.{name} = {daily}\n" for name in "ABC")
    )
    u = np.linspace(-8, 8, 1601)
    survival = special.ndtr((reference.lognormal(7.62, 0.1).ppf(special.ndtr(u)) - 3) / np.sqrt(0.27)) ** 18250
    exact = -special.ndtri((1 - survival) @ stats.norm.pdf(u) * 0.01)
    done = cli("analyse", tmp_path / "daily.toml", "--verify", "importance", "--json")
    assert done.json["situations"][0]["verify"]["beta"] == pytest.approx(exact, abs=0.04)
    assert done.json["cautions"][0]["size"] == pytest.approx(4.404 - exact, abs=0.04)
    assert "checked with the pulses combined exactly" in cli("analyse", tmp_path / "daily.toml", "--verify", "sorm").out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limit_state": "R - abs(A - B)"}, "strains or relieves throughout"),
        ({"correlation.pairs": [["R", "A", 0.3]]}, "only one of 'R' and 'A' comes in pulses"),
        ({"variables.B": {"dist": "normal", "mean": 1, "sd": 1, "companion": {"mean": 0, "sd": 1}}}, r"B\.repetitions"),
        ({"load_combination": "pulse s x"}, "load_combination"),
        ({"limit_state": "R - A * B * C * D * E"}, "at most 4 loads"),
    ],
)
def test_what_the_exact_combination_cannot_take_is_refused_for_a_costly_g(changes, words):
    study = calibrate.Study(
        variables=variables(4, dict.fromkeys("ABCDE", 5)), limit_state="R - A - B", load_combination="pulses"
    )
    g = Formula(changes.get("limit_state", study.limit_state))
    costly = calibrate.pointwise(
        lambda R, A, B, C, D, E: float(g(dict(zip("RABCDE", (R, A, B, C, D, E), strict=True))))
    )
    with pytest.raises(calibrate.InputError, match=words):
        calibrate.analyse(study.replace(changes | {"limit_state": costly}))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"companion": {"mean": 0.4, "cov": 0.2}}, "credited at its stated companion"),
        ({}, "as if it were always there"),
    ],
)
def test_a_relieving_load_whose_least_value_is_unknown_warns(keys, words):
    changes = {
        "variables.W": {"dist": "gumbel", "mean": 0.5, "cov": 0.2} | keys,
        "limit_state": "R - L + W",
        "design.loads.W": "-W",
    }
    changes |= {"load_combination": "turkstra", "variables.L.companion": {"mean": 0.1, "cov": 0.2}}
    assert any(words in text for text in calibrate.analyse(designed().replace(changes)).warnings)
