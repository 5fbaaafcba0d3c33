"""The family of earthquakes that a record stands for does not depend on how finely it is summed."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import calibrate
from calibrate_earthquake.modes import Modes, time_history
from calibrate_earthquake.overlapping import OverlappingBands
from calibrate_earthquake.records import Record, read_record
from calibrate_earthquake.response import Shaking


def study(file, periods, **load):
    record = {"load": "earthquake-record", "file": str(file), "frequency": "1 / T", "damping": 0.05}
    return calibrate.Study(
        code="asce7-lrfd",
        situations={"grid": {"T": periods}},
        variables={"R": {"dist": "lognormal", "nominal": "Rn", "bias": 1.1, "cov": 0.1}, "E": record | load},
        limit_state="R - abs(E)",
        method={"name": "first-passage", "crossing": "poisson"},
        design={"solve": "Rn", "resistance": "R", "loads": {"E": "E"}},
        calibration={"target": {"pf": 0.01}, "fit": {"gamma_E": {"by": "T"}}},
    )


@settings(max_examples=8, deadline=None)
@given(frequency=st.floats(0.5, 6), damping=st.floats(0.03, 0.3), count=st.integers(2, 100))
def test_any_count_of_bands_gives_the_deviation_of_a_random_filter_without_bands(
    frequency, damping, count, synthetic, family
):
    shaking = Shaking(synthetic, Modes.oscillator(frequency, damping), OverlappingBands.at_least(count=count))
    history, expected = shaking.history(), np.linalg.norm(family(synthetic, (1, frequency, damping)), axis=0)
    found = np.sqrt(np.interp(synthetic.time, history.time, history.c0))
    assert_allclose(found, expected[: found.size], atol=0.02 * expected.max())
    assert shaking.energy_ratio(history) == pytest.approx(1, abs=0.02)


@given(seed=st.integers(0, 1000), count=st.integers(2, 100))
@settings(max_examples=10)
def test_the_bands_hold_all_of_a_records_energy(seed, count):
    """Parseval's theorem. The values are differences, so that none of it lies so low as to spread beyond the ends."""
    record = Record(np.diff(np.pad(np.random.default_rng(seed).standard_normal(200), 500), 2), 0.01)
    energy = sum(2 * np.sum(abs(signal) ** 2) for signal in OverlappingBands.at_least(count=count).signals(record))
    assert energy == pytest.approx(np.sum(record.acceleration**2), rel=0.01)


def test_records_of_a_known_noise_stand_for_a_family_whose_rare_peaks_are_no_lower_than_the_noises(peaks):
    """The truth is the time histories of 1,000 records. The family of a few has their scatter and its own."""
    time, modes, rng = np.arange(0, 12, 0.0125), Modes.oscillator(1, 0.05), np.random.default_rng(0)
    envelope = np.exp(-0.347 * time) - np.exp(-0.694 * time)
    records = [Record(envelope * noise, 0.0125) for noise in rng.standard_normal((1000, time.size))]
    true = [abs(time_history(record, modes)).max() for record in records]
    responses = (Shaking(record, modes, OverlappingBands.at_least()).components().response for record in records[:20])
    found = [peaks(np.concatenate([y.real, y.imag]), 300) for y in responses]
    assert 1 < np.quantile(found, 0.99) / np.quantile(true, 0.99) < 1.4


def test_under_el_centro_the_factor_is_the_same_for_any_bands_and_carries_the_record(real):
    options = ({"count": 8}, {"count": 60}, {"count": 100, "lowest": 0.02, "highest": 80})
    results = [calibrate.fit(study(real("elcentro_chopra.csv"), [1], bands=bands)) for bands in options]
    factors = [result.to_dict()["factors"]["gamma_E"][0]["value"] for result in results]
    assert_allclose(factors, factors[0], rtol=0.003)
    assert min(factors) > 1
    assert not any(result.warnings for result in results)


def test_many_separate_bands_give_a_warning_with_the_size_of_their_error(synthetic_file, synthetic, family):
    result = calibrate.factors(study(synthetic_file, [0.5], bands={"centred": False, "count": 60}))
    lost = (
        1
        - result.situations.details["loads"]["E"]["sd"] / np.linalg.norm(family(synthetic, (1, 2, 0.05)), axis=0).max()
    )
    (told,) = (re.search(r"(\d+)%", c) for c in result.cautions if c.code == "separate-bands" and c.unsafe)
    assert int(told[1]) == pytest.approx(100 * lost, abs=1.5)


def test_a_peak_that_the_family_hardly_reaches_gives_a_warning_with_its_probability(write, family, peaks):
    """A single lobe shakes a stiff oscillator, whose peak is the ground's over ω². At resonance it is no rarity."""
    time = np.arange(-5, 5, 0.01)
    pulse = Record((1 - 2 * (time / 0.6) ** 2) * np.exp(-((time / 0.6) ** 2)) + np.exp(-((time / 0.1) ** 2)), 0.01)
    file = write("".join(f"{value:.6f}\n" for value in pulse.acceleration))
    result = calibrate.factors(study(file, [0.05, 2], units="m/s2", dt=0.01))
    (caution,) = (c for c in result.cautions if c.code == "improbable-peak")
    assert caution.situations == (1,)
    expected = np.mean(peaks(family(pulse, (1, 20, 0.05)), 20_000) > pulse.peak / (40 * np.pi) ** 2)
    assert 1 / int(re.search(r"one in (\d+)", caution)[1]) == pytest.approx(expected, abs=0.008)


def test_vanmarckes_rate_is_warned_of_where_it_is_unsafe_even_without_the_check(real, family, peaks):
    """The barrier is the peak that 1 % of a simulated family passes."""
    file = real("NIS090.AT2")
    barrier = np.quantile(peaks(family(read_record(file), (1, 5, 0.02)), 40_000), 0.99)
    load = {"load": "earthquake-record", "file": file, "frequency": 5, "damping": 0.02}
    made = calibrate.Study(check=False, variables={"E": load}, limit_state=f"{barrier} - abs(E)")
    result = calibrate.analyse(made.replace({"method.name": "first-passage"}))
    assert 0.1 < result.situations.beta - stats.norm.isf(0.01) < 0.2
    assert [(caution.code, caution.unsafe) for caution in result.cautions] == [("crossing-rate-low", True)]
