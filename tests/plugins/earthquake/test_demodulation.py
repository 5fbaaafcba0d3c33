import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import fftconvolve

from calibrate_earthquake.bands import choose_bands
from calibrate_earthquake.demodulation import demodulate, energy_outside
from calibrate_earthquake.records import Record, read_record

TIME = 0.01 * np.arange(6001)


def ormsby(low, high, t):
    """Nakayama's eq. 6.23; eq. 6.21 is the difference of two."""
    return (np.sin(2 * np.pi * low * t) + np.sin(2 * np.pi * high * t)) / (
        2 * np.pi * t * (1 - 4 * (high - low) ** 2 * t**2)
    )


@pytest.mark.parametrize(
    ("band", "row"),
    [
        (7, (1.037, 0.809, 0.917, 1.133, 1.284, 0.8, 1.5)),
        (9, (2.024, 1.586, 1.794, 2.210, 2.501, 2.1, 3.0)),
        (14, (10.757, 8.408, 9.523, 11.753, 13.314, 10.0, 16.0)),
    ],
)
def test_one_complex_filter_equals_the_thesis_band_pass_and_low_pass(band, row, synthetic):
    """The thesis's three steps, done literally with the constants of its table 6.1."""
    centre, a, b, c, d, g, h = row
    record = synthetic.refined(0.01).padded(30, 30)
    lags = 0.01 * np.arange(-9000, 9001) + 1e-7
    passed = fftconvolve(record.acceleration, 0.01 * (ormsby(c, d, lags) - ormsby(a, b, lags)), "same")
    expected = fftconvolve(passed * np.exp(-2j * np.pi * centre * record.time), 0.01 * ormsby(g, h, lags), "same")
    assert_allclose(demodulate(record, choose_bands()).amplitudes[band], expected, atol=1e-3 * abs(expected).max())


def test_a_slowly_modulated_cosine_gives_its_amplitude_phase_and_power():
    """Closed form: a cos(ωt + φ) has |dF| = a/2, and its power a²/2 spreads over the band's 0.6655 Hz."""
    amplitude, phase = 2 * np.exp(-(((TIME - 30) / 8) ** 2)), 0.7 + 0.02 * TIME
    parts = demodulate(Record(amplitude * np.cos(2 * np.pi * 2.024 * TIME + phase), 0.01), choose_bands())
    assert_allclose(parts.phase[9, 2000:4000], phase[2000:4000], atol=1e-4)
    assert_allclose(parts.density[9], amplitude**2 / 2 / (2 * np.pi * 0.6655), atol=1e-5)
    assert np.delete(parts.density, 9, axis=0).max() < 1e-8


@given(frequency=st.floats(0.8, 7), count=st.integers(2, 12))
def test_any_bands_give_back_a_signal_within_their_range(frequency, count):
    time = TIME[::3]
    signal = np.exp(-(((time - 30) / 6) ** 2)) * np.sin(2 * np.pi * frequency * time)
    bands = choose_bands(0.1, 15, count + 8)
    assert_allclose(demodulate(Record(signal, 0.03), bands).resynthesis, signal, atol=1e-6)


def test_the_energy_outside_is_that_of_a_tone_above_the_bands():
    """Amplitudes 2 inside and 1 outside: a fifth of the energy."""
    signal = np.exp(-(((TIME - 30) / 6) ** 2)) * (2 * np.sin(9 * TIME) + np.sin(150 * TIME))
    record = Record(signal, 0.01)
    assert energy_outside(record, demodulate(record, choose_bands()).resynthesis) == pytest.approx(0.2)


def test_bands_stop_at_the_nyquist_frequency_and_alias_nothing():
    signal = np.exp(-(((TIME[::10] - 30) / 6) ** 2)) * np.sin(2 * np.pi * 4.5 * TIME[::10])
    parts = demodulate(Record(signal, 0.1), choose_bands())
    assert parts.bands.centres[-1] == 5.505
    assert_allclose(parts.resynthesis, signal, atol=1e-6)


def test_bands_over_the_thesis_range_have_the_proportions_of_its_table():
    """Table 6.1 is rounded, and its centres are centroids, which lie above the geometric middles."""
    assert_allclose(choose_bands(0.101, 10.757).tapers, choose_bands().tapers, rtol=0.035)


@pytest.mark.parametrize(("time", "frequency"), [(2, 2.024), (12, 1.45)])
def test_el_centro_has_the_published_strongest_bands(time, frequency, real):
    """Nakayama 1985, section 7.4.2."""
    parts = demodulate(read_record(real("elcentro_chopra.csv")).window(0, 22).refined(0.01), choose_bands())
    assert parts.bands.centres[parts.density[:, 100 * time].argmax()] == frequency
