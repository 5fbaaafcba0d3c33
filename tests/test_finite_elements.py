"""The walk-through's own code runs, prints what the page shows, and agrees with the portal frame's closed form."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

PAGE = (Path(__file__).parents[1] / "docs/finite-elements.md").read_text("utf-8")
LIVE, SPAN, HEIGHT = (5, 10, 20), 9, 4


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def lognormal(mean, cov, u):
    return mean * np.exp(np.sqrt(np.log1p(cov**2)) * u) / np.sqrt(1 + cov**2)


def corner_moment(load, stiffness_ratio):
    """Of a portal with pinned feet, by the force method without axial strain: w l² / (4 (3 + 2k))."""
    return load * SPAN**2 / (4 * (3 + 2 * stiffness_ratio * HEIGHT / SPAN))


def beta(live, gamma_l):
    """By SciPy alone, as the least distance to g = 0."""
    nominal = corner_moment(1.2 * 10 + gamma_l * live, 1) / 0.9
    scale = 0.25 * 0.9 * live * np.sqrt(6) / np.pi

    def g(u):
        variable = stats.gumbel_r.isf(special.ndtr(-u[2]), 0.9 * live - np.euler_gamma * scale, scale)
        ratio = lognormal(1, 0.1, u[3]) / lognormal(1, 0.1, u[4])
        return (lognormal(1.15 * nominal, 0.1, u[0]) - corner_moment(10.5 + 1.05 * u[1] + variable, ratio)) / nominal

    return optimize.minimize(lambda u: u @ u, np.zeros(5), constraints={"type": "eq", "fun": g}, tol=1e-9).fun ** 0.5


def test_the_walk_through_prints_what_it_shows_and_agrees_with_the_closed_form(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, runs = {}, r"\d+(?= runs)"
    for code, shown in zip(blocks("python"), blocks("text"), strict=True):
        exec(code, names)
        printed = capsys.readouterr().out
        assert re.sub(runs, "", printed) == re.sub(runs, "", shown)
        # The count depends a little on the machine's rounding.
        assert int(re.search(runs, printed)[0]) == pytest.approx(int(re.search(runs, shown)[0]), rel=0.2)

    before, result = names["before"], names["result"]
    best = optimize.minimize_scalar(
        lambda gamma_l: sum((beta(live, gamma_l) - 3.5) ** 2 for live in LIVE), bounds=(1.4, 2), options={"xatol": 1e-4}
    )
    factor = result.factors["gamma_L"][0]
    assert factor.unrounded == pytest.approx(best.x, abs=0.003)
    assert before.situations.beta == pytest.approx([beta(live, 1.6) for live in LIVE], abs=0.003)
    assert result.situations.beta == pytest.approx([beta(live, factor.value) for live in LIVE], abs=0.003)
    assert result.evaluations < before.evaluations
    assert before.warnings == result.warnings == ()
