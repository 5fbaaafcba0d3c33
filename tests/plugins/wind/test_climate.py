"""The four spectra, against their usual forms and their variance."""

import numpy as np
import pytest
from scipy.integrate import quad

from calibrate.contracts.options import build
from calibrate.formulas.scope import Scope
from calibrate.plugin import InputError
from calibrate_wind.climate import Wind, vickery_admittance

U10, ALPHA, KR, Z, L = 30.0, 0.16, 0.005, 60.0, 150.0
U, F = U10 * 6**ALPHA, np.geomspace(1e-4, 10, 11)
B = 1.169e-3 * ALPHA * U10 / np.sqrt(KR) * 6 ** (4 * ALPHA - 1)

USUAL_FORMS = {
    "hino": 0.476 * 6 * KR * U10**2 / B * (1 + (F / B) ** 2) ** (-5 / 6),
    "davenport": 4 * KR * U10**2 / F * (1200 * F / U10) ** 2 / (1 + (1200 * F / U10) ** 2) ** (4 / 3),
    "kaimal": 200 * KR * U10**2 * Z / U / (1 + 50 * F * Z / U) ** (5 / 3),
    "von-karman": 24 * KR * U10**2 * L / U / (1 + 70.8 * (F * L / U) ** 2) ** (5 / 6),
}


def wind(spectrum="hino", **changes):
    options = {
        "speed": U10,
        "exponent": ALPHA,
        "roughness": KR,
        "length_scale": L if spectrum == "von-karman" else None,
    }
    return build(Wind, {"spectrum": spectrum} | options | changes, Scope())


@pytest.mark.parametrize("spectrum", USUAL_FORMS)
def test_a_spectrum_has_its_usual_form(spectrum):
    assert wind(spectrum).gust_density(F, Z) == pytest.approx(USUAL_FORMS[spectrum])


@pytest.mark.parametrize("height", [2.0, 300.0])
@pytest.mark.parametrize("spectrum", USUAL_FORMS)
def test_a_spectrum_integrates_to_davenports_variance(spectrum, height):
    """6 Kr U₁₀²: Nakayama, eq. 3.20."""
    density = wind(spectrum).gust_density
    variance, _ = quad(lambda x: np.exp(x) * density(np.exp(x), height), -25, 25)
    assert variance == pytest.approx(6 * KR * U10**2, rel=2e-3)


def test_vickerys_admittance_is_a_half_for_a_gust_twice_the_bodys_size():
    """Nakayama, eq. 3.18, at 2f√A/U = 0, 1 and 8."""
    assert vickery_admittance(np.array([0, 5, 40]), 3.0, 30.0) == pytest.approx([1, 1 / 2, 1 / 17])


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"speed": 0.0}, "speed", "above 0"),
        ({"exponent": 7.0}, "exponent", "below 1"),
        ({"exponent": 0.0}, "exponent", "another spectrum"),
        ({"roughness": 0.0}, "roughness", "above 0"),
        ({"roughness": 0.3}, "roughness", "not a length"),
        ({"air_density": 1.2e-3}, "air_density", "kg/m³"),
        ({"air_density": -1.2}, "air_density", "above 0"),
        ({"length_scale": 100.0}, "length_scale", "no place"),
        ({"spectrum": "von-karman", "length_scale": None}, "length_scale", "missing"),
    ],
)
def test_a_bad_wind_is_refused_with_its_key(changes, key, words):
    with pytest.raises(InputError, match=words) as caught:
        wind(**changes)
    assert caught.value.key == key
