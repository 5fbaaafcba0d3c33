"""Nataf's model: correlated variables as maps of correlated standard normal ones (Liu and Der Kiureghian 1986)."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from attrs import frozen

from calibrate.batch import Array, Batch, Values
from calibrate.errors import InputError, located
from calibrate.probability.distribution import Distribution, normal_quadrature

Pairs = tuple[tuple[str, str, Values], ...]

_TERMS = 60  # of a Hermite series; the quadrature has over twice as many nodes


@frozen(eq=False)
class Correlation(Batch):
    pairs: Pairs
    """Pearson coefficients of the variables themselves."""

    names: tuple[str, ...]
    """The variables that are correlated with any other."""

    cholesky: Values
    """The lower factor of the correlation of their normal variables, shaped (names, names, situations)."""

    def apply(self, u: Array, names: tuple[str, ...], *, transpose: bool = False) -> Array:
        """Multiply `u`, whose rows belong to `names`, by the factor or by its transpose."""
        rows = [names.index(name) for name in self.names]
        result = np.array(u, dtype=float)
        result[rows] = np.einsum("ji...,j...->i..." if transpose else "ij...,j...->i...", self.cholesky, u[rows])
        return result


def correlate(pairs: Pairs, variables: Mapping[str, Distribution]) -> Correlation | None:
    """The model that gives `variables` the coefficients in `pairs`. Pairs with any other name are left out."""
    pairs = tuple(pair for pair in pairs if pair[0] in variables and pair[1] in variables)
    if not pairs:
        return None
    paired = {name for pair in pairs for name in pair[:2]}
    names = tuple(name for name in variables if name in paired)
    series = {name: _hermite_series(variables[name]) for name in names}
    with located("correlation.pairs"):
        normal = np.broadcast_arrays(*(_normal_coefficient(series[a] * series[b], rho, a, b) for a, b, rho in pairs))
        matrix = np.tile(np.eye(len(names)), (normal[0].size, 1, 1))
        for (a, b, _), rho in zip(pairs, normal, strict=True):
            matrix[:, names.index(a), names.index(b)] = matrix[:, names.index(b), names.index(a)] = rho
        if (singular := np.linalg.eigvalsh(matrix)[:, 0] < 1e-12).any():
            raise InputError(
                "the correlation matrix is not positive definite: no set of variables has all these coefficients. "
                "Weaken them, or give the pairs that they imply. For a coefficient of 1, use one variable.",
                rows=singular,
            )
    return Correlation(pairs, names, np.moveaxis(np.linalg.cholesky(matrix), 0, -1))


@cache
def _hermite_projection() -> Array:
    """Weights that give a function's coefficients of the orthonormal Hermite polynomials, from the first."""
    nodes, weights = normal_quadrature()
    norms = np.sqrt(np.cumprod(np.arange(1.0, _TERMS + 1)))
    return (np.polynomial.hermite_e.hermevander(nodes[:, 0], _TERMS)[:, 1:] / norms).T * weights


def _hermite_series(distribution: Distribution) -> Array:
    """The standardised variable's Hermite coefficients, shaped (terms, situations). Without scatter, a normal's."""
    x = distribution._tame().from_normal(normal_quadrature()[0])
    series = _hermite_projection() @ (x - x[len(x) // 2])
    series[0, ~series.any(axis=0)] = 1
    return series / np.linalg.norm(series, axis=0)


def _normal_coefficient(products: Array, rho: Array, first: str, second: str) -> Array:
    """Invert Mehler's series ρ = Σ aₖbₖrᵏ, which rises with r, by Newton's method within a bracket."""
    series = np.concatenate([np.zeros_like(products[:1]), products])
    derivative = np.polynomial.polynomial.polyder(series)

    def pearson(r: Array, coefficients: Array = series) -> Array:
        return np.polynomial.polynomial.polyval(r, coefficients, tensor=False)

    rho, low, high, _ = np.broadcast_arrays(rho, -1.0, 1.0, series[0])
    least, most = pearson(low), pearson(high)
    if (beyond := (rho < least - 1e-9) | (rho > most + 1e-9)).any():
        i = np.argmax(beyond)
        raise InputError(
            f"{first!r} and {second!r} cannot have a correlation of {rho[i]:g}. "
            f"Their distributions allow {least[i]:.4g} to {most[i]:.4g}.",
            rows=beyond,
        )
    r = rho
    for _ in range(60):
        error = pearson(r) - rho
        if (done := abs(error) < 1e-14).all():
            break
        low, high = np.where(error < 0, r, low), np.where(error < 0, high, r)
        step = r - error / np.maximum(pearson(r, derivative), 1e-300)
        r = np.where(done, r, np.where((step > low) & (step < high), step, (low + high) / 2))
    return r
