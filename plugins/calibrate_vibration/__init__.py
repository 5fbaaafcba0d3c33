"""Random vibration: Gaussian processes as loads, and the probability that one passes a barrier."""

from pathlib import Path

from calibrate.plugin import LoadModel, Method, hookimpl
from calibrate_vibration.loads import GaussianProcessLoad, OscillatorLoad, SpectrumLoad
from calibrate_vibration.methods import FirstPassage, FirstPassageSampling


@hookimpl
def calibrate_load_models() -> dict[str, type[LoadModel]]:
    return {"gaussian-process": GaussianProcessLoad, "oscillator": OscillatorLoad, "spectrum": SpectrumLoad}


@hookimpl
def calibrate_methods() -> dict[str, type[Method]]:
    return {"first-passage": FirstPassage, "first-passage-sampling": FirstPassageSampling}


@hookimpl
def calibrate_cautions() -> Path:
    return Path(__file__).with_name("cautions.toml")
