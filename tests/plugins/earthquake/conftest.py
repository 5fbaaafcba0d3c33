"""Records for the tests. The agencies' own files are no part of the project."""

import os
from pathlib import Path

import numpy as np
import pytest

from calibrate_earthquake.records import read_record


@pytest.fixture(scope="session")
def real():
    """A real record's path by its name, in the folder that CALIBRATE_RECORDS names."""

    def find(name):
        if not (folder := os.environ.get("CALIBRATE_RECORDS")):
            pytest.skip("CALIBRATE_RECORDS names no folder of real records")
        return Path(folder) / name

    return find


@pytest.fixture(scope="session")
def synthetic_file(examples):
    return examples / "synthetic-record.csv"


@pytest.fixture(scope="session")
def synthetic(synthetic_file):
    return read_record(synthetic_file)


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file whose name tells nothing of its format."""

    def to_file(content, name="record"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return to_file


@pytest.fixture(scope="session")
def family():
    """The response to earthquakes like a record, made without bands: rows that each take a standard normal factor.

    Each earthquake is the record through a random filter: a complex Gaussian field over ln f, with the correlation that
    bells a third of an octave wide give. `oscillators` are (weight, frequency, damping), and their responses are added.
    """

    def parts(record, *oscillators):
        size = record.acceleration.size + round(25 / record.dt)
        f = np.fft.rfftfreq(size, record.dt)[1:]
        response = sum(-w / (4 * np.pi**2 * (fn**2 - f**2 + 2j * zeta * fn * f)) for w, fn, zeta in oscillators)
        spectrum = np.fft.rfft(record.acceleration, size)[1:] * response * np.sinc(f * record.dt) ** 2
        waves = np.linspace(-20, 20, 81)[:, None]  # the field's own spectrum, in radians for each unit of ln f
        power = np.exp(-((waves * np.log(2) / 3) ** 2) / np.pi)
        fields = np.sqrt(power / power.sum() / 2) * np.exp(1j * waves * np.log(f)) * spectrum
        return np.fft.irfft(np.pad(np.concatenate([fields, 1j * fields]), ((0, 0), (1, 0))), size)

    return parts


@pytest.fixture(scope="session")
def peaks():
    """The largest absolute value of each of `count` histories, which add up `parts` with standard normal factors."""

    def sample(parts, count):
        variance = (parts**2).sum(axis=0)
        strong = parts[:, variance > variance.max() / 8].astype(np.float32)
        return (
            abs(np.random.default_rng(0).standard_normal((count, len(parts)), np.float32) @ strong)
            .max(axis=1)
            .astype(float)
        )

    return sample
