"""Both methods for non-stationary processes, which are built here from closed forms."""

from functools import cache

import numpy as np
import pytest
from attrs import evolve

from calibrate_vibration.methods import FirstPassage, FirstPassageSampling
from calibrate_vibration.processes import Components, History, NonStationaryProcess

NORMAL = {"dist": "normal", "mean": 6, "cov": 0.1}


@pytest.fixture(scope="module")
def problem(passage):
    """The problem of a study, with `histories` in place of the processes that they name."""

    def make(g, histories, which=0, **variables):
        stationary = passage(g, **variables)._compiled.model.problems(None)[""]
        changed = {name: NonStationaryProcess.from_histories(given, which) for name, given in histories.items()}
        unit = {name: evolve(process, sd=1.0) for name, process in changed.items()}
        return evolve(stationary, processes=stationary.processes | unit)

    return make


def steady(frequencies, variances, seconds):
    """A stationary sum of harmonics, as a history."""
    time, angular = np.linspace(0, seconds, 20 * seconds + 1), 2 * np.pi * np.array(frequencies)[:, None]
    y = np.sqrt(variances)[:, None] * np.exp(1j * angular * time)
    return History.from_components(lambda: Components(time, y, 1j * angular * y))


@cache
def type_a(damping):
    """An oscillator of 1 Hz under white noise of unit density, times exp(−0.347 t) − exp(−0.694 t), from rest."""
    time, step = np.linspace(0, 20, 401), 2 * np.pi / 24
    pole = 2 * np.pi * (-damping + 1j * np.sqrt(1 - damping**2))
    y = v = 0
    for sign, decay in ((1, 0.347), (-1, 0.694)):
        s = 1j * step * (np.arange(800)[:, None] + 0.5) - decay
        for a, b, c in ((s, pole, pole.conjugate()), (pole, s, pole.conjugate()), (pole.conjugate(), s, pole)):
            term = sign * np.sqrt(step) * np.exp(a * time) / ((a - b) * (a - c))
            y, v = y + term, v + a * term
    return History.from_components(lambda: Components(time, y, v))


TWO_TONES = {"load": "gaussian-process", "sd": 1, "crossing_rate": np.sqrt(1.04), "bandwidth": np.sqrt(0.04 / 1.04)}


@pytest.mark.parametrize("strength", ["exact", "averaged", "survival"])
@pytest.mark.parametrize("crossing", ["vanmarcke", "poisson", "envelope"])
@pytest.mark.parametrize("g", ["S - X", "S - abs(X)", "S - abs(X + 0.1)"])
def test_a_stationary_load_fed_through_gives_the_stationary_answer(problem, g, crossing, strength):
    method, load = FirstPassage(crossing=crossing, strength=strength), TWO_TONES | {"duration": 30}
    fed = problem(g, {"X": [steady([0.8, 1.2], [1, 1], 30)]}, X=load, S=NORMAL)
    assert method.solve(fed).pf == pytest.approx(method.solve(problem(g, {}, X=load, S=NORMAL)).pf, rel=2e-4)


@pytest.mark.parametrize("fed", ["X", "XY"])
def test_so_does_one_that_is_added_to_another(problem, fed):
    loads = {"X": TWO_TONES | {"duration": 5}, "Y": {"load": "oscillator", "sd": 1, "frequency": 2, "damping": 1e-12}}
    loads["Y"]["duration"] = 5
    histories = {"X": [steady([0.8, 1.2], [1, 1], 5)], "Y": [steady([2], [1], 5)]}
    g, variables = "9 - abs(X + V * Y)", loads | {"V": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    found = FirstPassage().solve(problem(g, {name: histories[name] for name in fed}, **variables))
    assert found.pf == pytest.approx(FirstPassage().solve(problem(g, {}, **variables)).pf, rel=1e-6)


@pytest.mark.parametrize(
    ("crossing", "values"),
    [("poisson", [2.23e-3, 1.16e-3]), ("envelope", [2.56e-3, 2.99e-3]), ("vanmarcke", [6.6e-4, 7.1e-4])],
)
def test_modulated_noise_has_the_independently_computed_pf(problem, crossing, values):
    both = problem("4 - abs(X)", {"X": [type_a(0.01), type_a(0.05)]}, [0, 1], grid={"run": [0, 1]})
    assert FirstPassage(crossing=crossing).solve(both).pf == pytest.approx(values, rel=0.03)


def test_sampling_of_modulated_noise_agrees_with_a_plain_simulation(problem, simulation):
    pf, error = simulation.simulated_pf(simulation.simulated_peaks(0.05, 12, 100_000, simulation.type_a), 3.5, 0.1)
    found = FirstPassageSampling(cov=0.02).solve(problem("S - abs(X)", {"X": [type_a(0.05)]}, S=NORMAL | {"mean": 3.5}))
    assert abs(found.pf - pf) < 3 * np.hypot(error, found.standard_error)


def test_a_single_swelling_tone_fails_when_its_rayleigh_amplitude_does(problem):
    """It has no bandwidth, so Vanmarcke's rate alone would give no failure at all."""
    time = np.linspace(0, 60, 1201)
    y = np.exp(-(((time - 30) / 8) ** 2) + 2j * np.pi * time)[None]
    tone = History.from_components(lambda: Components(time, y, y * (2j * np.pi - (time - 30) / 32)))
    swelling = problem("4 - abs(X)", {"X": [tone]})
    for method in (FirstPassage(), FirstPassageSampling(cov=0.01)):
        assert method.solve(swelling).pf == pytest.approx(np.exp(-8), rel=0.04)


def test_a_short_transient_on_a_long_stationary_load_is_sampled_as_the_rates_say(problem):
    """The level is high and the band broad, so crossings are all but independent."""
    broad = {"load": "gaussian-process", "sd": 1, "crossing_rate": 3, "duration": 30}
    mixed = problem("7.5 - X - Y", {"X": [type_a(0.05)]}, Y=broad)
    assert FirstPassageSampling().solve(mixed).pf == pytest.approx(FirstPassage().solve(mixed).pf, rel=0.08)


def test_situations_share_their_histories_and_keep_their_own():
    histories = [steady([1], [4], 3), steady([1], [9], 5)]
    some = NonStationaryProcess.from_histories(histories, [0, 1, 1], scale=np.array([1, 1, 2])).take(np.array([2, 0]))
    assert some.histories is histories
    assert [*some.describe()["sd"], *some.describe()["duration"]] == pytest.approx([6, 2, 5, 3])
    assert some.take(slice(1)).charts()[0].series[0].y == pytest.approx(6)


def test_vanmarckes_rate_warns_that_it_is_low_for_a_transient(problem):
    transient = problem("4 - X", {"X": [type_a(0.05)]})
    for crossing, warned in (("vanmarcke", True), ("poisson", False)):
        warnings = FirstPassage(crossing=crossing).solve(transient).warnings
        assert any(c.code == "crossing-rate-low" and applies for c, applies in warnings.items()) == warned
