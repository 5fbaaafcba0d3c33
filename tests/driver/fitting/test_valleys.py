"""Fits under formats with several combinations, against differential evolution on a closed form."""

import numpy as np
import pytest
from scipy import optimize, special

import calibrate


def as_nzs(f, D, L, S):
    return (
        np.maximum(
            np.maximum(1.35 * D, f["gamma_D"] * D + f["gamma_L"] * L),
            f["gamma_D"] * D + f["gamma_S"] * S + f["psi_c"] * L,
        )
        / 0.9
    )


def asce(f, D, L, S):
    variable = np.maximum(f["gamma_L"] * L + f["companion_S"] * S, f["gamma_S"] * S + L)
    return np.maximum(1.4 * D, f["gamma_D"] * D + variable) / 0.9


def eurocode(f, D, L, S):
    leading = np.maximum(L + f["psi_0_S"] * S, f["psi_0"] * L + S)
    return np.maximum(
        f["gamma_G"] * D + f["gamma_Q"] * (f["psi_0"] * L + f["psi_0_S"] * S),
        f["xi"] * f["gamma_G"] * D + f["gamma_Q"] * leading,
    )


def as_nzs_with_earthquake(f, D, L, S):
    """Without wind or an earthquake, their combinations can still govern where γD is low."""
    return np.maximum(as_nzs(f, D, L, S), (D + 0.3 * L) / 0.9)


def asce_with_earthquake(f, D, L, S):
    return np.maximum(asce(f, D, L, S), (f["gamma_D"] * D + L + np.maximum(f["companion_S"], 0.15) * S) / 0.9)


FORMATS = {
    "as-nzs-1170": (as_nzs_with_earthquake, {"gamma_D": 1.2, "gamma_L": 1.5, "gamma_S": 1.0, "psi_c": 0.4}),
    "asce7-lrfd": (asce_with_earthquake, {"gamma_D": 1.2, "gamma_L": 1.6, "gamma_S": 1.0, "companion_S": 0.3}),
    "en1990-6.10ab": (eurocode, {"gamma_G": 1.35, "gamma_Q": 1.5, "psi_0": 0.7, "psi_0_S": 0.5, "xi": 0.85}),
}
TERMS = {
    "squared-beta": lambda beta, target, z: (beta - target) ** 2,
    "asymmetric": lambda beta, target, z: (beta - target) / 0.23 + np.expm1(np.minimum((target - beta) / 0.23, 200)),
    "squared-pf": lambda beta, target, z: (special.ndtr(-beta) / special.ndtr(-target) - 1) ** 2,
    "least-material": lambda beta, target, z: z,
}


def random_study(seed):
    """A study, its objective as a function of the free factors, and their bounds."""
    rng = np.random.default_rng(seed)
    code, objective = rng.choice(list(FORMATS)), rng.choice(list(TERMS), p=[0.45, 0.25, 0.15, 0.15])
    demand, written = FORMATS[code]
    free = rng.choice(list(written), rng.integers(1, 4), replace=False).tolist()
    bounds = [(0.5, 3.0) if name.startswith("gamma") else (0.0, 1.0) for name in free]
    share, snow = (grid.ravel() for grid in np.meshgrid([0.2, 0.4, 0.6, 0.8], [0.1, 0.3, 0.5, 0.7, 0.9]))
    D, L, S = 1 - share, share * (1 - snow), share * snow
    bias, cov = rng.uniform([1.1, 0.6, 0.5], [1.35, 1.0, 1.0]), rng.uniform([0.08, 0.15, 0.15], [0.14, 0.35, 0.35])

    def beta_of(z):
        variance = (
            (bias[0] * cov[0] * z) ** 2 + (0.1 * D) ** 2 + (bias[1] * cov[1] * L) ** 2 + (bias[2] * cov[2] * S) ** 2
        )
        return (bias[0] * z - D - bias[1] * L - bias[2] * S) / np.sqrt(variance)

    before = demand(written, D, L, S)
    target = float(beta_of(before).mean() + rng.uniform(-0.5, 0.4))
    limited = objective == "least-material" or rng.random() < 0.3
    min_beta = float(beta_of(before).min() - rng.uniform(0, 0.3)) if limited else None

    def total(x):
        z = demand(written | dict(zip(free, x[..., None], strict=True)), D, L, S)
        value = TERMS[objective](beta_of(z), target, z / before.mean()).mean(axis=-1)
        return value + 1e4 * np.maximum(min_beta - beta_of(z).min(axis=-1), 0) if limited else value

    study = calibrate.Study(
        code=str(code),
        situations={"tables": [{"columns": {"dead": D, "live": L, "snow": S}}]},
        variables={
            "R": {"dist": "normal", "nominal": "z", "bias": bias[0], "cov": cov[0]},
            "D": {"dist": "normal", "mean": "dead", "cov": 0.1},
            "L": {"dist": "normal", "nominal": "live", "bias": bias[1], "cov": cov[1]},
            "S": {"dist": "normal", "nominal": "snow", "bias": bias[2], "cov": cov[2]},
        },
        limit_state="R - D - L - S",
        design={"solve": "z", "resistance": "R", "loads": {"D": "D", "L": "L", "S": "S"}},
        calibration={
            "target": {"beta": target},
            "objective": str(objective),
            "min_beta": min_beta,
            "fit": {name: {"bounds": ends} for name, ends in zip(free, bounds, strict=True)},
        },
    )
    return study, total, bounds


@pytest.mark.parametrize("seed", [*range(20), 28, 194, 215, 225, 271])
def test_the_fit_is_as_good_as_that_of_differential_evolution(seed):
    study, total, bounds = random_study(seed)
    options = {"vectorized": True, "updating": "deferred", "polish": False, "strategy": "rand1bin", "popsize": 30}
    best = optimize.differential_evolution(total, bounds, rng=seed, tol=1e-7, **options)
    result = calibrate.fit(study)
    assert result.converged
    assert total(np.array([values[0].value for values in result.factors.values()])) <= best.fun * (1 + 1e-3)


def test_a_factor_without_effect_at_the_start_is_found_and_an_idle_one_keeps_its_start(linear):
    """Below γL = 1 the second combination governs everywhere."""
    study = linear.study({"gamma_L": {"start": 0.05, "bounds": [0, 4]}, "spare": {"start": 0.3}})
    result = calibrate.fit(
        study.replace({"code.factors.spare": 1, "code.combinations.other": "1.3 * D + L + spare * D / 1e3 * (L < 0)"})
    )
    best = optimize.minimize_scalar(
        lambda gamma: (
            (linear.beta_of(np.maximum(linear.design(1.2, gamma), linear.design(1.3, 1))) - 3.5) ** 2 @ linear.weight
        ),
        (1.5, 2.5),
    )
    assert [values[0].value for values in result.factors.values()] == pytest.approx([best.x, 0.3], abs=1e-4)
