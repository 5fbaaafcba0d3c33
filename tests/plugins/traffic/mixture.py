"""β against all the Pareto tails that a file of lone trucks allows, by quadrature. It shares no code with the plugin.

The priors are the plugin's, since they are the model. The plugin draws from the posterior, and this sums all of it.
"""

from itertools import pairwise

import numpy as np
from scipy import special, stats

SCALE, SHAPE = np.meshgrid(np.exp(np.arange(-11, 0.5, 0.15)), np.arange(-0.4125, 0.22, 0.025))


def prior(scale, spread, shape):
    density = stats.norm.pdf(np.log(SCALE), np.log(scale), spread) * stats.norm.pdf(SHAPE, shape, 0.08)
    return density / density.sum()


def tails(peaks):
    """Rows of weight, threshold, its rank, scale and shape."""
    top = np.sort(peaks)[::-1]
    counts = [max(15, int(len(top) ** 0.5 / 6))]
    while counts[-1]:
        counts.append(int(counts[-1] / 1.5))
    priors = [0.6 * prior(0.04, 0.7, np.interp(SCALE, (0.05, 0.11), (-0.07, -0.115)))]
    below = 0.4 / (len(counts) - 1)
    for more, count in pairwise(counts):  # exponential steps, whose scale has an inverse gamma prior
        total, scale = sum((i + 1) * (top[i] - top[i + 1]) for i in range(count, more)), 0.03 * top[count]
        below *= special.poch(0.7, more - count) * scale**0.7 / (scale + total) ** (0.7 + more - count)
        priors.append(below * prior(0.07, 0.5, -0.14))
    rows = []
    for count, chance in zip(counts, priors, strict=True):
        likelihood = stats.genpareto.pdf(top[:count, None, None], SHAPE, top[count], SCALE * top[count]).prod(axis=0)
        rows.append(np.broadcast_arrays(chance * likelihood, top[count], count + 1, SCALE * top[count], SHAPE))
    rows = np.moveaxis(rows, 1, 0).reshape(5, -1)
    rows[0] /= rows[0].sum()
    return rows[:, rows[0] > 1e-10]


def betas(peaks, per_day, strength, cov, years, survived=0, loss=0.0):
    """Of the lifetime and of its worst year.

    The strength is lognormal with a cov of 0.08, and falls by the share `loss` a year. The site's error is Gumbel.
    """
    weight, threshold, rank, scale, shape = tails(peaks)[..., None]
    edges = np.log(strength) + np.linspace(-1.8, 1.2, 301)  # of the strength over the site's error
    u, sd = np.linspace(-7, 7, 281), np.log1p(0.08**2) ** 0.5
    errors = 1 + cov * 6**0.5 / np.pi * (stats.gumbel_r.isf(stats.norm.sf(u)) - np.euler_gamma)
    below = stats.norm.cdf(edges[:, None] + np.log(errors), np.log(strength) - sd**2 / 2, sd) @ stats.norm.pdf(u)
    chances, levels = np.diff(below) / below[-1], np.exp(edges[1:] - 0.005)
    passed, alive = 0, [1.0]
    for age in range(1, survived + years + 1):
        if loss or age == 1:
            yearly = 365 * per_day * stats.genpareto.sf(levels * (1 - loss * age), shape, threshold, scale)
        passed = passed + yearly / len(peaks)
        # The share of the trucks above the threshold has a gamma distribution, whose transform this is.
        alive.append(weight[:, 0] @ (1 + passed) ** -rank @ chances)
    alive = np.array(alive[survived:])
    return stats.norm.ppf([alive[-1] / alive[0], (alive[1:] / alive[:-1]).min()])
