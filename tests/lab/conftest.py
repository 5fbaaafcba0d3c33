"""Studies as the lab opens them, and what the command line makes of a download."""

import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from calibrate.lab.draft import Draft

LIVE = np.array([0.5, 1, 2, 4])
FORMATS = {path.stem: path for path in (Path(__file__).parents[2] / "codes").glob("*.toml")}


@pytest.fixture
def private(tmp_path):
    (tmp_path / "private").mkdir()
    return tmp_path / "private"


@pytest.fixture
def opened(private):
    return lambda path: Draft.open(path, private, FORMATS)


@pytest.fixture
def beam(tmp_path):
    """Write a study of normal variables, with other tables in place of its own. `beam.beta` is its closed form."""

    def write(**tables):
        study = {
            "format": 1,
            "code": "shiraishi-1981",
            "situations": {"grid": {"live": LIVE.tolist()}},
            "variables": {
                "R": {"dist": "normal", "nominal": "z", "bias": 1.1, "cov": 0.1},
                "D": {"dist": "normal", "nominal": 1, "cov": 0.08},
                "L": {"dist": "normal", "nominal": "live", "bias": 0.9, "cov": "0.2 + 0.01 * live"},
            },
            "limit_state": {"g": "R - D - L"},
            "design": {
                "solve": "z",
                "resistance": "R",
                "loads": {"D": "D", "L": "L"},
                "factors": {"phi": 0.8, "gamma_D": 1.2, "gamma_L": 1.5},
            },
            "calibration": {"target": {"beta": 3.5}, "fit": {"gamma_L": {"by": "live", "edges": [0.5, 2, 4]}}},
        }
        path = tmp_path / "user" / "beam.toml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(tomli_w.dumps({key: table for key, table in (study | tables).items() if table}), "utf-8")
        return path

    def beta(z, live=LIVE, bias=1.1, cov=0.1, dead=1, scale=1):
        scatters = cov * bias * z, 0.08 * dead, scale * (0.2 + 0.01 * live) * 0.9 * live
        return (bias * z - dead - 0.9 * live) / np.sqrt(sum(each**2 for each in scatters))

    write.beta, write.live = beta, LIVE
    return write


@pytest.fixture
def rerun(cli, tmp_path):
    """Unpack a downloaded study elsewhere, and give the JSON result of a command on it."""

    def run(archive, command="analyse", *options):
        folder = Path(tempfile.mkdtemp(dir=tmp_path))
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            files.extractall(folder)
            done = cli(command, folder / files.namelist()[0], "--json", *options)
        assert done.status == 0, done.err
        return done.json

    return run
