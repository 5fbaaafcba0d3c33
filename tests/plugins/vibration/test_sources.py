"""Non-stationary processes of one source. The reference is one process, whose components are summed by hand."""

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from calibrate_vibration.methods import FirstPassage, FirstPassageSampling
from calibrate_vibration.processes import Components, History, NonStationaryProcess, Source

ANGULAR = 2 * np.pi * np.linspace(0.5, 2, 40)[:, None]
QUAKE = Source("quake")


def burst(gains, time):
    """Harmonics with complex `gains`, under a bell that peaks at 5 s."""
    angular, bell = ANGULAR[: len(gains)], np.exp(-0.5 * (time - 5) ** 2)
    y = gains[:, None] * bell * np.exp(1j * angular * time)
    return History.from_components(lambda: Components(time, y, (1j * angular - (time - 5)) * y))


def filtered(natural):
    ratio = ANGULAR[:, 0] / (2 * np.pi * natural)
    gains = 1 / (1 - ratio**2 + 0.4j * ratio)
    return gains / np.linalg.norm(gains)


@pytest.fixture(scope="module")
def problem(passage):
    def make(g, grid=None, **processes):
        stand_ins = {
            name: {"load": "oscillator", "sd": 1, "frequency": 1, "damping": 0.1, "duration": 1} for name in processes
        }
        study = passage(g, grid=grid, S={"dist": "lognormal", "mean": 7, "cov": 0.1}, **stand_ins)
        return evolve(study._compiled.model.problems(None)[""], processes=processes)

    return make


def process(gains, source=QUAKE, time=np.linspace(0, 10, 401)):  # noqa: B008
    return NonStationaryProcess.from_histories([burst(gains, time)], sources=[source] if source else [])


@settings(max_examples=6)
@given(weight=st.floats(-1.5, 1.5), natural=st.floats(0.7, 1.6), count=st.integers(20, 40))
def test_two_responses_to_one_source_fail_as_their_sum_does(problem, weight, natural, count):
    """The second has other steps, other ends and fewer components."""
    first, second = filtered(1), filtered(natural)[:count]
    both = problem(f"S - abs(X + {weight} * Y)", X=process(first), Y=process(second, time=np.linspace(-1, 11, 333)))
    whole = problem("S - abs(X)", X=process(first + weight * np.pad(second, (0, 40 - count))))
    assert FirstPassage().solve(both).beta == pytest.approx(FirstPassage().solve(whole).beta, rel=2e-3)


@pytest.mark.parametrize("weight", [1, -1])
def test_sampling_gives_them_the_same_coefficients(problem, weight):
    first, second = filtered(1), filtered(1.2)
    both = problem(f"S - abs(X + {weight} * Y)", X=process(first), Y=process(second, time=np.linspace(-1, 11, 333)))
    whole = problem("S - abs(X)", X=process(first + weight * second))
    method = FirstPassageSampling(cov=0.04)
    assert method.solve(both).pf == pytest.approx(method.solve(whole).pf, rel=0.15)


def test_effects_that_cancel_cannot_fail(problem):
    assert FirstPassage().solve(problem("S - abs(X - Y)", X=process(filtered(1)), Y=process(filtered(1)))).beta > 37


def test_each_situation_has_its_own_source(problem):
    history = burst(filtered(1), np.linspace(0, 10, 401))
    other = NonStationaryProcess.from_histories([history] * 2, [0, 1], sources=[QUAKE, Source("another")])
    found = FirstPassage().solve(problem("S - abs(X + Y)", {"n": [1, 2]}, X=process(filtered(1)), Y=other))
    alone = [FirstPassage().solve(problem(f"S - abs({k} * X)", X=process(filtered(1)))).beta[0] for k in (2, 2**0.5)]
    assert found.beta == pytest.approx(alone, rel=1e-3)
    assert not any(rows.any() for c, rows in found.warnings.items() if c.code == "one-event-twice")


@pytest.mark.parametrize("method", [FirstPassage(), FirstPassageSampling(cov=0.5)])
def test_one_event_in_two_expansions_warns_with_the_size(problem, method):
    """Two equal parts that move together have √2 times the standard deviation of independent ones."""
    unlike = problem("S - abs(X + Y)", X=process(filtered(1)), Y=process(filtered(1), Source("quake", "other bands")))
    [(caution, percent)] = [each for each in method.solve(unlike).warnings.items() if each[0].code == "one-event-twice"]
    assert "X and Y" in caution
    assert percent == pytest.approx(100 * (2**0.5 - 1))
