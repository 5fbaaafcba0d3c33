"""The wind at a site: a power-law profile of the mean speed, and the spectrum of the gusts along it.

Every spectrum is one-sided and in Hz, and has the form σ² T s(fT): a time scale T, and a shape s of unit area.
"""

from typing import Literal, TypeAlias

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Uncertain, Values, option, require

Coherence: TypeAlias = Literal["exponential", "local-speed", "panofsky-singer"]

DECAY = {"exponential": 8.0, "local-speed": 8.0, "panofsky-singer": 0.85}
"""The values of Nakayama (1985), sections 4.4.4 and 4.4.5."""


@frozen(kw_only=True)
class Wind:
    """A storm whose mean speed is U = `speed` × (z / 10 m) ** `exponent`, in m/s. `speed` may use random variables.

    `roughness` is the surface drag coefficient Kr, not a length: the gusts' variance is 6 Kr `speed`² at every height.
    The spectrum `von-karman` needs `length_scale`, in m. `air_density` is in kg/m³.
    """

    speed: Uncertain = option(above=0, unit="m/s")
    exponent: Values = option(at_least=0, below=1)
    roughness: Values = option(above=0)
    spectrum: Literal["hino", "davenport", "kaimal", "von-karman"] = "hino"
    length_scale: Values | None = option(None, above=0, unit="m")
    air_density: Values = option(1.225, above=0)

    def __attrs_post_init__(self) -> None:
        cause = "must be at most 0.1, not {}. It is the surface drag coefficient (0.005 in open country), not a length."
        require(self.roughness <= 0.1, cause, "roughness", value=self.roughness)
        cause = "must be at least 0.3, not {}. Give it in kg/m³: about 1.2."
        require(self.air_density >= 0.3, cause, "air_density", value=self.air_density)
        if self.spectrum == "von-karman":
            require(self.length_scale is not None, "is missing. Give the gusts' integral scale in m.", "length_scale")
        else:
            cause = f"has no place in the spectrum {self.spectrum!r}. Leave it out, or choose 'von-karman'."
            require(self.length_scale is None, cause, "length_scale")
        if self.spectrum == "hino":
            cause = "must be above 0 in Hino's spectrum. For a uniform wind, choose another spectrum."
            require(self.exponent > 0, cause, "exponent")

    def mean_speed(self, height: Array) -> Array:
        """In m/s."""
        return self.speed.nominal * (height / 10) ** self.exponent

    def pressure(self, height: Array) -> Array:
        """ρU²/2 of the mean speed, in kN/m²."""
        return 0.5e-3 * self.air_density * self.mean_speed(height) ** 2

    def pressure_slope(self, height: Array) -> Array:
        """ρU: the pressure that a gust of 1 m/s adds, or that yielding at 1 m/s takes away, in kN s/m³."""
        return 1e-3 * self.air_density * self.mean_speed(height)

    def gust_density(self, frequency: Array, height: Array) -> Array:
        """The spectrum of the speed, in (m/s)²/Hz."""
        return 6 * self.roughness * self.speed.nominal**2 * SPECTRA[self.spectrum](self, frequency, height)

    def separation(
        self, coherence: Coherence, decay: Array | None, frequency: Array, bottom: Array, top: Array
    ) -> Array:
        """−ln of the coherence between two heights (Nakayama 1985, eqs 4.18 and 4.19).

        On local speeds it is k f ∫ dz / U. For heights near enough to matter, that is k f Δz over their mean speed.
        """
        constant = DECAY[coherence] if decay is None else decay
        if coherence == "panofsky-singer":
            return constant * (np.cbrt(top) - np.cbrt(bottom))
        power = 1 - self.exponent if coherence == "local-speed" else 1
        return constant * 10 * ((top / 10) ** power - (bottom / 10) ** power) / power / self.speed.nominal * frequency


def hino_1971(wind: Wind, frequency: Array, height: Array) -> Array:
    """As Nakayama (1985) uses it, with the stability index m = 2. His eqs 3.19 and 3.21 are misprinted."""
    corner = 1.169e-3 * wind.exponent * wind.speed.nominal / np.sqrt(wind.roughness)
    time = (height / 10) ** (1 - 4 * wind.exponent) / corner
    return 0.476 * time * (1 + (frequency * time) ** 2) ** (-5 / 6)


def davenport_1961(wind: Wind, frequency: Array, height: Array) -> Array:
    """The same at every height: f S = 4 Kr U₁₀² x² / (1 + x²)^(4/3), with x = 1200 f / U₁₀."""
    time = 1200 / wind.speed.nominal
    x = frequency * time
    return 2 / 3 * time * x * (1 + x**2) ** (-4 / 3)


def kaimal_1972(wind: Wind, frequency: Array, height: Array) -> Array:
    """With Simiu's (1974) constants for strong wind: f S = 200 Kr U₁₀² n / (1 + 50 n)^(5/3), with n = f z / U."""
    time = 50 * height / wind.mean_speed(height)
    return 2 / 3 * time * (1 + frequency * time) ** (-5 / 3)


def von_karman_1948(wind: Wind, frequency: Array, height: Array) -> Array:
    """f S = 4 σ² x / (1 + 70.8 x²)^(5/6), with x = f L / U and the same length scale L at every height."""
    assert wind.length_scale is not None
    time = wind.length_scale / wind.mean_speed(height)
    return 4 * time * (1 + 70.8 * (frequency * time) ** 2) ** (-5 / 6)


SPECTRA = {"hino": hino_1971, "davenport": davenport_1961, "kaimal": kaimal_1972, "von-karman": von_karman_1948}
"""Each gives T s(fT): the spectrum over the variance."""


def vickery_admittance(frequency: Array, size: Array, speed: Array) -> Array:
    """X, the share of a gust's force that a bluff body feels (Vickery 1965). `size` is the root of its area, in m."""
    return 1 / (1 + (2 * frequency * size / speed) ** (4 / 3))
