"""The figures that sum up all situations."""

from collections.abc import Mapping

import numpy as np

from calibrate.batch import Array
from calibrate.outcome import Summary
from calibrate.study.model import Model


def spread(beta: Array, weight: Array) -> dict[str, float | None]:
    """β's weighted mean and standard deviation, and its ends. There are none if any β is unknown."""
    finite = np.isfinite(beta)
    figures: dict[str, float | None] = dict.fromkeys(("beta_mean", "beta_sd", "beta_min", "beta_max"))
    if not finite.any() or not (finite | (beta > 0)).all():
        return figures
    beta, weight = (beta, weight) if finite.all() else (beta[finite], weight[finite])
    if total := weight.sum():
        mean = float((weight * beta).sum() / total)
        figures |= {"beta_mean": mean, "beta_sd": float(np.sqrt((weight * (beta - mean) ** 2).sum() / total))}
    return figures | {"beta_min": float(beta.min()), "beta_max": float(beta.max())}


def summarise(
    model: Model, design: Array | None, beta: Array, target: Array | None, objective: float | None
) -> Summary:
    known = target is not None and not np.isnan(beta).any()
    with np.errstate(all="ignore"):
        material = np.nan if design is None or np.isnan(design).any() else (model.weight * model.material(design)).sum()
    return Summary(
        **spread(beta, model.weight),  # type: ignore[arg-type]
        objective=objective if objective is not None and np.isfinite(objective) else None,
        below_target=float(model.weight[beta < np.asarray(target) - 1e-5].sum()) if known else None,
        material=float(material) if np.isfinite(material) else None,
    )


def importance(alpha: Mapping[str, Array], weight: Array) -> dict[str, float]:
    """Each variable's weighted mean α², largest first."""
    share = weight[np.isfinite(next(iter(alpha.values())))].sum() if alpha else 0
    squares = {name: float(np.nansum(weight * values**2) / share) for name, values in alpha.items() if share}
    return dict(sorted(squares.items(), key=lambda item: -item[1]))
