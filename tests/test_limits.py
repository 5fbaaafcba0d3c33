"""What would run on without end is refused at once."""

import io
import zipfile

import pytest

import calibrate
from calibrate import limits
from calibrate.plugin import read_table

NORMAL = {"dist": "normal", "mean": 1, "sd": 1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limit_state.components": {f"c{i}": "R - D" for i in range(limits.COMPONENTS + 1)}}, "components"),
        (
            {f"variables.X{i}": NORMAL for i in range(302)}
            | {"correlation.pairs": [[f"X{i}", f"X{i + 1}", 0.1] for i in range(301)]},
            "correlated variables",
        ),
        (
            {"situations": {"grid": {"live": {"from": 1, "to": 2, "count": 20_001}}}}
            | {"calibration.fit.gamma_L": {"by": "live", "ranges": 100}},
            "situations × ranges",
        ),
    ],
)
def test_a_study_beyond_a_limit_is_refused(linear, changes, words):
    with pytest.raises(calibrate.InputError, match=f"{words}, and the limit is"):
        calibrate.fit(linear.study().replace({"limit_state": {"g": "R - D - L"}} | changes))


def test_sweeps_count_together(cli, examples, linear):
    values = ",".join(map(str, range(1, 51)))
    done = cli(
        "analyse", examples / "bridge-spans.toml", *(f"--sweep=variables.{v}.bias={values}" for v in ("R", "deck"))
    )
    assert (done.status, "there are 2,500 runs in the sweep" in done.err) == (2, True)
    with pytest.raises(calibrate.InputError, match="runs in the sweep"):
        calibrate.sweep(calibrate.analyse, linear.study(), "title", map(str, range(limits.SWEEP_RUNS + 1)))


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2_000_001))
    (tmp_path / "t.xlsx").write_bytes(stream.getvalue())
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2_000_000)
    with pytest.raises(calibrate.InputError, match="unpacks to more than the limit of 2 MB"):
        read_table(tmp_path / "t.xlsx")
