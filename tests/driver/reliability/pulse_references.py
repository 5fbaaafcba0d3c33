"""Slow references for pulse loads, which use nothing of calibrate's: convolution, and plain simulated histories."""

import numpy as np
from scipy import special, stats


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))


def gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def by_convolution(resistance, maxima, counts, cells=3000):
    """β of R − ΣQ, from the loads' lifetime maxima and their numbers of pulses. No pulse is below zero."""
    step = resistance.isf(1e-7) / cells
    edges = (np.arange(cells) + 0.5) * step
    inner, faster = np.eye(1, cells)[0], max(counts)
    for count, load in sorted(zip(counts, maxima, strict=True), key=lambda pair: -pair[0]):
        inner = np.diff(np.cumsum(inner) ** (faster / count), prepend=0)
        inner, faster = np.convolve(inner, np.diff(np.exp(load.logcdf(edges) / count), prepend=0))[:cells], count
    survival = np.cumsum(inner) ** faster
    return -special.ndtri((1 - survival) @ resistance.pdf(edges) * step)


def by_histories(g, lasting, pulses, counts, *, rho=0.0, size=200_000, seed=0):
    """β with its standard error. `pulses` turn a normal score into a pulse; `rho` is of the first two's."""
    rng, failures, piece = np.random.default_rng(seed), 0, 10_000
    for _ in range(size // piece):
        x = {name: each.ppf(rng.random((piece, 1))) for name, each in lasting.items()}
        scores = [rng.standard_normal((piece, count)) for count in counts]
        scores[1] = rho * np.repeat(scores[0], counts[1] // counts[0], axis=1) + np.sqrt(1 - rho**2) * scores[1]
        for (name, pulse), score in zip(pulses.items(), scores, strict=True):
            x[name] = np.repeat(pulse(score), max(counts) // score.shape[1], axis=1)
        failures += (g(**x).min(axis=1) <= 0).sum()
    beta = -special.ndtri(failures / size)
    return beta, np.sqrt(failures) / size / stats.norm.pdf(beta)


def gumbel_pulse(mean, cov, count):
    """From the lifetime maximum."""
    mode, scale = gumbel(mean, cov).args
    return lambda u: np.maximum(mode - scale * np.log(-count * special.log_ndtr(u)), 0)


def random_sum(seed):
    """The tables of a study of R − ΣQ with two to four loads, and its β."""
    rng = np.random.default_rng(seed)
    size = 2 + seed % 3
    means, covs = rng.dirichlet([2] * size), rng.uniform(0.15, 0.4, size)
    counts, kinds = rng.choice([1, 5, 10, 50, 600, 18250], size).tolist(), rng.choice(["gumbel", "lognormal"], size)
    strength, scatter = 1.3 + rng.uniform(2, 4.5) * np.linalg.norm(means * covs) * 1.5, rng.uniform(0.05, 0.18)
    variables = {
        f"Q{i}": {"dist": str(kinds[i]), "mean": means[i], "cov": covs[i], "repetitions": counts[i]}
        for i in range(size)
    }
    maxima = [{"gumbel": gumbel, "lognormal": lognormal}[kinds[i]](means[i], covs[i]) for i in range(size)]
    tables = {"variables": variables | {"R": {"dist": "lognormal", "mean": strength, "cov": scatter}}}
    return tables | {"limit_state": " - ".join(["R", *variables])}, by_convolution(
        lognormal(strength, scatter), maxima, counts
    )
