"""Stationary responses as loads: by their statistics, of an oscillator, or from a table of their spectrum."""

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, LoadModel, Paths, Values, option
from calibrate_vibration.processes import SpectralProcess, Spectrum, StationaryProcess, distinct
from calibrate_vibration.spectrum_table import read_spectrum


@frozen(kw_only=True)
class GaussianProcessLoad(LoadModel):
    """A stationary Gaussian response, given by its statistics.

    `mean` is the static part and the nominal value, and `sd` the standard deviation of the dynamic part.
    `crossing_rate` is the number of up-crossings of the mean per second, and `duration` is in s. `bandwidth` is
    Vanmarcke's q = √(1 − λ₁²/(λ₀λ₂)), near 0 for a narrow band; without it, crossings count as independent.
    """

    mean: Values = option(np.zeros(()))
    sd: Values = option(at_least=0)
    crossing_rate: Values = option(above=0)
    duration: Values = option(above=0)
    bandwidth: Values | None = option(None, above=0, at_most=1)

    def build(self) -> StationaryProcess:
        return StationaryProcess(
            mean=self.mean,
            sd=self.sd,
            crossing_rate=self.crossing_rate,
            duration=self.duration,
            bandwidth=self.bandwidth,
        )


@frozen(eq=False, kw_only=True)
class OscillatorProcess(StationaryProcess):
    """An oscillator's response to white noise. It crosses its mean at its natural frequency."""

    damping: Values

    def envelope_rate(self) -> Array:
        """Lyon's πζωₙ/√12, as Nakayama (1985) uses it."""
        return np.pi * self.damping * 2 * np.pi * self.crossing_rate / np.sqrt(12)

    def spectrum(self) -> Spectrum:
        damping = self.damping.item()
        offsets = np.linspace(-np.arcsinh(1 / damping), np.arcsinh(2000 / damping), 2000)  # dense at resonance
        ratio = np.maximum(1 + damping * np.sinh(offsets), 0)
        return Spectrum(self.crossing_rate.item() * ratio, 1 / ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2))


def oscillator_bandwidth(damping: Array) -> Array:
    """q of an oscillator under white noise (Vanmarcke 1975). It tends to √(4ζ/π) as ζ falls."""
    return np.sqrt(1 - (2 / np.pi * np.arccos(damping)) ** 2 / (1 - damping**2))


@frozen(kw_only=True)
class OscillatorLoad(LoadModel):
    """The stationary response of a linear oscillator to white noise.

    `mean` is the static part and the nominal value, and `sd` the standard deviation of the dynamic part. The natural
    `frequency` is in Hz, `damping` is a fraction of critical (0.02 for 2 %), and `duration` is in s.
    """

    mean: Values = option(np.zeros(()))
    sd: Values = option(at_least=0)
    frequency: Values = option(above=0)
    damping: Values = option(above=0, below=1)
    duration: Values = option(above=0)

    def build(self) -> OscillatorProcess:
        return OscillatorProcess(
            mean=self.mean,
            sd=self.sd,
            crossing_rate=self.frequency,
            duration=self.duration,
            bandwidth=oscillator_bandwidth(self.damping),
            damping=np.asarray(self.damping),
        )


@frozen(kw_only=True)
class SpectrumLoad(LoadModel):
    """A stationary Gaussian response, from a table of its power spectrum.

    `file` is a CSV or xlsx table, or a column of them. Its column `frequency` is in Hz and rises; `density` is
    one-sided and per Hz, so that its area is the variance. The density is straight between rows and zero beyond them.
    The headings may state units, as in `f [Hz]`; rad/s, kHz and rpm are converted.
    `scale` multiplies the dynamic part. `mean` is the static part and the nominal value, and `duration` is in s.
    """

    file: Paths
    mean: Values = option(np.zeros(()))
    scale: Values = option(1.0, at_least=0)
    duration: Values = option(above=0)

    def build(self) -> SpectralProcess:
        (files,), which = distinct(self.file)
        tables = [read_spectrum(file) for file in files]
        rows = max(table.shape[1] for table in tables)
        padded = np.stack([np.pad(table, ((0, 0), (0, rows - table.shape[1])), "edge") for table in tables], axis=-1)
        return SpectralProcess.from_spectra(
            Spectrum(*padded), which, scale=self.scale, mean=self.mean, duration=self.duration
        )
